"""Days that do not begin at midnight, and years that repeat across a leap day."""

import pandas as pd
import pytest

import cosim

SANTIAGO = {"timezone": "America/Santiago", "start": "2024-09-08", "days": 1, "prices.source": 0.2}


def sessions(*rows):
    return pd.DataFrame(rows, columns=["arrive", "depart", "energy_kwh"]).assign(power_kw=11)


def test_a_day_that_begins_at_one_ends_at_midnight():
    log = sessions(("2024-09-08 10:00", "2024-09-08 12:00", 10), ("2024-09-09 00:10", "2024-09-09 00:50", 7))
    scenario = cosim.Scenario.load(SANTIAGO | {"fleet.source": log})
    assert scenario.clock.steps == 92
    assert cosim.run(scenario, "eager").summary["energy_kwh"] == pytest.approx(10)


def test_the_warm_up_before_such_a_day_begins_at_midnight():
    scenario = cosim.Scenario.load(SANTIAGO | {"fleet.vehicles": 1, "warmup_days": 1})
    assert scenario.clock.start == pd.Timestamp("2024-09-07 00:00", tz="America/Santiago")


@pytest.mark.parametrize(
    ("first", "days", "start", "dates_taken"),
    [
        ("2023-01-01", 365, "2025-03-31", [331, 401]),
        ("2023-01-01", 365, "2024-02-28", [228, 228, 301]),
        ("2023-01-01", 365, "2019-12-31", [1231, 101]),
        ("2024-01-01", 366, "2025-02-28", [228, 301]),
        ("2023-07-01", 366, "2028-02-28", [228, 229, 301]),
        ("2024-01-01", 365, "2025-12-30", [1230, 1230, 101]),
        ("2023-01-02", 364, "2024-01-01", [102, 103]),  # 52 weeks keep their weekdays
    ],
)
def test_a_year_repeats_by_date(first, days, start, dates_taken):
    dates = pd.date_range(first, periods=days)
    prices = pd.Series(100.0 * dates.month + dates.day, dates)
    keys = {"timezone": "Europe/Berlin", "start": start, "days": len(dates_taken), "step_minutes": 60}
    scenario = cosim.Scenario.load(keys | {"fleet.vehicles": 1, "prices.source": prices, "prices.repeat": True})
    assert scenario.price[12::24].tolist() == dates_taken
