import pandas as pd
import pytest

from fleets import commuter_trips

START = pd.Timestamp("2024-03-29", tz="Europe/Copenhagen")  # a Friday; the clocks change on Sunday


def trips(count, days, **options):
    return commuter_trips(count, START, START + pd.Timedelta(days=days), seed=3, **options)


def test_commuters_drive_35_km_a_day_near_seven_and_four_by_the_local_clock():
    table = trips(4000, 3)
    local = table.depart.dt.tz_convert(START.tz)
    hour = local.dt.hour + local.dt.minute / 60
    assert hour[hour < 11].groupby(local.dt.day).mean().tolist() == pytest.approx([7] * 4, abs=0.1)
    assert hour[hour >= 11].groupby(local.dt.day).mean().tolist() == pytest.approx([16] * 4, abs=0.1)
    assert 2 * table.energy_kwh.mean() == pytest.approx(35 * 0.195, rel=0.03)


def test_a_larger_fleet_and_a_longer_run_keep_the_trips_of_a_smaller_one():
    small = trips(5, 1)
    assert len(small.merge(trips(50, 6))) == len(small)


def test_without_weekends_nobody_drives_on_saturday_or_sunday():
    assert set(trips(20, 7, weekends=False).depart.dt.dayofweek) == {0, 1, 2, 3, 4}
