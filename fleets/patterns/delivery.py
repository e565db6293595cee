"""Delivery vehicles that drive missions from a depot, and charge only there."""

import numpy as np
import pandas as pd

from fleets.patterns.days import days_of, on_day

# The chance of a first, a second and a third mission, from Monday to Sunday.
_CHANCES = np.array([(0.95, 0.75, 0.25)] * 5 + [(0.5, 0.15, 0), (0.1, 0, 0)])
_KWH_PER_HOUR = 3.6  # 18 km in an hour of driving and unloading, at 0.2 kWh/km


def delivery_trips(
    count: int, start: pd.Timestamp, end: pd.Timestamp, seed: int, depots: np.ndarray | None = None
) -> pd.DataFrame:
    """Missions of 1.5 to 4 hours, the first between 05:00 and 09:00, with 1 to 3 hours of loading between them."""
    names = np.array([f"van-{number + 1}" for number in range(count)], dtype=object)
    days = []
    for day in days_of(start, end):
        lots = np.random.default_rng([seed, 15, day.toordinal()]).random((count, 4, 3))
        drives = lots[:, 0, :1] < _CHANCES[day.dayofweek]
        away, loading = 1.5 + 2.5 * lots[:, 1], 1 + 2 * lots[:, 2]
        hour = 5 + 4 * lots[:, 0, 1:2] + np.cumsum(away + loading, axis=1) - away - loading
        trips = {
            "vehicle": np.broadcast_to(names[:, None], drives.shape),
            "energy_kwh": away * _KWH_PER_HOUR * (0.7 + 0.6 * lots[:, 3]),
        } | ({} if depots is None else dict.fromkeys(["from_bus", "to_bus"], np.tile(depots[:, None], 3)))
        times = {"depart": on_day(day, hour[drives], start), "arrive": on_day(day, (hour + away)[drives], start)}
        days.append(pd.DataFrame({name: column[drives] for name, column in trips.items()} | times))
    # A van with no mission must still be in the fleet, so each gets an empty trip after the end.
    later = end.tz_convert("UTC") + pd.Timedelta(days=3)
    idle = pd.DataFrame({"vehicle": names, "energy_kwh": 0.0, "depart": later, "arrive": later})
    idle = idle if depots is None else idle.assign(from_bus=depots, to_bus=depots)
    return pd.concat([idle, *(day for day in days if len(day))], ignore_index=True)
