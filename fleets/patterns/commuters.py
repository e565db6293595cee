"""People who drive to work in the morning and home in the afternoon."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fleets.patterns.days import days_of, is_weekend, on_day
from fleets.patterns.draws import between, numbered_names
from fleets.streams import Stream, random_stream
from fleets.units import SECONDS_PER_HOUR

# The way to work is log-normal.
_MEAN_ONE_WAY_KM = 17.5  # commuters on Bornholm drive about 35 km a day
_LOG_DISTANCE_DEVIATION = 0.5
_ONE_WAY_KM_LIMITS = (2, 50)
_KWH_PER_KM = (0.18, 0.21)
_SPEED_KM_PER_HOUR = (40, 60)

# A departure is the mean hour, plus the commuter's own habit, plus the day's chance. Those two are normal, and these
# are their standard deviations.
_MORNING_HOUR = 7.0
_MORNING_HABIT_HOURS = 0.7
_MORNING_DAILY_HOURS = 0.2
_MORNING_LIMITS = (5, 10)

_AFTERNOON_HOUR = 16.0
_AFTERNOON_CARRIED_HOURS = 0.5  # of the morning's habit: who starts late ends late
_AFTERNOON_HABIT_HOURS = 0.8
_AFTERNOON_DAILY_HOURS = 0.4
_AFTERNOON_LIMITS = (12, 21)

_WEEKEND_DAYS = 2


@dataclass(frozen=True)
class _Commuters:
    """What is the same on every day. An entry for each commuter."""

    name: np.ndarray
    one_way_kwh: np.ndarray
    one_way_time: pd.TimedeltaIndex
    morning_hour: np.ndarray  # when they usually leave home
    afternoon_hour: np.ndarray  # when they usually leave work


def commuter_trips(
    count: int,
    start: pd.Timestamp,
    end: pd.Timestamp,
    seed: int,
    homes: np.ndarray | None = None,
    workplaces: np.ndarray | None = None,
    weekends: bool = True,
    plug_at: str = "both",
) -> pd.DataFrame:
    """Two trips for each vehicle on each day from `start` to `end`, by the clock of `start`'s time zone.

    `homes` and `workplaces` have a bus for each vehicle, if there is a grid. Without `weekends` they drive Monday to
    Friday. A larger fleet or a longer run keeps the trips of a smaller one. With `plug_at` "home" or "work", the other
    place's plug is stated to have 0 kW.
    """
    commuters = _draw_commuters(count, seed)
    legs = []
    for day in _working_days(start, end, weekends):
        draws = random_stream(seed, Stream.COMMUTER_DAYS, day.toordinal()).standard_normal((count, 2))
        morning_draw, afternoon_draw = draws.T
        morning_hour = np.clip(commuters.morning_hour + _MORNING_DAILY_HOURS * morning_draw, *_MORNING_LIMITS)
        afternoon_hour = np.clip(commuters.afternoon_hour + _AFTERNOON_DAILY_HOURS * afternoon_draw, *_AFTERNOON_LIMITS)
        legs.append(_leg(commuters, on_day(day, morning_hour, start.tz), from_bus=homes, to_bus=workplaces))
        legs.append(_leg(commuters, on_day(day, afternoon_hour, start.tz), from_bus=workplaces, to_bus=homes))
    if plug_at != "both":
        mornings, afternoons = legs[::2], legs[1::2]
        to_no_plug, from_no_plug = (mornings, afternoons) if plug_at == "home" else (afternoons, mornings)
        for there, back in zip(to_no_plug, from_no_plug, strict=True):
            there["to_kw"] = 0.0
            back["from_kw"] = 0.0
    return pd.concat(legs, ignore_index=True)


def _draw_commuters(count: int, seed: int) -> _Commuters:
    habits = random_stream(seed, Stream.COMMUTER_HABITS).standard_normal((count, 3))
    distance_draw, morning_draw, afternoon_draw = habits.T
    cars = random_stream(seed, Stream.COMMUTER_CARS).random((count, 2))
    consumption_draw, speed_draw = cars.T

    factor_of_mean_one = np.exp(_LOG_DISTANCE_DEVIATION * distance_draw - _LOG_DISTANCE_DEVIATION**2 / 2)
    distance_km = np.clip(_MEAN_ONE_WAY_KM * factor_of_mean_one, *_ONE_WAY_KM_LIMITS)
    driving_s = np.round(SECONDS_PER_HOUR * distance_km / between(_SPEED_KM_PER_HOUR, speed_draw))
    carried_hours = _AFTERNOON_CARRIED_HOURS * morning_draw
    return _Commuters(
        name=numbered_names("commuter", count),
        one_way_kwh=distance_km * between(_KWH_PER_KM, consumption_draw),
        one_way_time=pd.to_timedelta(driving_s, unit="s"),
        morning_hour=_MORNING_HOUR + _MORNING_HABIT_HOURS * morning_draw,
        afternoon_hour=_AFTERNOON_HOUR + carried_hours + _AFTERNOON_HABIT_HOURS * afternoon_draw,
    )


def _working_days(start: pd.Timestamp, end: pd.Timestamp, weekends: bool) -> pd.DatetimeIndex:
    if weekends:
        return days_of(start, end)
    # A run within one weekend needs Monday's trips to tell where the vehicles stand.
    days = days_of(start, end, extra_days=_WEEKEND_DAYS)
    return days[~is_weekend(days)]


def _leg(
    commuters: _Commuters, depart: pd.DatetimeIndex, from_bus: np.ndarray | None, to_bus: np.ndarray | None
) -> pd.DataFrame:
    """One trip for each commuter."""
    columns = {
        "vehicle": commuters.name,
        "depart": depart,
        "arrive": depart + commuters.one_way_time,
        "energy_kwh": commuters.one_way_kwh,
    }
    if from_bus is not None:
        columns |= {"from_bus": from_bus, "to_bus": to_bus}
    return pd.DataFrame(columns)
