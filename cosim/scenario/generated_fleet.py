"""The [fleet] section into a generated fleet."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

import fleets
from cosim.clock import Clock
from cosim.config.schema import TRIP_PATTERNS, Settings, VehicleKeys
from cosim.errors import InputError, blame
from cosim.notes import Report
from cosim.scenario.fleet import Learner, battery_of, trip_fleet, vehicle_type
from cosim.scenario.inputs import LogInput
from cosim.scenario.placement import ANYWHERE, HOMES, WORKPLACES, draw_buses
from fleets.arrivals import Arrivals, learn_arrivals

if TYPE_CHECKING:
    from grids import Grid

_PAST = pd.Timedelta(weeks=2)


def generate_fleet(
    settings: Settings, fit: LogInput | None, clock: Clock, grid: Grid | None, report: Report
) -> tuple[fleets.Fleet, Learner]:
    if settings.fleet.source not in TRIP_PATTERNS:
        return _stay_fleet(settings, fit, clock, grid, report)
    places = None
    if grid is not None:
        places = np.array(
            [draw_buses(settings.fleet.vehicles, kind, grid, settings, report) for kind in (HOMES, WORKPLACES)]
        )
    parts = _trips_by_type(settings, clock.start, clock.end, places)
    fleet = fleets.join([trip_fleet(trips, keys, vehicle_type(keys), clock) for keys, trips in parts])
    return fleet, partial(_learn_from_trips, settings, clock.start)


def _trips_by_type(
    settings: Settings, start: pd.Timestamp, end: pd.Timestamp, places: np.ndarray | None = None
) -> list[tuple[VehicleKeys, pd.DataFrame]]:
    """Types take turns by their shares, so that a larger fleet keeps the vehicles of a smaller one."""
    fleet, parts = settings.fleet, []
    types: dict[str, VehicleKeys] = {**fleet.types} or {"": fleet}
    shares = np.array([keys.share for keys in fleet.types.values()] or [1.0])
    turns = (np.arange(fleet.vehicles) + 0.5) / shares[:, None]
    type_of = np.argsort(turns, axis=None, kind="stable")[: fleet.vehicles] // max(fleet.vehicles, 1)
    for number, (name, keys) in enumerate(types.items()):
        count, seed = int((type_of == number).sum()), settings.seed + (number << 32)
        homes, workplaces = (None, None) if places is None else places[:, type_of == number]
        if keys.source == "commuters":
            trips = fleets.commuter_trips(count, start, end, seed, homes, workplaces, keys.weekends)
        elif keys.source == "taxis":
            trips = fleets.taxi_trips(count, start, end, seed, homes, workplaces)
        else:
            depots = workplaces if workplaces is None or fleet.buses else workplaces[:1].repeat(count)
            trips = fleets.delivery_trips(count, start, end, seed, depots)
        if name:
            trips["vehicle"] = [f"{name}-{vehicle.rpartition('-')[2]}" for vehicle in trips.vehicle]
        parts.append((keys, trips))
    return parts


def _learn_from_trips(settings: Settings, start: pd.Timestamp, report: Report) -> Arrivals | None:
    parts = _trips_by_type(settings, start - _PAST, start)
    keys, past = parts[0][0], pd.concat([trips for _, trips in parts if len(trips)] or [parts[0][1]], ignore_index=True)
    return learn_arrivals(past, False, start, vehicle_type(keys), battery_of(keys), report)


def _stay_fleet(
    settings: Settings, fit: LogInput | None, clock: Clock, grid: Grid | None, report: Report
) -> tuple[fleets.Fleet, Learner]:
    """Markov fleets and visitors, whose every stay draws its level afresh."""
    keys, kind, battery = settings.fleet, vehicle_type(settings.fleet), battery_of(settings.fleet)
    if keys.source == "markov":
        chain = fleets.MarkovChain.commuting() if fit is None else _fit_chain(fit, settings)
        stays, vehicles = chain.sample_stays(keys.vehicles, clock.start, clock.end, settings.seed), keys.vehicles
    else:
        stays = fleets.visitor_stays(keys.vehicles, clock.start, clock.end, settings.seed, keys.stay_hours)
        past_count = round(keys.vehicles * min(_PAST / (clock.end - clock.start), 14))
        since = clock.start - min(_PAST, 14 * (clock.end - clock.start))
        past = fleets.visitor_stays(past_count, since, clock.start, settings.seed + (1 << 32), keys.stay_hours)
        chain, vehicles = fleets.MarkovChain.fit_sessions(past.drop(columns="vehicle"), since, clock.start)
    arrival_soc = np.random.default_rng([settings.seed, 11]).uniform(*keys.soc_on_arrival, len(stays))
    stays = stays.assign(arrival_soc=arrival_soc, target_soc=keys.soc_wanted)
    if grid is not None:
        stays["bus"] = draw_buses(keys.vehicles, ANYWHERE, grid, settings, report)[stays.index]
    fleet = fleets.from_stays(stays.reset_index(drop=True), clock.start, clock.end, kind, battery)

    low_kwh, high_kwh, pack_kwh = np.array([[keys.soc_min], [keys.soc_max], [1]]) * keys.capacity_kwh
    efficiency = float(battery.guarantee(low_kwh, high_kwh, pack_kwh, np.array([keys.power_kw]))[0][0])
    need_kwh, room_kwh = (
        max(soc - float(np.mean(keys.soc_on_arrival)), 0) * keys.capacity_kwh / efficiency
        for soc in (keys.soc_wanted, keys.soc_max)
    )
    return fleet, partial(_known, Arrivals(chain, vehicles, need_kwh, room_kwh, keys.power_kw, settings.timezone))


def _known(arrivals: Arrivals, report: Report) -> Arrivals:
    return arrivals


def _fit_chain(fit: LogInput, settings: Settings) -> fleets.MarkovChain:
    path, table, sessions = fit.name, fit.table, fit.sessions
    table = table if "energy_kwh" in table else table.assign(energy_kwh=0.0)
    times = pd.concat([table.arrive, table.depart]).dt.tz_convert(settings.timezone)
    if table.empty or times.max() - times.min() < pd.Timedelta(days=1):
        raise InputError(f"fleet.fit: {path} covers less than a day, which is too little to fit a chain to.")
    with blame(path, fleets.FleetError):
        if sessions:
            return fleets.MarkovChain.fit_sessions(table, times.min(), times.max())[0]
        return fleets.MarkovChain.fit_trips(table, times.min(), times.max())
