"""Notes on the vehicles that are to drive a log's trips: what is assumed of them, and where that does not fit."""

import numpy as np

from cosim.config.fleet_keys import FleetSettings
from cosim.notes import Kind, Note, Report
from cosim.phrases import count, some
from cosim.scenario.inputs import Inputs, LogInput
from fleets import Fleet

_ROUNDING_KWH = 1e-6


def report_on_vehicles(log: LogInput, inputs: Inputs, keys: FleetSettings, fleet: Fleet, report: Report) -> None:
    """`log` has been equipped, so it has the columns that the tables of vehicles and chargers give."""
    if defaults := _defaults_in_use(log, inputs, keys):
        report(Note(Kind.READING, f"{log.name}: its vehicles have a car's defaults: {', '.join(defaults)}."))

    stays = fleet.stopovers
    is_too_long = stays.trip_kwh > fleet.vehicles.usable_kwh[stays.vehicle] + _ROUNDING_KWH
    if is_too_long.any():
        names = fleet.vehicles.id[np.unique(stays.vehicle[is_too_long])].tolist()
        text = (
            f"{log.name}: {count(is_too_long.sum(), 'trip')} of {some(names)} cannot be driven on a full battery, so "
            f"no controller can serve them. The longest takes {stays.trip_kwh[is_too_long].max():,.0f} kWh. "
            "Check fleet.capacity_kwh and the consumption."
        )
        report(Note(Kind.ASSUMED, text))


def _defaults_in_use(log: LogInput, inputs: Inputs, keys: FleetSettings) -> list[str]:
    """The keys that stand at their defaults, and that no file replaces."""
    assert inputs.log is not None
    if "energy_kwh" in inputs.log.table:  # such a log comes from electric vehicles, whose user has set them up
        return []
    defaults = []
    if "kwh_per_km" not in log.table and _is_default(keys, "kwh_per_km"):
        defaults.append(f"fleet.kwh_per_km = {keys.kwh_per_km:g}")
    if "capacity_kwh" not in log.table and _is_default(keys, "capacity_kwh"):
        defaults.append(f"fleet.capacity_kwh = {keys.capacity_kwh:g}")
    if "to_kw" not in log.table and keys.charger_kw is None:
        defaults.append(f"fleet.charger_kw = {keys.plug_kw:g}")
    return defaults


def _is_default(keys: FleetSettings, name: str) -> bool:
    return getattr(keys, name) == FleetSettings.model_fields[name].default
