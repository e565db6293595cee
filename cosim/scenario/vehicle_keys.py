"""The keys that describe a vehicle, of [fleet] or of one of its types, into the values that `fleets` takes."""

import pandas as pd

import fleets
from cosim.clock import Clock
from cosim.config.fleet_keys import VehicleKeys


def vehicle_type(keys: VehicleKeys, standby_kw: float = 0.0) -> fleets.VehicleType:
    """For vehicles that are all alike."""
    return fleets.VehicleType(
        capacity_kwh=keys.capacity_kwh,
        soc_min=keys.soc_min,
        soc_max=keys.soc_max,
        initial_soc=keys.initial_soc,
        power_kw=keys.power_kw,
        discharge_kw=keys.discharge_kw,
        charger_kw=keys.plug_kw,
        taper_soc=keys.taper_soc,
        standby_kw=standby_kw,
    )


def battery_of(keys: VehicleKeys) -> fleets.Battery:
    if keys.battery == "linear":
        return fleets.LinearBattery(keys.efficiency)
    return fleets.CircuitBattery(fleets.CELLS[keys.battery])


def trip_fleet(trips: pd.DataFrame, keys: VehicleKeys, kind: fleets.VehicleType, clock: Clock) -> fleets.Fleet:
    """The fleet that drives these trips, whether they are logged or generated."""
    fleet = fleets.from_trips(trips, clock.start, clock.end, kind, battery_of(keys))
    if keys.range_extender:
        fleet = fleet.with_range_extenders()
    if keys.leave_full:
        fleet = fleet.leaving_full(clock.run_s)
    return fleet
