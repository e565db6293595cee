"""The [fleet] section into a fleet, with its vehicles placed on the grid."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

import fleets
from cosim.arrivals import Arrivals, learn_arrivals
from cosim.clock import Clock
from cosim.errors import InputError, Report, blame, count, some
from cosim.readers.mobility import read_fleet_file
from cosim.settings import FleetSettings, Settings

if TYPE_CHECKING:
    from grids import Grid

_CARS_PER_SPOT = 2


Learner = Callable[[Report], Arrivals | None]


def commuter_fleet(settings: Settings, clock: Clock, grid: Grid | None, report: Report) -> tuple[fleets.Fleet, Learner]:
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
    fleet = fleets.from_trips(trips, clock.start, clock.end, _vehicle_type(keys), _battery(keys))
    return fleet, partial(_learn_from_commuters, settings, clock.start)


def _learn_from_commuters(settings: Settings, start: pd.Timestamp, report: Report) -> Arrivals | None:
    keys = settings.fleet
    past = fleets.commuter_trips(
        keys.vehicles, start - pd.Timedelta(weeks=2), start, settings.seed, weekends=keys.weekends
    )
    return learn_arrivals(past, False, start, _vehicle_type(keys), _battery(keys), report)


def markov_fleet(settings: Settings, clock: Clock, grid: Grid | None, report: Report) -> tuple[fleets.Fleet, Learner]:
    keys, kind, battery = settings.fleet, _vehicle_type(settings.fleet), _battery(settings.fleet)
    chain = fleets.MarkovChain.commuting() if keys.fit is None else _fit_chain(Path(keys.fit), settings, report)
    stays = chain.sample_stays(keys.vehicles, clock.start, clock.end, settings.seed)
    arrival_soc = np.random.default_rng([settings.seed, 11]).uniform(*keys.soc_on_arrival, len(stays))
    stays = stays.assign(arrival_soc=arrival_soc, target_soc=keys.soc_wanted)
    if grid is not None:
        stays["bus"] = _place(keys.vehicles, _spots(grid), [settings.seed, 6, 2])[stays.index]
    fleet = fleets.from_stays(stays.reset_index(drop=True), clock.start, clock.end, kind, battery)

    low_kwh, high_kwh, pack_kwh = np.array([[keys.soc_min], [keys.soc_max], [1]]) * keys.capacity_kwh
    efficiency = float(battery.guarantee(low_kwh, high_kwh, pack_kwh, np.array([kind.power_kw]))[0][0])
    need_kwh, room_kwh = (
        max(soc - float(np.mean(keys.soc_on_arrival)), 0) * keys.capacity_kwh / efficiency
        for soc in (keys.soc_wanted, keys.soc_max)
    )
    return fleet, partial(_known, Arrivals(chain, keys.vehicles, need_kwh, room_kwh, kind.power_kw, settings.timezone))


def _known(arrivals: Arrivals, report: Report) -> Arrivals:
    return arrivals


def _fit_chain(path: Path, settings: Settings, report: Report) -> fleets.MarkovChain:
    table, sessions = read_fleet_file(path, settings.timezone, settings.fleet, settings.fleet.kwh_per_km, report)
    times = pd.concat([table.arrive, table.depart]).dt.tz_convert(settings.timezone)
    if table.empty or times.max() - times.min() < pd.Timedelta(days=1):
        raise InputError(f"fleet.fit: {path} covers less than a day, which is too little to fit a chain to.")
    with blame(path, fleets.FleetError):
        if sessions:
            return fleets.MarkovChain.fit_sessions(table, times.min(), times.max())[0]
        return fleets.MarkovChain.fit_trips(table, times.min(), times.max())


def with_drivers(fleet: fleets.Fleet, settings: Settings, clock: Clock) -> fleets.Fleet:
    """Choose who is managed, and who declares too late a departure. A later arrival never changes an earlier choice."""
    keys, stays = settings.fleet, fleet.stopovers
    number = pd.factorize(fleet.vehicles.name)[0]
    managed = np.floor((number + 1) * keys.managed_share + 0.5) > np.floor(number * keys.managed_share + 0.5)
    lots = np.random.default_rng([settings.seed, 12]).random((len(stays), 2))[
        np.argsort(np.argsort(stays.arrive_s, kind="stable"))
    ]
    early = (lots[:, 0] < keys.early_share) & (stays.depart_s < clock.steps * clock.step_s)
    declared_s = stays.declared_depart_s + early * np.round(2 * 3600 * keys.early_hours * lots[:, 1]).astype(int)
    return replace(
        fleet, vehicles=replace(fleet.vehicles, managed=managed), stopovers=replace(stays, declared_depart_s=declared_s)
    )


def fleet_from_table(
    table: pd.DataFrame, sessions: bool, settings: Settings, clock: Clock, grid: Grid | None, report: Report
) -> tuple[fleets.Fleet, Learner]:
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
    if sessions and "vehicle" in table:
        in_order = table[~outside].dropna(subset="vehicle").sort_values("arrive")
        if rows := in_order.index[in_order.arrive < in_order.groupby("vehicle").depart.shift()].tolist():
            report(f"{keys.source}, row {some(rows)}: the vehicle is still in its last session. Both are simulated.")
    if outside.any():
        span = f"{clock.start:%Y-%m-%d %H:%M} to {clock.end:%Y-%m-%d %H:%M}"
        first, last = (time.tz_convert(clock.start.tz) for time in (begins.min(), ends.max()))
        report(
            f"{keys.source}: left out {outside.sum():,} of {count(len(table), noun)}, outside the run ({span}). "
            f"The file runs from {first:%Y-%m-%d} to {last:%Y-%m-%d}; start and days set the run."
        )
    return fleet, partial(
        learn_arrivals, table[begins < clock.start], sessions, clock.start, _vehicle_type(keys), _battery(keys)
    )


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
