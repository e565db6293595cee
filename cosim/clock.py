"""A run's steps, and series averaged over them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cosim.errors import InputError

_HOUR_S, _DAY_S = 3600, 86_400


@dataclass(frozen=True)
class Clock:
    start: pd.Timestamp  # in the scenario's time zone
    step_s: int
    steps: int

    @property
    def step_hours(self) -> float:
        return self.step_s / _HOUR_S

    @property
    def end(self) -> pd.Timestamp:
        return self.at(self.steps)

    @cached_property
    def times(self) -> pd.DatetimeIndex:
        """The start of each step, in UTC."""
        return pd.date_range(self.start.tz_convert("UTC"), periods=self.steps, freq=f"{self.step_s}s", name="time")

    def at(self, step: int) -> pd.Timestamp:
        return self.start + pd.Timedelta(seconds=step * self.step_s)

    def steps_in(self, hours: float) -> int:
        """How many steps it takes to cover `hours`, at most the whole run."""
        return max(1, math.ceil(min(hours / self.step_hours - 1e-9, self.steps)))

    def average(self, series: pd.Series, repeat: bool = False) -> np.ndarray:
        """Each step's mean of a series whose index marks the start of each interval. A gap in the run is an error."""
        known, series = series.index.tz_convert(self.start.tz), self._looped(series) if repeat else series
        begins_s = (series.index - self.start).total_seconds().to_numpy()
        ends_s, values = begins_s + (self.step_s if repeat else durations_s(np.diff(begins_s))), series.to_numpy(float)
        run_s = self.steps * self.step_s
        inside = ~np.isnan(values) & (ends_s > 0) & (begins_s < run_s)
        begins_s, ends_s, values = begins_s[inside], ends_s[inside], values[inside]
        for covered_s, resumes_s in zip(np.r_[0, ends_s], np.r_[begins_s, run_s], strict=True):
            if resumes_s > covered_s:
                first, last = (self.start + pd.Timedelta(seconds=time) for time in (covered_s, resumes_s))
                raise InputError(
                    f"no values from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} ({self.start.tz}), which the run "
                    f"needs. Its rows run from {known[0]:%Y-%m-%d %H:%M} to {known[-1]:%Y-%m-%d %H:%M}."
                )
        edges_s = self.step_s * np.arange(self.steps + 1)
        integral = np.interp(edges_s, np.r_[begins_s, ends_s[-1]], np.r_[0, np.cumsum(values * (ends_s - begins_s))])
        # A step within one interval takes its value as it is, so that equal prices stay exactly equal.
        interval = np.searchsorted(begins_s, edges_s[:-1], side="right") - 1
        return np.where(edges_s[1:] <= ends_s[interval], values[interval], np.diff(integral) / self.step_s)

    def _looped(self, series: pd.Series) -> pd.Series:
        """The series repeated over the run by the wall clock. One with uneven intervals repeats after whole days."""
        spacing_s = np.diff((series.index - series.index[0]).total_seconds())
        lengths_s = durations_s(spacing_s)
        ends = series.index + pd.to_timedelta(lengths_s, unit="s")
        marked = series.reindex(series.index.union(ends))  # a gap, and the end, begin with NaN
        wall_clock = marked.index.tz_convert(self.start.tz).tz_localize(None)
        begins_s = np.maximum.accumulate((wall_clock - wall_clock[0]).total_seconds().to_numpy())
        period_s = begins_s[-1] if np.ptp(lengths_s) == 0 else (begins_s[-2] // _DAY_S + 1) * _DAY_S
        minutes = pd.date_range(self.times[0], periods=self.steps * self.step_s // 60, freq="min")
        since_s = (minutes.tz_convert(self.start.tz).tz_localize(None) - wall_clock[0]).total_seconds() % max(
            period_s, 60
        )
        values = marked.to_numpy(float)[np.searchsorted(begins_s[:-1], since_s, side="right") - 1]
        steps = values.reshape(self.steps, -1)
        return pd.Series(np.where(np.ptp(steps, axis=1) == 0, steps[:, 0], steps.mean(axis=1)), self.times)


def durations_s(spacing_s: np.ndarray) -> np.ndarray:
    """How long each value holds: until the next stamp, unless a regular series skips some stamps there."""
    if not len(spacing_s):
        return np.array([_HOUR_S])
    spacing = pd.Series(spacing_s)
    usual = spacing == spacing.mode()[0]
    dominates = usual.mean() > 0.5 or (usual.mean() == 0.5 and spacing[usual].iloc[0] <= _HOUR_S)
    in_a_run = spacing.groupby((spacing != spacing.shift()).cumsum()).transform("size") >= 3
    regular = spacing.where(in_a_run | (usual & dominates)).ffill().bfill()
    durations = regular.where(spacing % regular == 0, spacing).to_numpy()
    return np.append(durations, durations[-1])
