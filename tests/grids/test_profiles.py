import warnings

import pandas as pd

import grids

START = pd.Timestamp("2024-01-17", tz="UTC")
DAY = pd.Timedelta(days=1)


def test_vdew_profiles_follow_the_local_clock():
    in_tokyo = pd.Timestamp("2024-01-17", tz="Asia/Tokyo")
    here = grids.vdew_profiles(START, START + DAY)
    there = grids.vdew_profiles(in_tokyo, in_tokyo + DAY)
    assert here.to_numpy().tolist() == there.to_numpy().tolist()


def test_demandlib_leaves_the_warning_filters_alone():
    start = pd.Timestamp("2011-12-31 23:00", tz="UTC")  # years that no other test has put in the cache
    with warnings.catch_warnings():
        warnings.simplefilter("default")
        before = list(warnings.filters)
        profiles = grids.vdew_profiles(start, start + pd.Timedelta(hours=2))
        assert warnings.filters == before
    assert len(profiles) == 8


def test_the_wind_depends_on_the_seed_but_not_on_where_a_run_starts():
    second_day = grids.wind_profile(START + DAY, START + 2 * DAY, seed=1)
    both_days = grids.wind_profile(START, START + 2 * DAY, seed=1)
    pd.testing.assert_series_equal(second_day, both_days[START + DAY :])
    assert not both_days.equals(grids.wind_profile(START, START + 2 * DAY, seed=2))
