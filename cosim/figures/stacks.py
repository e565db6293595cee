"""Parts of a whole, stacked over time, in a row of panels for each controller."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from cosim.figures.abscissas import Abscissa, each_step, one_day, time_of_day
from cosim.figures.compared import is_long
from cosim.figures.local_days import local_days
from cosim.figures.strips import both_ends
from cosim.figures.style import is_labelled, legend_of
from cosim.results.result import Result


@dataclass(frozen=True)
class Layer:
    """One part of a stack."""

    label: str
    colour: str
    values: np.ndarray  # for each step; what is negative is stacked below zero


@dataclass(frozen=True)
class Period:
    """The time that a column of panels shows."""

    abscissa: Abscissa
    heading: str = ""


def periods(result: Result, badness: np.ndarray, words: str) -> list[Period]:
    """The whole run or, if it is long, its mean day and its worst.

    The worst day has the highest `badness`, which is controllers × steps. `words` follow "The day with".
    """
    if not is_long(result):
        return [Period(each_step(result))]
    days = local_days(result)
    highest = days.by_day(badness.max(axis=0), "max")
    slices = np.bincount(days.day)
    worst = int(np.where(np.isclose(highest, highest.max()), slices, 0).argmax())  # of equals, a whole day
    return [Period(time_of_day(result), "The mean day"), Period(one_day(days, worst), f"The day with {words}")]


def plot_stack(axes: Axes, layers: Sequence[Layer], abscissa: Abscissa) -> None:
    """Stack the layers' means outwards from zero. Each sign has its own mean, so that the two do not cancel."""
    places = both_ends(abscissa.edges)
    for side in (np.maximum, np.minimum):
        inner = np.zeros(len(places))
        for layer in layers:
            part = side(layer.values, 0)
            if part.any():
                outer = inner + abscissa.summarise(part, "mean").repeat(2)
                axes.fill_between(places, inner, outer, color=layer.colour, linewidth=0, label=layer.label)
                inner = outer
    axes.set_xlim(places[0], places[-1])


def label_periods(panels: np.ndarray, shown: Sequence[Period]) -> None:
    """Give each column of the panels its heading and its x axis."""
    for column, period in zip(panels.T, shown, strict=True):
        column[0].set_title(period.heading, loc="right", style="italic", pad=3, y=1)
        period.abscissa.label(column[-1])


def add_legend(figure: Figure, layers: Sequence[Layer], panels: np.ndarray) -> None:
    """An entry for each layer that is not zero throughout, and for each label among the panels' lines."""
    keys: dict[str, Artist] = {
        layer.label: Patch(color=layer.colour, linewidth=0, label=layer.label) for layer in layers if layer.values.any()
    }
    keys |= {line.get_label(): line for axes in panels.flat for line in axes.get_lines() if is_labelled(line)}
    if keys:
        legend_of(figure, list(keys.values()))
