"""Four ways to lay a run's steps along an x axis as stairs: in full, by day, by time of day, and one day alone."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from cosim.figures.local_days import HOURS_PER_DAY, MINUTES_PER_HOUR, LocalDays, Statistic, local_days
from cosim.figures.time_axis import axis_days, label_clock, label_dates, label_in_local_time
from cosim.results.result import Result


@dataclass(frozen=True)
class Abscissa:
    """Stairs along an x axis, each of which stands for one step or for many."""

    edges: np.ndarray  # one more than there are stairs
    summarise: Callable[[np.ndarray, Statistic], np.ndarray]  # a value for each step → one for each stair
    label: Callable[[Axes], None]  # gives a panel's x axis its ticks and its label
    range_label: str = ""  # what the range within a stair is called; empty if a stair is one step


def each_step(result: Result) -> Abscissa:
    """A stair for each step of the run."""
    step = pd.Timedelta(hours=result.step_hours).round("s")
    edges = pd.date_range(result.steps.index[0], periods=len(result.steps) + 1, freq=step)
    return Abscissa(
        edges=axis_days(edges),
        summarise=lambda values, _: values,
        label=partial(label_in_local_time, result=result),
    )


def each_day(result: Result) -> Abscissa:
    """A stair for each local day, as wide as the part of it that the run covers."""
    days = local_days(result)
    edges = axis_days(days.day_edges())
    first_whole = 0 if days.minute[0] == 0 else 1  # a tick marks a day's start
    return Abscissa(
        edges=edges,
        summarise=days.by_day,
        label=partial(label_dates, days=days.dates[first_whole:], starts=edges[first_whole:], result=result),
        range_label="daily range",
    )


def time_of_day(result: Result) -> Abscissa:
    """All days on top of each other, from 00:00 to 24:00 by the local clock."""
    days = local_days(result)
    hours = np.arange(HOURS_PER_DAY + 1)
    return Abscissa(
        edges=days.clock_edges_hours(),
        summarise=days.by_time_of_day,
        label=partial(label_clock, places=hours, hours=hours, label=f"Time of day ({result.timezone})"),
        range_label="range over the days",
    )


def one_day(days: LocalDays, day: int) -> Abscissa:
    """The steps of one local day, by the hours that have passed in it. The ticks show the clock."""
    slices = np.flatnonzero(days.day == day)
    edges_hours = np.arange(len(slices) + 1) * days.slice_minutes / MINUTES_PER_HOUR
    minutes = days.minute[slices]
    clock_minutes = np.append(minutes, minutes[-1] + days.slice_minutes)
    is_full_hour = clock_minutes % MINUTES_PER_HOUR == 0
    return Abscissa(
        edges=edges_hours,
        summarise=lambda values, _: values[days.step[slices]],
        label=partial(
            label_clock,
            places=edges_hours[is_full_hour],
            hours=clock_minutes[is_full_hour] // MINUTES_PER_HOUR,
            label=f"Time on {days.dates[day]:%a %d %b %Y} ({days.starts.tz})",
        ),
    )
