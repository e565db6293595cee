"""Generated commuters: when and how far they drive."""

import pandas as pd
import pytest

from fleets import commuter_trips

START = pd.Timestamp("2024-03-29", tz="Europe/Copenhagen")  # a Friday; the clocks change on Sunday


def trips_of(count, days, weekends=True):
    return commuter_trips(count, START, START + pd.Timedelta(days=days), seed=3, weekends=weekends)


def test_commuters_leave_near_seven_and_four_by_the_local_clock():
    depart = trips_of(count=4000, days=3).depart.dt.tz_convert(START.tz)
    hour = depart.dt.hour + depart.dt.minute / 60
    is_morning = hour < 11

    morning_by_day = hour[is_morning].groupby(depart.dt.day).mean()
    afternoon_by_day = hour[~is_morning].groupby(depart.dt.day).mean()

    dates_touched = 4
    assert morning_by_day.tolist() == pytest.approx([7] * dates_touched, abs=0.1)
    assert afternoon_by_day.tolist() == pytest.approx([16] * dates_touched, abs=0.1)


def test_commuters_drive_35_km_a_day():
    daily_kwh = 2 * trips_of(count=4000, days=3).energy_kwh.mean()

    mean_kwh_per_km = (0.18 + 0.21) / 2
    assert daily_kwh == pytest.approx(35 * mean_kwh_per_km, rel=0.03)


def test_a_larger_fleet_and_a_longer_run_keep_the_trips_of_a_smaller_one():
    small = trips_of(count=5, days=1)
    large = trips_of(count=50, days=6)

    in_both = small.merge(large)

    assert len(in_both) == len(small)


def test_without_weekends_nobody_drives_on_saturday_or_sunday():
    trips = trips_of(count=20, days=7, weekends=False)

    assert set(trips.depart.dt.day_name()) == {"Monday", "Tuesday", "Wednesday", "Thursday", "Friday"}
