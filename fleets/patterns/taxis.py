"""Taxis: a long shift of fares, broken by short stops at a rank with a plug. A tour is all fares between two plugs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fleets.arrays import first_of_each, last_of_each
from fleets.patterns.days import days_of, on_day
from fleets.patterns.draws import between, numbered_names, varied_energy_kwh
from fleets.streams import Stream, random_stream

_SHIFT_BEGINS_HOUR = (7, 12)  # each taxi keeps its own on every day
_TOUR_HOURS = (0.75, 2.5)
_STOP_HOURS = (0.25, 1.0)
_LAST_TOUR_WITHIN_HOURS = 9  # no tour begins later in the shift, which thus lasts about 10 hours
_MOST_TOURS = 10  # drawn for each day: more than fit into a shift
_KWH_PER_HOUR = 3.2  # 16 km in an hour away from the rank, waiting included, at 0.2 kWh/km


@dataclass(frozen=True)
class _Tours:
    """An entry for each tour of one day, sorted by taxi and then by time."""

    taxi: np.ndarray
    hours_into_shift: np.ndarray
    hours: np.ndarray
    energy_kwh: np.ndarray


def taxi_trips(
    count: int,
    start: pd.Timestamp,
    end: pd.Timestamp,
    seed: int,
    homes: np.ndarray | None = None,
    ranks: np.ndarray | None = None,
) -> pd.DataFrame:
    """A trip for each tour on each day from `start` to `end`, by the clock of `start`'s time zone.

    `homes` and `ranks` have a bus for each taxi, if there is a grid. A shift begins and ends at home.
    """
    names = numbered_names("taxi", count)
    shift_hour = random_stream(seed, Stream.TAXI_SHIFTS).uniform(*_SHIFT_BEGINS_HOUR, count)
    days = []
    for day in days_of(start, end):
        tours = _draw_tours(count, day, seed)
        taxi = tours.taxi
        depart_hour = shift_hour[taxi] + tours.hours_into_shift
        columns = {
            "vehicle": names[taxi],
            "depart": on_day(day, depart_hour, start.tz),
            "arrive": on_day(day, depart_hour + tours.hours, start.tz),
            "energy_kwh": tours.energy_kwh,
        }
        if homes is not None and ranks is not None:
            columns["from_bus"] = np.where(first_of_each(taxi), homes[taxi], ranks[taxi])
            columns["to_bus"] = np.where(last_of_each(taxi), homes[taxi], ranks[taxi])
        days.append(pd.DataFrame(columns))
    return pd.concat(days, ignore_index=True)


def _draw_tours(count: int, day: pd.Timestamp, seed: int) -> _Tours:
    """Draw tours and stops in turn, as arrays of taxis × tours, and keep those that begin within the shift."""
    draws = random_stream(seed, Stream.TAXI_TOURS, day.toordinal()).random((count, _MOST_TOURS, 3))
    tour_hours = between(_TOUR_HOURS, draws[:, :, 0])
    stop_hours = between(_STOP_HOURS, draws[:, :, 1])
    energy_kwh = varied_energy_kwh(tour_hours * _KWH_PER_HOUR, draws[:, :, 2])

    ready_again_hours = np.cumsum(tour_hours + stop_hours, axis=1)
    hours_into_shift = ready_again_hours - tour_hours - stop_hours
    is_driven = hours_into_shift < _LAST_TOUR_WITHIN_HOURS
    taxi, _ = np.nonzero(is_driven)
    return _Tours(taxi, hours_into_shift[is_driven], tour_hours[is_driven], energy_kwh[is_driven])
