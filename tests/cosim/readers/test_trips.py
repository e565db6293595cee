"""Tables of trips, and SimBEV's events."""

import pandas as pd
import pytest

import cosim

# A battery of 60 kWh, since 6 kWh are a tenth of it. Times count steps of 15 minutes.
SIMBEV_EVENTS = [
    ",timestamp,event_start,event_time,location,soc_start,soc_end,energy,station_charging_capacity",
    "0,2024-01-17 00:00:00,0,28,home,0.5,0.5,0,0",
    "1,2024-01-17 07:00:00,28,2,driving,0.5,0.4,-6,0",
    "2,2024-01-17 07:30:00,30,9,work,0.4,0.6,12,50",
]


def test_trips_come_in_utc_and_km(write):
    path = write("Start,End,Distance (mi),Car", "2024-01-17 08:00,2024-01-17 09:00,10,van-3")
    assert cosim.read_trips(path, "Europe/Berlin").to_dict("records") == [
        {
            "vehicle": "van-3",
            "depart": pd.Timestamp("2024-01-17 07:00Z"),
            "arrive": pd.Timestamp("2024-01-17 08:00Z"),
            "distance_km": pytest.approx(16.09344),
        }
    ]


def test_trips_with_no_vehicle_belong_to_one_named_after_the_file(write):
    path = write("depart,arrive,energy_kwh", "2024-01-17 08:00,2024-01-17 09:00,5", name="van.csv")
    with pytest.warns(UserWarning, match="one drives all trips"):
        assert cosim.read_trips(path).vehicle.tolist() == ["van"]


def test_a_trip_with_a_blank_vehicle_is_refused(write):
    path = write("vehicle,depart,arrive,energy_kwh", ",2024-01-17 08:00,2024-01-17 09:00,5")
    with pytest.raises(cosim.InputError, match="row 2: vehicle is empty"):
        cosim.read_trips(path)


def test_a_distance_is_charged_at_the_fleets_consumption(write):
    path = write("vehicle,depart,arrive,distance_km", "a,2024-01-17 08:00,2024-01-17 09:00,50")
    keys = {"start": "2024-01-17", "fleet.source": path, "fleet.kwh_per_km": 0.2, "fleet.efficiency": 0.9}
    result = cosim.run(cosim.Scenario.load("site", keys), "eager")
    assert result.summary["energy_kwh"] == pytest.approx(50 * 0.2 / 0.9)


def test_simbev_events_become_trips_with_their_plugs_and_battery(write):
    path = write(*SIMBEV_EVENTS, name="a_events.csv")
    assert cosim.read_trips(path).to_dict("records") == [
        {
            "vehicle": "a",
            "depart": pd.Timestamp("2024-01-17 07:00Z"),
            "arrive": pd.Timestamp("2024-01-17 07:30Z"),
            "energy_kwh": 6,
            "from_kw": 0,
            "to_kw": 50,
            "capacity_kwh": 60,
            "initial_soc": 0.5,
        }
    ]


def test_a_folder_of_simbev_files_is_a_fleet(write):
    write(*SIMBEV_EVENTS, name="a_events.csv")
    write(*SIMBEV_EVENTS, name="b_events.csv")
    scenario = write("[fleet]", 'source = "."', name="scenario.toml")

    result = cosim.run(scenario, "eager")

    # By default the band from 20 % to 90 % is usable, so 50 % is 18 kWh above its floor.
    assert result.vehicles.usable_kwh.to_dict() == pytest.approx({"a": 42, "b": 42})
    stops_of_a = result.stopovers[:2]
    assert stops_of_a.rating_kw.tolist() == [0, 50]
    assert stops_of_a.trip_kwh.tolist() == [6, 0]
    assert stops_of_a.arrive_kwh.tolist() == [18, 12]


def test_a_folder_with_no_simbev_files_is_refused(tmp_path):
    with pytest.raises(cosim.InputError, match="a folder with none of SimBEV's files"):
        cosim.read_trips(tmp_path)
