"""People who drive to work in the morning and home in the afternoon."""

import numpy as np
import pandas as pd

from fleets.patterns.days import days_of, on_day

_MEAN_ONE_WAY_KM = 17.5  # commuters on Bornholm drive about 35 km a day
_KWH_PER_KM = (0.18, 0.21)
_LEAVE_HOME_HOUR, _LEAVE_WORK_HOUR = 7.0, 16.0


def commuter_trips(
    count: int,
    start: pd.Timestamp,
    end: pd.Timestamp,
    seed: int,
    homes: np.ndarray | None = None,
    workplaces: np.ndarray | None = None,
    weekends: bool = True,
) -> pd.DataFrame:
    """Two trips for each vehicle on each day from `start` to `end`, by the clock of `start`'s time zone.

    A larger fleet or a longer run keeps the trips of a smaller one. Without `weekends` they drive Monday to Friday.
    """
    habit = np.random.default_rng([seed, 1]).standard_normal((count, 3))
    car = np.random.default_rng([seed, 2]).random((count, 2))
    distance_km = np.clip(_MEAN_ONE_WAY_KM * np.exp(0.5 * habit[:, 0] - 0.5**2 / 2), 2, 50)
    energy_kwh = distance_km * np.interp(car[:, 0], (0, 1), _KWH_PER_KM)
    duration = pd.to_timedelta(np.round(3600 * distance_km / (40 + 20 * car[:, 1])), unit="s")
    names = np.array([f"commuter-{number + 1}" for number in range(count)], dtype=object)

    # A run within one weekend needs Monday's trips to tell where the vehicles stand.
    days = days_of(start, end, 0 if weekends else 2)
    legs = []
    for day in days if weekends else days[days.dayofweek < 5]:
        today = np.random.default_rng([seed, 3, day.toordinal()]).standard_normal((count, 2))
        out_hour = np.clip(_LEAVE_HOME_HOUR + 0.7 * habit[:, 1] + 0.2 * today[:, 0], 5, 10)
        back_hour = np.clip(_LEAVE_WORK_HOUR + 0.5 * habit[:, 1] + 0.8 * habit[:, 2] + 0.4 * today[:, 1], 12, 21)
        for hour, origin, destination in ((out_hour, homes, workplaces), (back_hour, workplaces, homes)):
            depart = on_day(day, hour, start)
            leg = {"vehicle": names, "depart": depart, "arrive": depart + duration, "energy_kwh": energy_kwh}
            legs.append(pd.DataFrame(leg if homes is None else leg | {"from_bus": origin, "to_bus": destination}))
    return pd.concat(legs, ignore_index=True)
