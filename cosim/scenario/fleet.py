"""Tables of trips or sessions, and the [fleet] section, into a fleet."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

import fleets
from cosim.clock import Clock
from cosim.config.schema import Settings, VehicleKeys
from cosim.errors import blame
from cosim.notes import Report
from cosim.phrases import count, some
from cosim.scenario.equipment import look_up, session_ratings, trip_vehicles, with_plugs
from cosim.scenario.inputs import Inputs, LogInput
from cosim.scenario.placement import place_table
from fleets.arrivals import Arrivals, learn_arrivals

if TYPE_CHECKING:
    from grids import Grid

Learner = Callable[[Report], Arrivals | None]


def trip_fleet(trips: pd.DataFrame, keys: VehicleKeys, kind: fleets.VehicleType, clock: Clock) -> fleets.Fleet:
    fleet = fleets.from_trips(trips, clock.start, clock.end, kind, battery_of(keys))
    fleet = fleet.with_range_extenders() if keys.range_extender else fleet
    return fleet.leaving_full(clock.steps * clock.step_s) if keys.leave_full else fleet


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
    log: LogInput,
    inputs: Inputs,
    settings: Settings,
    clock: Clock,
    grid: Grid | None,
    report: Report,
    resize: bool,
) -> tuple[fleets.Fleet, Learner]:
    keys = settings.fleet
    sessions = log.sessions
    table = look_up(log.table, sessions, inputs, keys, report)
    if sessions:
        table = table.assign(power_kw=session_ratings(table, keys, report))
    if resize:
        table = _copied(table, sessions, settings, clock)
    if grid is not None:
        table = place_table(table, sessions, grid, settings, report)
    with blame(keys.source, fleets.FleetError):
        if sessions:
            fleet = fleets.from_sessions(table, clock.start, clock.end)
        else:
            fleet = trip_fleet(with_plugs(table, keys), keys, trip_vehicles(table, keys), clock)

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
        learn_arrivals, table[begins < clock.start], sessions, clock.start, vehicle_type(keys), battery_of(keys)
    )


def _copied(table: pd.DataFrame, sessions: bool, settings: Settings, clock: Clock) -> pd.DataFrame:
    """`fleet.vehicles` copies of the run's vehicles, taken in turn in a seeded order. Each keeps its buses."""
    name = table.get("vehicle", pd.Series(np.nan, table.index, object))
    table = table.assign(vehicle=name.where(name.notna(), "session-" + table.index.astype(str)))
    in_run = table.vehicle[(table.arrive >= clock.start) & (table.arrive < clock.end)] if sessions else table.vehicle
    originals = np.random.default_rng([settings.seed, 18]).permutation(in_run.unique())
    copies = pd.DataFrame({"vehicle": np.resize(originals, settings.fleet.vehicles)})
    table = copies.assign(copy=copies.groupby("vehicle").cumcount().astype(str)).merge(table, on="vehicle")
    for column in {"vehicle", "charger"} & set(table):
        table[column] += " copy " + table["copy"]
    return table


def vehicle_type(keys: VehicleKeys) -> fleets.VehicleType:
    return fleets.VehicleType(
        keys.capacity_kwh, keys.soc_min, keys.soc_max, keys.initial_soc, keys.power_kw, keys.discharge_kw
    )


def battery_of(keys: VehicleKeys) -> fleets.Battery:
    if keys.battery == "linear":
        return fleets.LinearBattery(keys.efficiency)
    return fleets.CircuitBattery(fleets.CELLS[keys.battery])
