"""An axis in the scenario's local time, and values that hold for a step each."""

from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from cosim.results.result import Result

_NARROW_PIXELS = 500  # between one column and two, at matplotlib's 100 pixels to the inch
_FEWEST_TICKS = 3
_MOST_TICKS = 12
_MOST_TICKS_IF_NARROW = 7

# For ticks that are years, months, days, hours, minutes and seconds apart.
_TICK_FORMATS = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M"]
# The same for a tick at which the next larger unit turns: among hours, midnight shows the date.
_TICK_FORMATS_AT_TURN = ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]


def plot_steps(axes: Axes, result: Result, values: pd.Series, **style: Any) -> Line2D:
    """Draw a value for each of the result's steps as stairs, and fit the axis to the run."""
    starts_utc = result.steps.index.tz_localize(None)
    starts_days = dates.date2num(starts_utc.to_numpy())  # matplotlib counts time in days
    end_days = starts_days[-1] + result.step_hours / dates.HOURS_PER_DAY
    axes.set_xlim(starts_days[0], end_days)

    edges_days = np.append(starts_days, end_days)
    heights = np.append(values, values.iloc[-1])  # the last value holds until the end
    (line,) = axes.plot(edges_days, heights, drawstyle="steps-post", **style)
    return line


def label_in_local_time(axes: Axes, result: Result) -> None:
    """Give the x axis its ticks and its label, by the wall clock of the result's time zone."""
    zone = ZoneInfo(result.timezone)
    is_narrow = axes.figure.bbox.width < _NARROW_PIXELS
    most_ticks = _MOST_TICKS_IF_NARROW if is_narrow else _MOST_TICKS
    locator = dates.AutoDateLocator(zone, minticks=_FEWEST_TICKS, maxticks=most_ticks)
    formatter = dates.ConciseDateFormatter(
        locator, zone, formats=_TICK_FORMATS, zero_formats=_TICK_FORMATS_AT_TURN, show_offset=False
    )
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(formatter)

    start = result.steps.index[0].tz_convert(zone)
    axes.set_xlabel(f"Time from {start:%d %b %Y} ({result.timezone})")
