"""Price and load over time."""

from collections.abc import Mapping
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cosim.errors import InputError
from cosim.figures.style import legend_above, line_styles, new_figure, styled
from cosim.results.result import Result


@styled()
def price(results: Mapping[str, Result]) -> Figure:
    first = next(iter(results.values()))
    figure, (axes,) = new_figure(height_inches=2.0)
    _plot_steps(axes, first, first.steps.price, color="black")
    axes.set_ylabel(f"Price ({first.currency}/kWh)" if first.currency else "Price per kWh")
    _local_clock(axes, first)
    return figure


def load(results: Mapping[str, Result]) -> Figure:
    """The base load, and the total under each controller. With no base load, the fleet's power alone."""
    return _power(results, has_base="base_load_kw" in next(iter(results.values())).steps)


def charging(results: Mapping[str, Result]) -> Figure:
    """The fleet's power alone."""
    return _power(results, has_base=False)


@styled()
def _power(results: Mapping[str, Result], has_base: bool) -> Figure:
    first = next(iter(results.values()))
    limit_kw, base_kw = first.steps.site_limit_kw.replace(np.inf, np.nan), first.steps.base_load_kw if has_base else 0.0
    dense = {"linestyle": "-", "linewidth": 0.6} if len(first.steps) > 500 else {}  # dashes would blur
    largest_kw = max((result.steps.power_kw + base_kw).abs().max() for result in results.values())
    unit, kw = ("MW", 1000) if largest_kw >= 2000 else ("kW", 1)
    figure, (axes,) = new_figure(columns=2, height_inches=2.8)
    if has_base:
        _plot_steps(axes, first, base_kw / kw, color="0.8", linewidth=1 if dense else 3, label="base load")
    if limit_kw.notna().any():
        label = "base load + site limit" if has_base else "site limit"
        _plot_steps(axes, first, (base_kw + limit_kw) / kw, color="black", linestyle=":", label=label)
    for name, style in line_styles(results).items():
        line = _plot_steps(axes, first, (base_kw + results[name].steps.power_kw) / kw, label=name, **style | dense)
        if results[name].summary["diverged_steps"]:
            line.set(marker="x", markevery=np.flatnonzero(results[name].steps.diverged).tolist())
            line.set_label(f"{name} (×: load flow diverged)")
    axes.set_ylabel(f"{'Total load' if has_base else 'Charging power'} ({unit})")
    if not has_base:
        axes.axhline(0, color="0.8", linewidth=0.5, zorder=0)
    _local_clock(axes, first)
    legend_above(figure, axes)
    return figure


@styled()
def voltage(results: Mapping[str, Result]) -> Figure:
    """The lowest and the highest voltage of any bus, with the ends of the band that they come near."""
    first = next(iter(results.values()))
    if first.grid_tables is None:
        raise InputError("These results have no grid, so there is no voltage to draw.")
    figure, (axes,) = new_figure(columns=2, height_inches=2.6)
    dense = {"linestyle": "-", "linewidth": 0.6} if len(first.steps) > 500 else {}
    for name, style in line_styles(results).items():
        highest_pu = pd.Series(np.fmax.reduce(results[name].voltage_pu.to_numpy(), axis=1))
        _plot_steps(axes, first, results[name].steps.min_voltage_pu, label=name, **style | dense)
        _plot_steps(axes, first, highest_pu, **style | dense)
    low, high = axes.get_ylim()
    for number, limit_pu in enumerate(limit for limit in first.grid_tables.band_pu if low - 0.05 < limit < high + 0.05):
        axes.axhline(limit_pu, color="black", linestyle=":", **({} if number else {"label": "limit"}))
    axes.set_ylabel("Lowest and highest voltage (p.u.)")
    _local_clock(axes, first)
    legend_above(figure, axes)
    return figure


def _plot_steps(axes: Axes, result: Result, values: pd.Series, **style: Any) -> Any:
    starts = dates.date2num(result.steps.index.tz_localize(None).to_numpy())
    edges = np.append(starts, starts[-1] + result.step_hours / 24)
    axes.set_xlim(edges[0], edges[-1])
    return axes.plot(edges, np.append(values, values.iloc[-1]), drawstyle="steps-post", **style)[0]


def _local_clock(axes: Axes, result: Result) -> None:
    zone = ZoneInfo(result.timezone)
    locator = dates.AutoDateLocator(zone, minticks=3, maxticks=7 if axes.figure.bbox.width < 500 else 12)
    axes.xaxis.set_major_locator(locator)
    labels = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M"]
    at_turn = ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]
    axes.xaxis.set_major_formatter(
        dates.ConciseDateFormatter(locator, zone, labels, zero_formats=at_turn, show_offset=False)
    )
    axes.set_xlabel(f"Time from {result.steps.index[0].tz_convert(zone):%d %b %Y} ({result.timezone})")
