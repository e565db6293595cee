"""Figures of many runs."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cosim.figures.style import legend_above, line_styles, new_figure, styled


@styled()
def sweep_figure(table: pd.DataFrame, key: str, measures: Mapping[str, str]) -> Figure:
    """A panel for each column in `measures`, under its label: the mean against `key`, and the range of its rows."""
    across = 2 if len(measures) in (2, 4) else min(len(measures), 3)
    down = -(-len(measures) // across)
    figure, panels = new_figure(2, 1.9 * down + 0.5, ncols=across, nrows=down)
    is_number = pd.api.types.is_numeric_dtype(table[key]) and table[key].dtype != bool
    place, values = pd.factorize(table[key], sort=is_number)
    styles = line_styles(table.controller.unique())
    for axes, (column, label) in zip(panels, measures.items(), strict=False):
        for number, (name, style) in enumerate(styles.items()):
            own = (table.controller == name).to_numpy()
            spread = table[column][own].astype(float).groupby(place[own]).agg(["mean", "min", "max"])
            if is_number:
                at = values[spread.index].to_numpy(float)
                axes.fill_between(at, spread["min"], spread["max"], color=style["color"], alpha=0.2, linewidth=0)
            else:  # nothing lies between two words
                at, style = spread.index + 0.12 * (number - (len(styles) - 1) / 2), style | {"linestyle": "none"}
                axes.vlines(at, spread["min"], spread["max"], color=style["color"])
            axes.plot(at, spread["mean"], marker="osD^v"[number % 5], markersize=3, label=name, **style)
        axes.set(xlabel=key, ylabel=label, **({} if table[column].any() else {"ylim": (0, 1)}))
        if not is_number:
            axes.set_xticks(
                range(len(values)), [Path(str(value)).name[:16] for value in values], rotation=30 * (len(values) > 3)
            )
            axes.set_xlim(-0.5, len(values) - 0.5)
        else:
            axes.xaxis.set_major_locator(MaxNLocator(4, integer=pd.api.types.is_integer_dtype(table[key])))
    for axes in panels[len(measures) :]:
        axes.set_axis_off()
    legend_above(figure, panels[0])
    return figure


@styled()
def capacity_figure(capacity: pd.DataFrame) -> Figure:
    styles = line_styles(capacity.controller.unique())
    figure, (axes,) = new_figure(2, 0.7 + 0.35 * len(styles))
    for place, (name, style) in enumerate(styles.items()):
        own = capacity[capacity.controller == name]
        vehicles, capped = own.vehicles.to_numpy(float), own.fails_at.isna().to_numpy()
        axes.barh(place, np.median(vehicles), 0.6, color=style["color"], alpha=0.6)
        for chosen, marker in ((~capped, "o"), (capped, ">")):
            axes.plot(
                vehicles[chosen], np.full(chosen.sum(), place), marker, color="black", markersize=4, clip_on=False
            )
    axes.set_yticks(range(len(styles)), list(styles))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="Vehicles hosted", xlim=(0, 1.05 * max(capacity.vehicles.max(), 1)), ylim=(len(styles) - 0.5, -0.5))
    return figure
