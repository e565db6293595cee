"""The [fleet] section into a fleet, with its vehicles placed on the grid."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

import fleets
from cosim.clock import Clock
from cosim.errors import InputError, Report, blame, count
from cosim.settings import FleetSettings, Settings

if TYPE_CHECKING:
    from grids import Grid

_CARS_PER_SPOT = 2


def generate_fleet(settings: Settings, clock: Clock, grid: Grid | None, report: Report) -> fleets.Fleet:
    keys, homes, workplaces = settings.fleet, None, None
    if grid is not None:
        spots = _spots(grid)
        # The paper's grid has a spot for two cars at each end node. Elsewhere a load may stand for a whole district.
        two_each = settings.grid is not None and settings.grid.source == "bornholm"
        homes, workplaces = (
            _place(keys.vehicles, spots[chosen] if chosen.any() else spots, [settings.seed, 6, stream], two_each)
            for stream, chosen in enumerate((~spots.trade, spots.trade))
        )
        if two_each and keys.vehicles and max(np.bincount(homes).max(), np.bincount(workplaces).max()) > _CARS_PER_SPOT:
            report(f"There are more vehicles than spots for {_CARS_PER_SPOT}, so some end nodes have more.")
    trips = fleets.commuter_trips(
        keys.vehicles, clock.start, clock.end, settings.seed, homes, workplaces, keys.weekends
    )
    return fleets.from_trips(trips, clock.start, clock.end, _vehicle_type(keys), _battery(keys))


def fleet_from_table(
    table: pd.DataFrame, sessions: bool, settings: Settings, clock: Clock, grid: Grid | None, report: Report
) -> fleets.Fleet:
    keys = settings.fleet
    if grid is not None:
        _check_buses(table, grid, keys.source)
        table = _place_missing(table, sessions, grid, settings, report)
    with blame(keys.source, fleets.FleetError):
        if sessions:
            fleet = fleets.from_sessions(table, clock.start, clock.end, _vehicle_type(keys).power_kw)
        else:
            fleet = fleets.from_trips(table, clock.start, clock.end, _vehicle_type(keys), _battery(keys))

    noun, begins, ends = ("session", table.arrive, table.depart) if sessions else ("trip", table.depart, table.arrive)
    under_way = (begins < clock.start) & (ends > clock.start)
    outside = ((begins < clock.start) & ~under_way) | (begins >= clock.end)
    if under_way.any():
        energy_kwh = table.energy_kwh[under_way].sum()
        report(
            f"{keys.source}: left out {count(under_way.sum(), noun)} under way at the start ({energy_kwh:,.6g} kWh)."
        )
    if outside.any():
        span = f"{clock.start:%Y-%m-%d %H:%M} to {clock.end:%Y-%m-%d %H:%M}"
        report(f"{keys.source}: left out {outside.sum():,} of {count(len(table), noun)}, outside the run ({span}).")
    return fleet


def _vehicle_type(keys: FleetSettings) -> fleets.VehicleType:
    return fleets.VehicleType(
        capacity_kwh=keys.capacity_kwh,
        soc_min=keys.soc_min,
        soc_max=keys.soc_max,
        initial_soc=keys.initial_soc,
        charger_kw=keys.charger_kw,
        vehicle_kw=np.inf if keys.vehicle_kw is None else keys.vehicle_kw,
        discharge_kw=keys.discharge_kw,
    )


def _battery(keys: FleetSettings) -> fleets.Battery:
    if keys.battery == "linear":
        return fleets.LinearBattery(keys.efficiency)
    return fleets.CircuitBattery(fleets.CELLS[keys.battery])


def _spots(grid: Grid) -> pd.DataFrame:
    from cosim.build_grid import charging_spots

    return charging_spots(grid)


def _place(vehicles: int, spots: pd.DataFrame, seed: list[int], two_each: bool = False) -> np.ndarray:
    """Draw a bus for each vehicle, weighted by load. More vehicles leave the first ones where they were."""
    rng, buses, weight = np.random.default_rng(seed), spots.index.to_numpy(), spots.weight.to_numpy()
    if not two_each:
        return rng.choice(buses, vehicles, p=weight / weight.sum())
    buses, weight = np.repeat(buses, _CARS_PER_SPOT), np.repeat(weight, _CARS_PER_SPOT)
    rounds = rng.exponential(size=(vehicles // len(buses) + 1, len(buses))) / weight
    return buses[np.argsort(rounds, axis=1).ravel()[:vehicles]]


def _place_missing(table: pd.DataFrame, sessions: bool, grid: Grid, settings: Settings, report: Report) -> pd.DataFrame:
    columns = ["bus"] if sessions else ["from_bus", "to_bus"]
    if not sessions and any(column in table for column in columns):
        return table  # a blank bus in a table of trips is a stop with no plug
    bus = table["bus"] if "bus" in table else pd.Series(pd.NA, table.index, "Int64")
    if not bus.isna().any():
        return table
    in_order = table[bus.isna()].sort_values("arrive", kind="stable") if sessions else table
    owner = in_order.vehicle if "vehicle" in table else pd.Series(np.nan, in_order.index, object)
    number, owners = pd.factorize(owner.where(owner.notna(), in_order.index))
    drawn = _place(len(owners), _spots(grid), [settings.seed, 6, 2])[number]
    report(f"{settings.fleet.source}: placed {count(len(owners), 'vehicle')} with no bus at random, weighted by load.")
    return table.assign(**dict.fromkeys(columns, bus.fillna(pd.Series(drawn, in_order.index))))


def _check_buses(table: pd.DataFrame, grid: Grid, path: str) -> None:
    for column in (name for name in ("bus", "from_bus", "to_bus") if name in table):
        buses = table[column].dropna()
        for row, bus in buses[~buses.isin(grid.buses[grid.supplied])].items():
            cause = "has no supply: look for an open switch" if bus in grid.buses else "is not a bus of the grid"
            raise InputError(f"{path}, row {row}: {column} {bus} {cause}.")
