"""Where on the grid vehicles plug in."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cosim.config.schema import Settings
from cosim.errors import InputError
from cosim.notes import Report
from cosim.phrases import count

if TYPE_CHECKING:
    from grids import Grid

_CARS_PER_SPOT = 2
HOMES, WORKPLACES, ANYWHERE = range(3)


def draw_buses(vehicles: int, kind: int, grid: Grid, settings: Settings, report: Report) -> np.ndarray:
    """A bus for each vehicle, weighted by load. More vehicles leave the first ones where they were."""
    if named := settings.fleet.buses:
        check_buses(pd.Series(named), grid, "fleet.buses: bus")
        return np.resize(named, vehicles)
    spots, rng = _spots(grid), np.random.default_rng([settings.seed, 6, kind])
    chosen = (~spots.trade, spots.trade, spots.weight > 0)[kind]
    spots = spots[chosen] if chosen.any() else spots
    buses, weight = spots.index.to_numpy(), spots.weight.to_numpy()
    # The paper's grid has a spot for two cars at each end node. Elsewhere a load may stand for a whole district.
    if kind == ANYWHERE or settings.grid is None or settings.grid.source != "bornholm":
        return rng.choice(buses, vehicles, p=weight / weight.sum())
    buses, weight = np.repeat(buses, _CARS_PER_SPOT), np.repeat(weight, _CARS_PER_SPOT)
    if vehicles > len(buses):
        report(f"There are more vehicles than spots for {_CARS_PER_SPOT}, so some end nodes have more.")
    rounds = rng.exponential(size=(vehicles // len(buses) + 1, len(buses))) / weight
    return buses[np.argsort(rounds, axis=1).ravel()[:vehicles]]


def place_table(table: pd.DataFrame, sessions: bool, grid: Grid, settings: Settings, report: Report) -> pd.DataFrame:
    """Check a table's buses, and give one to each charger or vehicle that has none."""
    path, columns = settings.fleet.source, ["bus"] if sessions else ["from_bus", "to_bus"]
    for column in (name for name in columns if name in table):
        check_buses(table[column].dropna(), grid, f"{path}, row {{row}}: {column}")
    if not sessions and any(column in table for column in columns):
        return table  # a blank bus in a table of trips is a stop with no plug
    bus = table.get("bus" if sessions else "home_bus", pd.Series(pd.NA, table.index, "Int64"))
    check_buses(bus.dropna(), grid, f"{settings.fleet.vehicle_table}: bus")
    if not bus.isna().any():
        return table.assign(**dict.fromkeys(columns, bus))
    in_order = table[bus.isna()].sort_values("arrive", kind="stable") if sessions else table
    noun = "charger" if sessions and "charger" in table else "vehicle"
    owner = in_order[noun] if noun in table else pd.Series(np.nan, in_order.index, object)
    number, owners = pd.factorize(owner.where(owner.notna(), in_order.index))
    drawn = draw_buses(len(owners), ANYWHERE, grid, settings, report)[number]
    rule = "on fleet.buses in turn" if settings.fleet.buses else "at random, weighted by load"
    report(f"{path}: placed {count(len(owners), noun)} with no bus {rule}.")
    return table.assign(**dict.fromkeys(columns, bus.fillna(pd.Series(drawn, in_order.index))))


def check_buses(buses: pd.Series, grid: Grid, place: str) -> None:
    for row, bus in buses[~buses.isin(grid.buses[grid.supplied])].items():
        cause = "has no supply: look for an open switch" if bus in grid.buses else "is not a bus of the grid"
        raise InputError(f"{place.replace('{row}', str(row))} {bus} {cause}.")


def _spots(grid: Grid) -> pd.DataFrame:
    """The supplied buses with load: each one's `weight`, and whether most of its load is a `trade`."""
    loads = grid.net.load
    loads = loads[loads.in_service & (loads.p_mw > 0) & (grid.nodes(loads.bus.to_numpy()) >= 0)]
    if loads.empty:
        raise InputError(
            "grid.source: net.load has no supplied row, so vehicles cannot be placed by load. Set fleet.buses."
        )
    trade = loads.profile.astype(str).str.match("g[0-6]", case=False) if "profile" in loads else False
    sums = pd.DataFrame({"weight": loads.p_mw, "trade": loads.p_mw * trade}).groupby(loads.bus.astype(np.int64)).sum()
    return sums.assign(trade=sums.trade > sums.weight / 2)
