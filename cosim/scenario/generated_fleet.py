"""The [fleet] section into a generated fleet. The patterns themselves are in `fleets.patterns`."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

import fleets
from cosim.clock import Clock
from cosim.config.fleet_keys import TRIP_PATTERNS, FleetSettings, VehicleKeys
from cosim.config.schema import Settings
from cosim.errors import InputError, blame
from cosim.notes import Report
from cosim.scenario.fleet import BuiltFleet, learn_from_past
from cosim.scenario.inputs import LogInput
from cosim.scenario.placement import Place, draw_buses
from cosim.scenario.vehicle_keys import battery_of, trip_fleet, vehicle_type
from fleets.arrivals import Arrivals, arrivals_of_chain
from fleets.patterns.mix import DrivingType, Places, mixed_trips
from fleets.patterns.visitors import visitor_chain
from fleets.sessions import with_drawn_levels
from fleets.streams import derived_seed

if TYPE_CHECKING:
    from grids import Grid

_PAST = pd.Timedelta(weeks=2)  # how much is generated before the start, for controllers to learn arrivals from
_WARMUP_DRAWS = 2  # the number of their derived seed; the visitors of that past have 1


def generate_fleet(
    settings: Settings, fit: LogInput | None, clock: Clock, grid: Grid | None, report: Report
) -> BuiltFleet:
    """The fleet of the pattern that `fleet.source` names. `fit` is the log that a Markov chain is counted from."""
    if settings.fleet.source in TRIP_PATTERNS:
        return _driving_fleet(settings, clock, grid, report)
    if settings.fleet.source == "markov":
        return _markov_fleet(settings, fit, clock, grid, report)
    return _visitor_fleet(settings, clock, grid, report)


def _driving_fleet(settings: Settings, clock: Clock, grid: Grid | None, report: Report) -> BuiltFleet:
    """Commuters, taxis and vans, or a mix of them."""
    keys = settings.fleet
    places = Places() if grid is None else _draw_places(grid, settings, report)
    trips_by_type = mixed_trips(_driving_types(keys), keys.vehicles, clock.start, clock.end, settings.seed, places)
    parts = []
    for type_keys, trips in zip(_keys_by_type(keys), trips_by_type, strict=True):
        parts.append(trip_fleet(trips, type_keys, vehicle_type(type_keys, settings.chargers.standby_kw), clock))
    return BuiltFleet(fleets.join(parts), learn_arrivals=partial(_learn_from_generated_trips, settings, clock.start))


def _driving_types(keys: FleetSettings) -> list[DrivingType]:
    """One for each [fleet.types.NAME], or else one for the whole fleet."""
    if not keys.types:
        return [DrivingType(name="", pattern=str(keys.source), weekends=keys.weekends, plug_at=keys.plug_at)]
    return [DrivingType(name, own.source, own.share, own.weekends, own.plug_at) for name, own in keys.types.items()]


def _keys_by_type(keys: FleetSettings) -> list[VehicleKeys]:
    """In the order of `_driving_types`."""
    return list(keys.types.values()) if keys.types else [keys]


def _draw_places(grid: Grid, settings: Settings, report: Report) -> Places:
    keys = settings.fleet
    return Places(
        homes=draw_buses(keys.vehicles, Place.HOME, grid, settings, report),
        workplaces=draw_buses(keys.vehicles, Place.WORK, grid, settings, report),
        one_depot=not keys.buses,  # buses that the user names are all used
    )


def _learn_from_generated_trips(settings: Settings, start: pd.Timestamp, report: Report) -> Arrivals | None:
    """Let the same vehicles drive before the start. The first type's hardware stands for all."""
    keys = settings.fleet
    trips_by_type = mixed_trips(_driving_types(keys), keys.vehicles, start - _PAST, start, settings.seed, Places())
    driven = [trips for trips in trips_by_type if len(trips)]
    past = pd.concat(driven, ignore_index=True) if driven else trips_by_type[0]
    first_type, *_ = _keys_by_type(keys)
    return learn_from_past(past, sessions=False, start=start, keys=first_type, report=report)


def _markov_fleet(
    settings: Settings, fit: LogInput | None, clock: Clock, grid: Grid | None, report: Report
) -> BuiltFleet:
    vehicles = settings.fleet.vehicles
    chain = fleets.MarkovChain.commuting() if fit is None else _fit_chain(fit, settings.timezone)
    stays = chain.sample_stays(vehicles, clock.start, clock.end, settings.seed)
    fleet = _stay_fleet(stays, settings, clock, grid, report)
    return BuiltFleet(fleet, learn_arrivals=partial(_known_arrivals, chain, vehicles, settings))


def _visitor_fleet(settings: Settings, clock: Clock, grid: Grid | None, report: Report) -> BuiltFleet:
    keys = settings.fleet
    stays = fleets.visitor_stays(keys.vehicles, clock.reported.start, clock.end, settings.seed, keys.stay_hours)
    if clock.warmup_steps:
        stays = pd.concat([stays, _visitors_in_warmup(settings, clock)])
    fleet = _stay_fleet(stays, settings, clock, grid, report)
    chain, vehicles = visitor_chain(len(stays), clock.start, clock.end, settings.seed, keys.stay_hours, _PAST)
    return BuiltFleet(fleet, learn_arrivals=partial(_known_arrivals, chain, vehicles, settings))


def _visitors_in_warmup(settings: Settings, clock: Clock) -> pd.DataFrame:
    """Others who come just as often as the run's, and to the same buses."""
    keys = settings.fleet
    count = round(keys.vehicles * clock.warmup_steps / clock.reported.steps)
    seed = derived_seed(settings.seed, _WARMUP_DRAWS)
    stays = fleets.visitor_stays(count, clock.start, clock.reported.start, seed, keys.stay_hours)
    stays["vehicle"] = [f"earlier-{name}" for name in stays.vehicle]
    return stays.set_axis(np.resize(np.arange(keys.vehicles), count))


def _stay_fleet(
    stays: pd.DataFrame, settings: Settings, clock: Clock, grid: Grid | None, report: Report
) -> fleets.Fleet:
    """Give generated stays their levels and buses. The index of `stays` is the number of each one's vehicle."""
    keys = settings.fleet
    stays = with_drawn_levels(stays, keys.soc_on_arrival, keys.soc_wanted, settings.seed)
    if grid is not None:
        bus_of_vehicle = draw_buses(keys.vehicles, Place.ANYWHERE, grid, settings, report)
        stays = stays.assign(bus=bus_of_vehicle[stays.index])
    stays = stays.reset_index(drop=True)
    kind = vehicle_type(keys, settings.chargers.standby_kw)
    return fleets.from_stays(stays, clock.start, clock.end, kind, battery_of(keys))


def _fit_chain(fit: LogInput, timezone: str) -> fleets.MarkovChain:
    """The chain of a whole log, by the scenario's clock."""
    table = fit.table
    times = pd.concat([table.arrive, table.depart]).dt.tz_convert(timezone)
    if table.empty or times.max() - times.min() < pd.Timedelta(days=1):
        raise InputError(f"fleet.fit: {fit.name} covers less than a day, which is too little to fit a chain to.")
    with blame(fit.name, fleets.FleetError):
        if fit.sessions:
            chain, _ = fleets.MarkovChain.fit_sessions(table, times.min(), times.max())
            return chain
        trips = table.assign(energy_kwh=0.0)  # a chain needs no energy, and the log may give distances instead
        return fleets.MarkovChain.fit_trips(trips, times.min(), times.max())


def _known_arrivals(chain: fleets.MarkovChain, vehicles: int, settings: Settings, report: Report) -> Arrivals:
    """Arrivals whose chain is known, so there is nothing to learn and nothing to `report`."""
    keys = settings.fleet
    return arrivals_of_chain(
        chain,
        vehicles,
        kind=vehicle_type(keys),
        battery=battery_of(keys),
        mean_arrival_soc=float(np.mean(keys.soc_on_arrival)),
        target_soc=keys.soc_wanted,
        timezone=settings.timezone,
    )
