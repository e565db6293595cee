"""Results as figures that are fit for a paper. Each function takes {name: result} and returns a matplotlib Figure."""

from collections.abc import Mapping
from pathlib import Path

from cosim.figures.grid import grid_map, has_map, loading_day, loading_peak
from cosim.figures.series import charging, load, price, voltage
from cosim.figures.style import legend_above, line_styles, new_figure, save_figure, styled
from cosim.results.result import Result

__all__ = [
    "charging",
    "grid_map",
    "legend_above",
    "line_styles",
    "load",
    "loading_day",
    "loading_peak",
    "new_figure",
    "price",
    "save_figure",
    "save_figures",
    "styled",
    "voltage",
]


def save_figures(results: Mapping[str, Result], folder: str | Path) -> None:
    """Draw every figure that the results allow, as PNG and PDF."""
    first, drawings = next(iter(results.values())), {"price": price, "load": load}
    if "base_load_kw" in first.steps:
        drawings["charging"] = charging
    if len(first.branches):
        drawings |= {"loading_day": loading_day, "loading_peak": loading_peak, "voltage": voltage}
    if has_map(first):
        drawings["map"] = grid_map
    for name, draw in drawings.items():
        save_figure(draw(results), Path(folder) / name)
