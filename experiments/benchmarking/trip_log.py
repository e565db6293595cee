"""A year of a large fleet's trips, as a telematics service exports them."""

from pathlib import Path

import numpy as np
import pandas as pd

VEHICLES = 2000
PLACES = 5000
START = pd.Timestamp("2023-01-01")
SECONDS_PER_YEAR = 365 * 24 * 3600
TRIPS_PER_BAD_ROW = 5000
_STAMP = "%d.%m.%Y %H:%M:%S"


def write_trip_log(folder: Path, trips: int) -> Path:
    """Write `trips.csv`, and a scenario for a day in its middle. Returns the scenario's path.

    It has eleven columns in the order of time, and stamps that hardly repeat. A few rows lack an end or a distance.
    """
    rng = np.random.default_rng(1)
    log = _trips(rng, trips).sort_values("Start time")
    log.insert(0, "Trip ID", [f"T{number:08}" for number in range(len(log))])
    for header in ("Start time", "End time"):
        log[header] = log[header].dt.strftime(_STAMP)
    for header, fault in {"End time": "", "Distance (km)": "no signal"}.items():
        is_faulty = rng.random(len(log)) < 1 / (2 * TRIPS_PER_BAD_ROW)
        log[header] = log[header].astype(object).mask(is_faulty, fault)
    log.to_csv(folder / "trips.csv", index=False)

    lines = ["start = 2023-06-14", "days = 1", 'timezone = "Europe/Berlin"', 'fleet.source = "trips.csv"']
    scenario_file = folder / "trips.toml"
    scenario_file.write_text("\n".join(lines))
    return scenario_file


def _trips(rng: np.random.Generator, trips: int) -> pd.DataFrame:
    """Each vehicle's year is cut into equal slots, with a trip of 5 to 60 minutes in the first half of each."""
    shape = (VEHICLES, trips // VEHICLES)
    vehicle, slot = np.indices(shape)
    depart_s = (slot + rng.uniform(0, 0.5, shape)) * SECONDS_PER_YEAR / shape[1]
    duration_s = rng.integers(300, 3600, shape)
    speed_kmh = rng.uniform(20, 70, shape)
    distance_km = speed_kmh * duration_s / 3600
    odometer_km = rng.uniform(0, 80_000, (VEHICLES, 1)) + distance_km.cumsum(axis=1)
    place = rng.integers(0, PLACES, shape)
    columns = {
        "Vehicle": np.char.add("VAN-", vehicle.astype(str)),
        "Driver": np.char.add("D", rng.integers(0, 2 * VEHICLES, shape).astype(str)),
        "Start time": _on_the_clock(depart_s),
        "End time": _on_the_clock(depart_s + duration_s),
        "Start address": np.char.add(np.roll(place, 1, axis=1).astype(str), " Harbour Road, Kiel"),
        "End address": np.char.add(place.astype(str), " Harbour Road, Kiel"),
        "Distance (km)": distance_km.round(2),
        "Energy used (kWh)": (distance_km * rng.uniform(0.15, 0.25, shape)).round(3),
        "Odometer (km)": odometer_km.round(1),
        "Max speed (km/h)": (1.5 * speed_kmh).astype(int),
    }
    return pd.DataFrame({header: np.ravel(values) for header, values in columns.items()})


def _on_the_clock(seconds: np.ndarray) -> pd.DatetimeIndex:
    """As a German clock shows the seconds since the start."""
    instants = START.tz_localize("Europe/Berlin") + pd.to_timedelta(seconds.ravel().round(), unit="s")
    return instants.tz_localize(None)
