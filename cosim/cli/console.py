"""What the commands share: their options, and how they print. Names from users' files stay text."""

import re
import sys
from functools import partial
from typing import Annotated

import numpy as np
import pandas as pd
import typer
from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table

from cosim.config.schema import TRIP_PATTERNS
from cosim.phrases import count
from cosim.scenario.scenario import Scenario

_console = partial(Console, markup=False, highlight=False, emoji=False)

ScenarioName = Annotated[str, typer.Argument(metavar="SCENARIO", help="A built-in scenario's name, or a TOML file.")]
Controllers = Annotated[
    list[str] | None,
    typer.Option("-c", "--controller", help="A built-in name, file.py:Class or module:Class. Can be repeated."),
]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, such as fleet.vehicles=1000. Can be repeated."),
]


def plain(text: object) -> str:
    """Control characters, with which a name could drive the terminal, are shown and not obeyed."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], str(text))


def say(text: str) -> None:
    print(plain(text), file=sys.stderr, flush=True)


def print_table(cells: pd.DataFrame) -> None:
    table, console = Table(box=box.SIMPLE_HEAD, pad_edge=False), _console()
    for place, name in enumerate(cells.columns):
        table.add_column(plain(name), justify="right" if place else "left", overflow="fold")
    for row in cells.itertuples(index=False):
        table.add_row(*map(plain, row))
    console.width = console.width if console.is_terminal else 1000  # a file or a pipe has no edge to fold at
    console.print(table)


def progress_bar() -> Progress:
    columns = TextColumn("{task.description:<12}", markup=False), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    return Progress(*columns, console=_console(stderr=True), redirect_stdout=False)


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
    if most_kw := fleet.discharge_guarantee.power_kw.max(initial=0):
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
