"""A run's steps, sorted into the days and the times of day of its local clock."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from cosim.results.result import Result

HOURS_PER_DAY = 24
MINUTES_PER_HOUR = 60

Statistic = Literal["min", "mean", "max"]


@dataclass(frozen=True)
class LocalDays:
    """A run cut into equal slices, so that each lies within one step and within one hour of the local clock.

    A slice is a whole step, unless steps straddle the full hour. All `values` that the methods take have one value for
    each step. Statistics pass over NaN, and count only the time that the run covers.
    """

    slice_minutes: int
    starts: pd.DatetimeIndex  # of each slice, in the local zone
    step: np.ndarray  # of each slice
    day: np.ndarray  # of each slice: its date's position in `dates`
    minute: np.ndarray  # of each slice: what the clock shows at its start, in minutes after 00:00
    dates: pd.DatetimeIndex  # each that the run touches, with no zone

    def day_edges(self) -> pd.DatetimeIndex:
        """The run's start, each later day's start, and the run's end."""
        _, first_slices = np.unique(self.day, return_index=True)
        end = self.starts[-1:] + pd.Timedelta(minutes=self.slice_minutes)
        return self.starts[first_slices].append(end)

    def clock_edges_hours(self) -> np.ndarray:
        """From 0 to 24: the edges of the times of day that `by_time_of_day` tells apart."""
        return np.append(self._times_of_day() / MINUTES_PER_HOUR, HOURS_PER_DAY)

    def by_day(self, values: np.ndarray, statistic: Statistic) -> np.ndarray:
        """A value for each of `dates`."""
        return self._by_slice(values).groupby(self.day).agg(statistic).to_numpy()

    def by_time_of_day(self, values: np.ndarray, statistic: Statistic) -> np.ndarray:
        """A value for each time of day, over all days. An hour that the clock repeats counts twice."""
        found = self._by_slice(values).groupby(self.minute).agg(statistic)
        return found.reindex(self._times_of_day()).to_numpy()

    def by_hour_and_day(self, values: np.ndarray) -> np.ndarray:
        """Means, as 24 hours × `dates`. NaN for an hour that the run misses, or that the clock skips."""
        hour = self.minute // MINUTES_PER_HOUR
        means = self._by_slice(values).groupby([hour, self.day]).mean().unstack()
        return means.reindex(range(HOURS_PER_DAY)).to_numpy()

    def _by_slice(self, values: np.ndarray) -> pd.Series:
        return pd.Series(values[self.step], dtype=float)

    def _times_of_day(self) -> np.ndarray:
        return np.arange(0, HOURS_PER_DAY * MINUTES_PER_HOUR, self.slice_minutes)


def local_days(result: Result) -> LocalDays:
    """Sort a result's steps by the clock of its time zone."""
    step_starts = pd.DatetimeIndex(result.steps.index).tz_convert(result.timezone)
    step_minutes = round(MINUTES_PER_HOUR * result.step_hours)
    slice_minutes = int(np.gcd.reduce([MINUTES_PER_HOUR, step_minutes, *step_starts.minute.unique()]))
    step = np.repeat(np.arange(len(step_starts)), step_minutes // slice_minutes)

    starts = pd.date_range(step_starts[0], periods=len(step), freq=f"{slice_minutes}min")
    wall_clock = starts.tz_localize(None)
    day, dates = pd.factorize(wall_clock.normalize(), sort=True)
    minute = (MINUTES_PER_HOUR * wall_clock.hour + wall_clock.minute).to_numpy()
    return LocalDays(slice_minutes, starts, step, day, minute, pd.DatetimeIndex(dates))
