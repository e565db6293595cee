"""What the public readers return can be filtered, and given to a scenario in place of the file."""

import tomllib

import pandas as pd
import pytest

import cosim
from tests.support.cases import DAY, ROOT

BERLIN = "Europe/Berlin"
SESSIONS = [
    "Ladepunkt;Fahrzeug;Start;Ende;Energie (Wh)",
    "007;Zoë;17.01.2024 00:10;17.01.2024 03:00;12500",
    "008;;17.01.2024 00:30;17.01.2024 02:00;9000",
    "007;van-3;17.01.2024 03:10;17.01.2024 03:40;1500",
]
TRIPS = [
    "Car,Start,End,Distance (mi)",
    "007,2024-01-17 00:30,2024-01-17 01:00,20",
    "NA,2024-01-17 01:10,2024-01-17 01:50,35.5",
]
SIMBEV_EVENTS = [
    "timestamp,event_start,event_time,location,soc_start,soc_end,energy,station_charging_capacity",
    "2024-01-17 00:00:00,0,4,home,0.5,0.5,0,0",
    "2024-01-17 01:00:00,4,2,driving,0.5,0.4,-6,0",
    "2024-01-17 01:30:00,6,9,work,0.4,0.6,12,3.7",
]


def load(**keys):
    return cosim.Scenario.load({"start": DAY, "hours": 4, "timezone": BERLIN, **keys})


def hourly(header, values):
    return [f"time,{header}", *(f"{DAY} {hour:02}:00,{value}" for hour, value in enumerate(values))]


def assert_same_run(one_source, other_source):
    one = cosim.run(load(fleet={"source": one_source}), "eager")
    other = cosim.run(load(fleet={"source": other_source}), "eager")
    assert one.summary["energy_kwh"] > 0
    pd.testing.assert_frame_equal(one.vehicles, other.vehicles)
    pd.testing.assert_frame_equal(one.stopovers, other.stopovers)
    pd.testing.assert_frame_equal(one.charging, other.charging)


def test_sessions_run_as_their_file(write):
    path = write(*SESSIONS)
    assert_same_run(cosim.read_sessions(path, BERLIN), path)


def test_filtered_sessions_run_as_a_file_without_the_other_rows(write):
    large = cosim.read_sessions(write(*SESSIONS), BERLIN).query("energy_kwh > 2")
    assert_same_run(large, write(*SESSIONS[:-1]))


def test_trips_run_as_their_file(write):
    path = write(*TRIPS)
    assert_same_run(cosim.read_trips(path, BERLIN), path)


def test_simbevs_trips_keep_their_plugs_and_batteries(write, tmp_path):
    write(*SIMBEV_EVENTS, name="a_events.csv")
    write(*SIMBEV_EVENTS, name="b_events.csv")
    assert_same_run(cosim.read_trips(tmp_path, BERLIN), tmp_path)


def test_prices_keep_their_values_and_currency_although_their_name_says_mwh(write):
    prices = cosim.read_prices(write(*hourly("DKK/MWh", [100, 200, 300, 400, 500])), BERLIN)

    scenario = load(fleet={"source": write(*TRIPS)}, prices={"source": prices[:4]})

    assert scenario.price[::4].tolist() == pytest.approx([0.1, 0.2, 0.3, 0.4])
    assert scenario.currency == "DKK"
    assert not any("DKK/MWh" in note for note in scenario.notes)


def test_power_keeps_its_gaps(write):
    limit_kw = cosim.read_series(write(*hourly("MW", [0.01, "", 0.03, ""])), BERLIN)
    scenario = load(fleet={"source": write(*TRIPS)}, site={"limit_kw": limit_kw, "gaps": "zero"})
    assert scenario.site_limit_kw[::4].tolist() == pytest.approx([10, 0, 30, 0])


@pytest.mark.parametrize("reader", ["read_sessions", "read_trips", "read_prices", "read_series"])
def test_a_misspelt_option_is_named(write, reader):
    with pytest.raises(cosim.InputError, match=f'{reader}: unknown option "dayfrist". Did you mean "dayfirst"'):
        getattr(cosim, reader)(write(*TRIPS), dayfrist=True)


def test_a_reader_takes_only_a_path():
    with pytest.raises(cosim.InputError, match="the path of a file, not a DataFrame"):
        cosim.read_trips(pd.DataFrame())


def test_the_version_is_the_projects():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert cosim.__version__ == project["version"]
