"""Price, power and voltage over time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cosim.errors import InputError
from cosim.figures.compared import first_result, has_base_load
from cosim.figures.style import PAGE_WIDE, legend_above, line_styles, new_figure, styled
from cosim.figures.time_axis import label_in_local_time, plot_steps
from cosim.results.result import Result

_MOST_STEPS_WITH_DASHES = 500  # in a longer run, dashes would blur
_THIN_SOLID_LINE = {"linestyle": "-", "linewidth": 0.6}
_LIMIT_LINE: dict[str, Any] = {"color": "black", "linestyle": ":"}
_LIGHT_GREY = "0.8"
_MEGAWATTS_FROM_KW = 2000  # a figure that reaches this power is drawn in MW
_NEAR_PU = 0.05  # an end of the voltage band that is further from the lines is not drawn


@dataclass(frozen=True)
class _PowerUnit:
    symbol: str
    kw: float


@styled()
def price(results: Mapping[str, Result]) -> Figure:
    """Draw the price of energy over time.

    Parameters
    ----------
    results
        Runs of one scenario, by name. The first one's price is drawn.

    Returns
    -------
    Figure
        One column wide.
    """
    first = first_result(results)
    figure, (axes,) = new_figure(height_inches=2.0)
    plot_steps(axes, first, first.steps.price, color="black")
    axes.set_ylabel(f"Price ({first.currency}/kWh)" if first.currency else "Price per kWh")
    label_in_local_time(axes, first)
    return figure


@styled()
def load(results: Mapping[str, Result]) -> Figure:
    """Draw the base load, and the total under each controller. With no base load, this is the same as `charging`.

    Parameters
    ----------
    results
        Runs of one scenario, by the name to show.

    Returns
    -------
    Figure
        Two columns wide.
    """
    first = first_result(results)
    if not has_base_load(first):
        return charging(results)
    base_kw = first.steps.base_load_kw
    total_kw = {name: base_kw + result.steps.power_kw for name, result in results.items()}
    unit = _unit_for(total_kw)

    figure, (axes,) = new_figure(columns=PAGE_WIDE, height_inches=2.8)
    base_width = 1 if _is_long(first) else 3
    plot_steps(axes, first, base_kw / unit.kw, color=_LIGHT_GREY, linewidth=base_width, label="base load")
    _plot_limit(axes, first, base_kw + first.steps.site_limit_kw, unit, label="base load + site limit")
    _plot_controllers(axes, results, total_kw, unit)
    axes.set_ylabel(f"Total load ({unit.symbol})")
    label_in_local_time(axes, first)
    legend_above(figure, axes)
    return figure


@styled()
def charging(results: Mapping[str, Result]) -> Figure:
    """Draw the fleet's power alone under each controller, and the site limit if there is one.

    Parameters
    ----------
    results
        Runs of one scenario, by the name to show.

    Returns
    -------
    Figure
        Two columns wide.
    """
    first = first_result(results)
    fleet_kw = {name: result.steps.power_kw for name, result in results.items()}
    unit = _unit_for(fleet_kw)

    figure, (axes,) = new_figure(columns=PAGE_WIDE, height_inches=2.8)
    _plot_limit(axes, first, first.steps.site_limit_kw, unit, label="site limit")
    _plot_controllers(axes, results, fleet_kw, unit)
    axes.axhline(0, color=_LIGHT_GREY, linewidth=0.5, zorder=0)
    axes.set_ylabel(f"Charging power ({unit.symbol})")
    label_in_local_time(axes, first)
    legend_above(figure, axes)
    return figure


@styled()
def voltage(results: Mapping[str, Result]) -> Figure:
    """Draw the lowest and the highest voltage of any bus, with the ends of the band that they come near.

    Parameters
    ----------
    results
        Runs of one scenario, by the name to show.

    Returns
    -------
    Figure
        Two columns wide.

    Raises
    ------
    InputError
        If the runs had no grid.
    """
    first = first_result(results)
    if first.grid_tables is None:
        raise InputError("These results have no grid, so there is no voltage to draw.")
    figure, (axes,) = new_figure(columns=PAGE_WIDE, height_inches=2.6)
    for name, style in _controller_styles(results).items():
        result = results[name]
        highest_pu = np.fmax.reduce(result.voltage_pu.to_numpy(), axis=1)  # fmax passes over NaN
        plot_steps(axes, first, result.steps.min_voltage_pu, label=name, **style)
        plot_steps(axes, first, pd.Series(highest_pu), **style)
    _plot_near_band_ends(axes, first.grid_tables.band_pu)
    axes.set_ylabel("Lowest and highest voltage (p.u.)")
    label_in_local_time(axes, first)
    legend_above(figure, axes)
    return figure


def _unit_for(power_kw: Mapping[str, pd.Series]) -> _PowerUnit:
    largest_kw = max(series.abs().max() for series in power_kw.values())
    if largest_kw >= _MEGAWATTS_FROM_KW:
        return _PowerUnit("MW", kw=1000)
    return _PowerUnit("kW", kw=1)


def _plot_limit(axes: Axes, result: Result, limit_kw: pd.Series, unit: _PowerUnit, label: str) -> None:
    """Draw a limit in the steps in which it is finite, if there are any."""
    finite_kw = limit_kw.replace(np.inf, np.nan)
    if finite_kw.notna().any():
        plot_steps(axes, result, finite_kw / unit.kw, label=label, **_LIMIT_LINE)


def _plot_controllers(
    axes: Axes, results: Mapping[str, Result], power_kw: Mapping[str, pd.Series], unit: _PowerUnit
) -> None:
    first = first_result(results)
    for name, style in _controller_styles(results).items():
        line = plot_steps(axes, first, power_kw[name] / unit.kw, label=name, **style)
        if results[name].summary["diverged_steps"]:
            _mark_diverged_steps(line, results[name])


def _mark_diverged_steps(line: Line2D, result: Result) -> None:
    diverged_steps = np.flatnonzero(result.steps.diverged).tolist()
    line.set(marker="x", markevery=diverged_steps)
    line.set_label(f"{line.get_label()} (×: load flow diverged)")


def _plot_near_band_ends(axes: Axes, band_pu: Sequence[float]) -> None:
    bottom_pu, top_pu = axes.get_ylim()
    near_ends_pu = [end_pu for end_pu in band_pu if bottom_pu - _NEAR_PU < end_pu < top_pu + _NEAR_PU]
    lines = [axes.axhline(end_pu, **_LIMIT_LINE) for end_pu in near_ends_pu]
    if lines:
        lines[0].set_label("limit")  # one entry in the legend serves both


def _controller_styles(results: Mapping[str, Result]) -> dict[str, dict[str, Any]]:
    styles = line_styles(results)
    if _is_long(first_result(results)):
        return {name: style | _THIN_SOLID_LINE for name, style in styles.items()}
    return styles


def _is_long(result: Result) -> bool:
    return len(result.steps) > _MOST_STEPS_WITH_DASHES
