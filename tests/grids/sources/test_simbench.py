"""SimBench's profiles, on a small net that is laid out as SimBench's are."""

import pandas as pd
import pytest

import grids
from tests.support.cases import feeder


@pytest.fixture(scope="module")
def net():
    """One load, whose active profile is each day's date as a number: 117 on 17 January."""
    times = pd.date_range("2016-01-01", "2017-01-01", freq="h", inclusive="left")
    columns = {"time": times.strftime("%d.%m.%Y %H:%M"), "H0_pload": 100 * times.month + times.day, "H0_qload": 1.0}
    net = feeder(loads_kw=[3])
    net.load["q_mvar"] = 0.001
    net.load["profile"] = "H0"
    net["profiles"] = {"load": pd.DataFrame(columns)}
    return net


def test_a_load_becomes_one_for_each_kind_of_power_on_a_copy(net):
    loads = grids.with_simbench_profiles(net).load[["profile", "p_mw", "q_mvar"]]
    assert loads.to_numpy().tolist() == [["H0_pload", 0.003, 0], ["H0_qload", 0, 0.001]]
    assert net.load.profile.tolist() == ["H0"]


@pytest.mark.parametrize(
    ("day", "date_in_2016"),
    [
        ("2024-01-17", 120),  # Wednesdays
        ("2019-01-17", 114),  # Thursdays
        ("2019-01-01", 105),  # Tuesdays; the nearest one is in 2015
        ("2024-12-31", 1227),  # Tuesdays; the nearest one is in 2017
    ],
)
def test_a_day_takes_the_nearest_date_of_2016_with_its_weekday(net, day, date_in_2016):
    start = pd.Timestamp(day, tz="Europe/Berlin")
    profiles = grids.simbench_profiles(grids.with_simbench_profiles(net), start, start + pd.Timedelta(days=1))
    assert set(profiles["H0_pload"]) == {date_in_2016}
