"""Delivery vans that drive missions from a depot, and charge only there."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fleets.patterns.days import days_of, on_day
from fleets.patterns.draws import between, numbered_names, varied_energy_kwh
from fleets.streams import Stream, random_stream

# The chance that a van drives a first, a second and a third mission.
_MOST_MISSIONS = 3
_WORKING_DAY = (0.95, 0.75, 0.25)
_SATURDAY = (0.5, 0.15, 0)
_SUNDAY = (0.1, 0, 0)
_CHANCES_BY_WEEKDAY = np.array([_WORKING_DAY] * 5 + [_SATURDAY, _SUNDAY])

_FIRST_MISSION_HOUR = (5, 9)
_MISSION_HOURS = (1.5, 4)
_LOADING_HOURS = (1, 3)  # between two missions
_KWH_PER_HOUR = 3.6  # 18 km in an hour of driving and unloading, at 0.2 kWh/km
_AFTER_ALL_MISSIONS = pd.Timedelta(days=3)  # from the run's end; the last day's missions are over by then


@dataclass(frozen=True)
class _Missions:
    """An entry for each mission of one day, sorted by van and then by time."""

    van: np.ndarray
    depart_hour: np.ndarray
    hours: np.ndarray
    energy_kwh: np.ndarray


def delivery_trips(
    count: int, start: pd.Timestamp, end: pd.Timestamp, seed: int, depots: np.ndarray | None = None
) -> pd.DataFrame:
    """A trip for each mission on each day from `start` to `end`, by the clock of `start`'s time zone.

    `depots` has a bus for each van, if there is a grid.
    """
    names = numbered_names("van", count)

    def trips_of(
        van: np.ndarray, depart: pd.DatetimeIndex, arrive: pd.DatetimeIndex, energy_kwh: np.ndarray
    ) -> pd.DataFrame:
        columns = {"vehicle": names[van], "depart": depart, "arrive": arrive, "energy_kwh": energy_kwh}
        if depots is not None:
            columns |= {"from_bus": depots[van], "to_bus": depots[van]}
        return pd.DataFrame(columns)

    # A van with no mission must still be in the fleet, so each gets an empty trip after the end.
    later = pd.DatetimeIndex([end.tz_convert("UTC") + _AFTER_ALL_MISSIONS]).repeat(count)
    parts = [trips_of(np.arange(count), depart=later, arrive=later, energy_kwh=np.zeros(count))]
    for day in days_of(start, end):
        missions = _draw_missions(count, day, seed)
        if len(missions.van):
            depart = on_day(day, missions.depart_hour, start.tz)
            arrive = on_day(day, missions.depart_hour + missions.hours, start.tz)
            parts.append(trips_of(missions.van, depart, arrive, missions.energy_kwh))
    return pd.concat(parts, ignore_index=True)


def _draw_missions(count: int, day: pd.Timestamp, seed: int) -> _Missions:
    """Draw missions and loading in turn, as arrays of vans × missions, and keep those that are driven."""
    draws = random_stream(seed, Stream.DELIVERY_MISSIONS, day.toordinal()).random((count, 4, _MOST_MISSIONS))
    # A van's first row of draws is for its whole day, and each of the other three has a draw for each mission.
    workload_draw = draws[:, 0, [0]]
    first_hour = between(_FIRST_MISSION_HOUR, draws[:, 0, [1]])
    mission_hours = between(_MISSION_HOURS, draws[:, 1])
    loading_hours = between(_LOADING_HOURS, draws[:, 2])
    energy_kwh = varied_energy_kwh(mission_hours * _KWH_PER_HOUR, draws[:, 3])

    ready_again_hour = first_hour + np.cumsum(mission_hours + loading_hours, axis=1)
    depart_hour = ready_again_hour - mission_hours - loading_hours
    is_driven = workload_draw < _CHANCES_BY_WEEKDAY[day.dayofweek]  # one draw, so no van skips a mission
    van, _ = np.nonzero(is_driven)
    return _Missions(van, depart_hour[is_driven], mission_hours[is_driven], energy_kwh[is_driven])
