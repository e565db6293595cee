"""Taxis: a long shift of fares, broken by short stops at a rank with a plug."""

import numpy as np
import pandas as pd

from fleets.patterns.days import days_of, on_day

_KWH_PER_HOUR = 3.2  # 16 km in an hour away from the rank, waiting included, at 0.2 kWh/km
_MOST_TOURS = 10


def taxi_trips(
    count: int,
    start: pd.Timestamp,
    end: pd.Timestamp,
    seed: int,
    homes: np.ndarray | None = None,
    ranks: np.ndarray | None = None,
) -> pd.DataFrame:
    """Every day a shift of about 10 hours, from between 07:00 and 12:00. A trip is all the fares between two plugs."""
    first_hour = np.random.default_rng([seed, 13]).uniform(7, 12, count)
    names = np.array([f"taxi-{number + 1}" for number in range(count)], dtype=object)
    days = []
    for day in days_of(start, end):
        lots = np.random.default_rng([seed, 14, day.toordinal()]).random((count, _MOST_TOURS, 3))
        away, stop = 0.75 + 1.75 * lots[..., 0], 0.25 + 0.75 * lots[..., 1]
        since = np.cumsum(away + stop, axis=1) - away - stop
        in_shift = since < 9
        taxi, tour = np.nonzero(in_shift)
        hour = (first_hour[:, None] + since)[in_shift]
        trips = {
            "vehicle": names[taxi],
            "depart": on_day(day, hour, start),
            "arrive": on_day(day, hour + away[in_shift], start),
            "energy_kwh": (away * _KWH_PER_HOUR * (0.7 + 0.6 * lots[..., 2]))[in_shift],
        }
        if homes is not None and ranks is not None:
            last = tour == in_shift.sum(axis=1)[taxi] - 1
            trips["from_bus"] = np.where(tour == 0, homes[taxi], ranks[taxi])
            trips["to_bus"] = np.where(last, homes[taxi], ranks[taxi])
        days.append(pd.DataFrame(trips))
    return pd.concat(days, ignore_index=True)
