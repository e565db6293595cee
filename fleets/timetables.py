"""Trips that have no date, and so repeat.

In a timetable, `depart` and `arrive` are timedeltas from midnight by the local clock, and may exceed a day. An optional
column `weekday` holds the days of each trip, such as "Mon" or "Sat Sun". Without it, each trip is driven every day.
"""

import numpy as np
import pandas as pd
from pandas.api.types import is_timedelta64_dtype

WEEK = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_ANY_MONDAY = pd.Timestamp("2024-01-01")


def is_timetable(trips: pd.DataFrame) -> bool:
    return is_timedelta64_dtype(trips.depart)


def period_days(timetable: pd.DataFrame) -> int:
    """After how many days it repeats."""
    return len(WEEK) if "weekday" in timetable else 1


def on_days(timetable: pd.DataFrame, days: pd.DatetimeIndex, timezone: str) -> pd.DataFrame:
    """The trips of these days, with times in UTC. Each keeps the label of its row in the timetable.

    A time that spring skips becomes the first after it, and one that autumn repeats is the earlier.
    """
    runs_on = np.ones((len(timetable), len(WEEK)), bool)
    if "weekday" in timetable:
        runs_on = np.column_stack([timetable.weekday.str.contains(name).to_numpy(bool) for name in WEEK])
    row, day = np.nonzero(runs_on[:, days.weekday])
    trips = timetable.iloc[row].drop(columns="weekday", errors="ignore")

    def in_utc(from_midnight: pd.Series) -> pd.DatetimeIndex:
        clock = days[day] + from_midnight.to_numpy()
        is_earlier = np.ones(len(clock), bool)
        return clock.tz_localize(timezone, ambiguous=is_earlier, nonexistent="shift_forward").tz_convert("UTC")

    return trips.assign(depart=in_utc(trips.depart), arrive=in_utc(trips.arrive))


def two_rounds(timetable: pd.DataFrame) -> pd.DataFrame:
    """The trips of two periods, in which every trip has met the one that follows it."""
    return on_days(timetable, pd.date_range(_ANY_MONDAY, periods=2 * period_days(timetable)), "UTC")
