"""Which stays between trips have a plug, and at what power."""

import numpy as np
import pandas as pd

from fleets import LinearBattery, VehicleType, from_trips

START = pd.Timestamp("2024-01-17", tz="UTC")


def power_by_stay_kw(kind, **columns):
    """For one car that drives at 08:00 and at 16:00, and so stands three times in the day."""
    depart = START + pd.to_timedelta([8, 16], unit="h")
    arrive = depart + pd.Timedelta(hours=1)
    trips = pd.DataFrame({"vehicle": "car", "depart": depart, "arrive": arrive, "energy_kwh": 5.0, **columns})
    fleet = from_trips(trips, START, START + pd.Timedelta(days=1), kind, LinearBattery())
    return fleet.stopovers.power_kw.tolist()


def test_with_no_buses_a_vehicle_always_plugs_in():
    assert power_by_stay_kw(VehicleType(charger_kw=7)) == [7, 7, 7]


def test_a_blank_bus_is_a_stop_with_no_plug():
    assert power_by_stay_kw(VehicleType(charger_kw=7), from_bus=[1, np.nan], to_bus=[np.nan, 1]) == [7, 0, 7]


def test_a_stated_rating_replaces_the_default_up_to_what_the_vehicle_takes():
    kind = VehicleType(charger_kw=7, power_kw=20)

    assert power_by_stay_kw(kind, from_kw=[np.nan, 50], to_kw=[50, 0]) == [7, 20, 0]
