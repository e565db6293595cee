"""How heavily the grid's branches are loaded, and where."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure

from cosim.errors import InputError
from cosim.figures.style import legend_above, line_styles, new_figure, styled
from cosim.phrases import count
from cosim.results.result import Result

_BIN_PERCENT, _LAST_BIN_PERCENT = 5, 200
_MAP_EDGES_PERCENT = (0, 80, 100, 110, 150)
_MAP_COLOURS = ("#C4CBD1", "#56B4E9", "#E6B800", "#D55E00", "#5A0A3C")


def loading_day(results: Mapping[str, Result]) -> Figure:
    """The distribution of each branch's mean loading over the run."""
    return _distribution(results, lambda result: result.loading_percent.mean(), "Mean loading over the run (%)")


def loading_peak(results: Mapping[str, Result]) -> Figure:
    """The distribution of each branch's mean loading over the four steps of highest fleet power."""
    return _distribution(
        results, lambda result: result.loading_at_peak_percent, "Mean loading in the four peak steps (%)"
    )


@styled()
def _distribution(results: Mapping[str, Result], measure: Callable[[Result], pd.Series], label: str) -> Figure:
    if not len(next(iter(results.values())).branches):
        raise InputError("These results have no grid, so there is no loading to draw.")
    loadings = {name: measure(result) for name, result in results.items()}
    figure, (axes,) = new_figure()
    highest = max(loading.fillna(0).max() for loading in loadings.values())
    edges = np.arange(0, np.clip(highest, 110, _LAST_BIN_PERCENT) + _BIN_PERCENT + 1, _BIN_PERCENT)
    branches = max(len(loading) for loading in loadings.values())
    for name, style in line_styles(loadings).items():
        counts = np.histogram(loadings[name].dropna().clip(upper=_LAST_BIN_PERCENT), edges)[0]
        share = np.maximum(100 * counts / max(counts.sum(), 1), 1e-9)  # empty bins fall below the logarithmic axis
        axes.plot(edges, np.append(share, 1e-9), drawstyle="steps-post", label=_label(name, results[name]), **style)
    axes.axvline(100, color="0.6", linewidth=0.6, zorder=0)
    axes.set(yscale="log", ylim=(min(50 / branches, 1), 120), xlim=(0, edges[-1] + 2), xlabel=label)
    axes.set_ylabel(f"Branches in each {_BIN_PERCENT}-point bin (%)")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")
    if highest > _LAST_BIN_PERCENT:
        ticks = range(0, _LAST_BIN_PERCENT + 1, 50)
        axes.set_xticks(ticks, [*map(str, ticks[:-1]), f"≥{_LAST_BIN_PERCENT}"])
    legend_above(figure, axes)
    return figure


def has_map(result: Result) -> bool:
    return len(result.branches) > 0 and bool(np.isfinite(_ends(result)).all(axis=(1, 2)).any())


@styled()
def grid_map(results: Mapping[str, Result]) -> Figure:
    """Each branch coloured by its worst loading, a panel for each controller. Transformers are dots."""
    first = next(iter(results.values()))
    if not has_map(first):
        raise InputError("These results have no grid with coordinates, so there is no map to draw.")
    ends, is_line = _ends(first), first.branches.index.str.startswith("line")
    x, y = first.buses.x, first.buses.y
    in_degrees = x.abs().max() <= 180 and y.abs().max() <= 85 and max(x.max() - x.min(), y.max() - y.min()) < 3
    across = 2 if len(results) == 4 else min(len(results), 3)
    down = -(-len(results) // across)
    figure, panels = new_figure(min(across, 2), (2.5 if across == 3 else 3.2) * down + 0.6, ncols=across, nrows=down)
    width = float(np.clip(40 / np.sqrt(len(ends)), 0.3, 1.5))
    for axes in panels:
        axes.set_axis_off()
    for axes, (name, result) in zip(panels, results.items(), strict=False):
        worst = np.fmax.reduce(result.loading_percent.to_numpy(), axis=0)
        grade = np.digitize(np.nan_to_num(worst), _MAP_EDGES_PERCENT[1:], right=True)
        for number, colour in enumerate(_MAP_COLOURS):  # the worst are drawn last, and thicker
            lines = np.pad(ends[(grade == number) & is_line], ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
            thickness = width * (1 if number == 0 else 2)
            axes.plot(*lines.reshape(-1, 2).T, color=colour, linewidth=thickness, solid_capstyle="round")
            dots = ends[(grade == number) & ~is_line, 1].T
            axes.plot(*dots, "o", color=colour, markersize=2.5 * thickness, markeredgewidth=0)
        axes.set_aspect(1 / np.cos(np.radians(y.mean())) if in_degrees else 1, adjustable="datalim")
        axes.set_title(f"{_label(name, result)}\n{(worst > 110).sum():,} of {len(worst):,} branches above 110 %")
    colours = ListedColormap(_MAP_COLOURS)
    scale = ScalarMappable(BoundaryNorm(_MAP_EDGES_PERCENT, colours.N, extend="max"), colours)
    figure.colorbar(scale, ax=panels, location="bottom", shrink=0.6, aspect=35, label="Worst loading in any step (%)")
    return figure


def _label(name: str, result: Result) -> str:
    diverged = result.summary["diverged_steps"]
    return f"{name} (without {count(diverged, 'diverged step')})" if diverged else name


def _ends(result: Result) -> np.ndarray:
    """Branches × their two ends × (x, y)."""
    points = result.buses[["x", "y"]]
    return np.stack([points.loc[result.branches[end]].to_numpy() for end in ("from_bus", "to_bus")], axis=1)
