"""Scenarios and results in words and tables, for the command line."""

from collections.abc import Mapping

import numpy as np
from rich import box
from rich.table import Table

from cosim.errors import count
from cosim.keys import TRIP_PATTERNS
from cosim.results import Result
from cosim.scenario import Scenario

# A label, the summary's key, and its format. Rows that no controller has a value for are left out.
_ROWS = (
    ("Energy (kWh)", "energy_kwh", ",.1f"),
    ("Cost{currency}", "cost", ",.2f"),
    ("Of it, demand charge", "demand_cost", ",.2f"),
    ("Cost per kWh{currency}", "cost_per_kwh", ".5f"),
    ("Fleet's peak (kW)", "peak_kw", ",.1f"),
    ("Given back (kWh)", "discharged_kwh", ",.1f"),
    ("Capacity fade, mean (%)", "mean_fade_percent", ".4f"),
    ("Unmet energy (kWh)", "unmet_kwh", ",.1f"),
    ("Deferred past the end (kWh)", "deferred_kwh", ",.1f"),
    ("Extra left in batteries (kWh)", "surplus_kwh", ",.1f"),
    ("Steps over the site limit", "steps_over_site_limit", ","),
    ("Highest loading (%)", "max_loading_percent", ",.1f"),
    ("Branch-steps above 100 %", "overloaded_branch_steps", ","),
    ("  caused or worsened by vehicles", "added_overloaded_branch_steps", ","),
    ("Branches above 110 % at peak", "overloaded_share_at_peak", ".2%"),
    ("Lowest voltage (p.u.)", "min_voltage_pu", ".4f"),
    ("Bus-steps outside voltage band", "voltage_violation_bus_steps", ","),
    ("  caused or worsened by vehicles", "added_voltage_violation_bus_steps", ","),
    ("Diverged steps", "diverged_steps", ","),
)
_ONLY_ABOVE = dict.fromkeys(["deferred_kwh", "surplus_kwh", "discharged_kwh"], 0.05)
_ONLY_ABOVE |= dict.fromkeys(["demand_cost", "mean_fade_percent", "diverged_steps"], 0)


def comparison(results: Mapping[str, Result]) -> Table:
    first = next(iter(results.values()))
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    table.add_column(f"foresight: {first.summary['foresight']}")
    for name in results:
        table.add_column(name, justify="right", overflow="fold")
    for label, key, form in _ROWS:
        values = [result.summary[key] for result in results.values()]
        unlimited = key == "steps_over_site_limit" and np.isinf(first.steps.site_limit_kw).all()
        if not (
            unlimited
            or (key.startswith("added_") and not (first.summary["base"] or {}).get(key.removeprefix("added_")))
            or all(value is None for value in values)
            or (key in _ONLY_ABOVE and not any(value and value > _ONLY_ABOVE[key] for value in values))
        ):
            cells = ["–" if value is None else format(value, form) for value in values]
            table.add_row(label.format(currency=f" ({first.currency})" if first.currency else ""), *cells)
    if any(result.summary["diverged_steps"] for result in results.values()):
        table.caption = "Diverged steps are probably the worst, and the grid's figures leave them out."
    table.add_row("Run time (s)", *(f"{result.summary['seconds']['total']:.2f}" for result in results.values()))
    return table


def describe(scenario: Scenario) -> dict[str, str]:
    """What was understood of each part of the input."""
    settings, clock, fleet, grid = scenario.settings, scenario.clock, scenario.fleet, scenario.grid
    stays, keys = fleet.stopovers, settings.fleet
    energy_kwh = (stays.trip_kwh + stays.deferrable_kwh).sum() - fleet.sessions * fleet.vehicles.initial_kwh.sum()
    if fleet.sessions:
        vehicles = f"{count(len(stays), 'session')} of {energy_kwh:,.1f} kWh in all"
    else:
        vehicles = f"{count(len(fleet.vehicles), 'vehicle')} that drive {energy_kwh:,.1f} kWh between "
        vehicles += f"{count(len(stays), 'stopover')}; batteries of {_span(fleet.vehicles.capacity_kwh, 'g')} kWh"
    if keys.managed_share < 1:
        vehicles += f"; {fleet.vehicles.managed.sum():,} managed"
    price, limit_kw, unit = scenario.tariff.price, scenario.site_limit_kw, f"{scenario.currency} per kWh".strip()
    source = f"{settings.prices.source}" + (f', column "{settings.prices.column}"' if settings.prices.column else "")
    kinds = ", ".join(keys.types) if keys.types and keys.source in TRIP_PATTERNS else keys.source
    parts = {
        "Time": f"{clock.start:%Y-%m-%d %H:%M} to {clock.end:%Y-%m-%d %H:%M} ({settings.timezone}), "
        f"{count(clock.steps, 'step')} of {settings.step_minutes} minutes",
        "Fleet": f"{kinds}: {vehicles}; charging at up to {stays.power_kw.max(initial=0):g} kW",
        "Prices": f"{source}: {_span(price, '.4g')} {unit}, mean {price.mean():.4g}",
        "Site limit": "none" if np.isinf(limit_kw).all() else f"{_span(limit_kw, ',.6g')} kW",
        "Grid": "none",
        "Foresight": settings.foresight,
    }
    if most_kw := fleet.discharge_guarantee[1].max(initial=0):
        parts["Fleet"] += f", discharging at up to {most_kw:g} kW"
    if charge := settings.prices.demand_charge:
        parts["Prices"] += f"; {charge:g} per kW of each {settings.prices.demand_period}'s peak"
    if grid is None and settings.base_load is not None:
        parts["Base load"] = f"{settings.base_load.source}: {_span(scenario.base_load_kw, ',.1f')} kW"
    if grid is not None and settings.grid is not None:
        parts["Grid"] = (
            f"{settings.grid.source}: {count(len(grid.buses), 'bus')}, {count(len(grid.branch_table), 'branch')}; "
            f"base load {_span(grid.base_load_kw, ',.1f')} kW ({settings.grid.profile})"
        )
    return parts


def _span(values: np.ndarray, form: str) -> str:
    return " to ".join(dict.fromkeys([format(values.min(), form), format(values.max(), form)])) if len(values) else "0"
