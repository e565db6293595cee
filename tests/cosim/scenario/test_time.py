import numpy as np
import pandas as pd
import pytest

import cosim
from tests.support.cases import SHARED, feeder, needs_shared, write_series


def smard_export(path, day, hours):
    """The form of SMARD's export. The second zone's price is 1000.5 EUR/MWh plus the hour's number."""
    lines = ["Datum von;Datum bis;Nordland [€/MWh] Originalauflösungen;Südland 2 [€/MWh] Originalauflösungen"]
    for number, hour in enumerate(hours):
        lines.append(f"{day} {hour:02}:00;{day} {(hour + 1) % 24:02}:00;{'-' if number else '3,2'};1.{number:03},50")
    path.write_text("\r\n".join(lines), encoding="utf-8-sig")
    return str(path)


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize(
    ("start", "day", "hours", "steps"),
    [
        ("2024-03-31", "31.03.2024", [0, 1, *range(3, 24)], 92),
        ("2024-10-27", "27.10.2024", [0, 1, 2, *range(2, 24)], 100),
    ],
)
def test_a_day_with_a_clock_change_has_the_right_steps_and_prices(tmp_path, start, day, hours, steps, newest_first):
    source = smard_export(tmp_path / "smard.csv", day, hours)
    if newest_first:
        header, *rows = (tmp_path / "smard.csv").read_text("utf-8").splitlines()
        (tmp_path / "smard.csv").write_text("\n".join([header, *reversed(rows)]), "utf-8")
    scenario = cosim.Scenario.load(
        "site", {"start": start, "days": 1, "prices.source": source, "prices.column": "südland"}
    )
    assert scenario.price == pytest.approx(np.repeat(1.0005 + np.arange(steps // 4) / 1000, 4))
    assert len(cosim.run(scenario, "price").steps) == steps


def test_smard_is_in_german_time_wherever_the_scenario_is(tmp_path):
    prices = cosim.read_prices(smard_export(tmp_path / "smard.csv", "17.01.2024", [0, 1]), "Europe/London", "Südland")
    assert prices.index[0] == pd.Timestamp("2024-01-16 23:00Z")


def test_one_day_of_prices_is_not_repeated_unless_asked(case, tmp_path):
    with pytest.raises(cosim.InputError, match=r"prices\.csv: no values from 2024-01-18 00:00 to 2024-01-24 00:00"):
        case(prices=range(24), hours=168)
    looped = cosim.Scenario.load(tmp_path / "scenario.toml", {"prices.repeat": True, "start": "2024-01-10T03:00"})
    assert looped.price[::4].tolist() == [(hour + 3) % 24 for hour in range(168)]


@pytest.mark.parametrize("row", ["", "2024-01-17 02:00,", "2024-01-17 02:00,-"])
def test_a_missing_hour_is_named(tmp_path, row):
    (tmp_path / "p.csv").write_text(
        f"time,EUR/kWh\n2024-01-17 00:00,1\n2024-01-17 01:00,2\n{row}\n2024-01-17 03:00,4\n"
    )
    with pytest.raises(cosim.InputError, match="no values from 2024-01-17 02:00 to 2024-01-17 03:00"):
        cosim.Scenario.load("site", {"start": "2024-01-17", "hours": 4, "prices.source": tmp_path / "p.csv"})


def load_prices(source, hours=2, **keys):
    keys |= {"start": "2024-01-17", "hours": hours, "timezone": "UTC", "prices.source": source}
    return cosim.Scenario.load("site", keys).price.tolist()


def test_a_price_file_may_start_early(tmp_path):
    assert load_prices(write_series(tmp_path / "p.csv", [9, 1, 2, 9], start="2024-01-16 23:00")) == [1] * 4 + [2] * 4


def test_five_minute_prices_are_averaged(tmp_path):
    assert load_prices(write_series(tmp_path / "p.csv", range(6), minutes=5), hours=0.5) == pytest.approx([1, 4])


def test_uneven_intervals_hold_until_the_next_stamp(tmp_path):
    rows = [f"2024-01-17 {time},{price}" for time, price in (("00:00", 1), ("03:00", 2), ("03:30", 3), ("08:00", 4))]
    (tmp_path / "p.csv").write_text("\n".join(["time,EUR/kWh", *rows]))
    assert load_prices(tmp_path / "p.csv", hours=5, step_minutes=60) == pytest.approx([1, 1, 1, 2.5, 3])


def test_hourly_load_keeps_its_energy_in_a_quarter_hourly_run(case, tmp_path):
    profile = write_series(tmp_path / "load.csv", [0.004, 0.01], header="load (MW)")
    result = cosim.run(
        case(sessions=[], net=feeder([30, 30], [1, 3]), hours=2, grid={"load_profile": profile}), "eager"
    )
    assert result.steps.base_load_kw.tolist() == pytest.approx([4] * 4 + [10] * 4)
    assert (1000 * result.net_at(5).load.p_mw).tolist() == pytest.approx([2.5, 7.5])


def test_a_site_limit_may_be_a_file(case, tmp_path):
    limit = write_series(tmp_path / "limit.csv", [0, 3, 20], header="limit_kw")
    result = cosim.run(case(sessions=[(0, 3, 10)], prices=[1, 2, 3], site={"limit_kw": limit}), "price")
    assert result.summary["cost"] == pytest.approx(3 * 2 + 7 * 3)


def test_a_file_sets_the_span_when_the_scenario_does_not(case):
    scenario = case(sessions=[(30, 33, 5), (60, 73, 5)], start=None, hours=None)
    assert (scenario.clock.start, scenario.clock.steps) == (pd.Timestamp("2024-01-18", tz="UTC"), 3 * 96)


@needs_shared
def test_the_real_smard_export():
    prices = cosim.read_prices(SHARED / "data/prices/smard_2024.csv", timezone="Europe/Copenhagen", column="Dänemark 2")
    assert len(prices) == 8784
    assert prices.index.to_series().diff().iloc[1:].eq(pd.Timedelta(hours=1)).all()
    assert 1000 * prices.mean() == pytest.approx(70.862902)
    assert 1000 * prices["2024-01-17 16:00Z"] == pytest.approx(140.52)
