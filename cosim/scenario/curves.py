"""Checks a fleet's tapers and standing loss against its batteries and plugs."""

import numpy as np

import fleets
from cosim.config.schema import Settings
from cosim.errors import InputError
from cosim.notes import Kind, Note, Report
from fleets.curves import TAPERED_FULL_SOC


def check_curves(fleet: fleets.Fleet, settings: Settings, report: Report) -> None:
    """Refuse what cannot be simulated, and say where a taper does nothing or ends a charge early."""
    vehicles = fleet.vehicles
    has_knee = vehicles.knee_kwh < vehicles.capacity_kwh - vehicles.floor_kwh
    tapers = vehicles.knee_kwh < vehicles.usable_kwh
    if has_knee.any() and not tapers.any():
        report(Note(Kind.UNUSED_KEYS, "Not used with batteries whose soc_max is no higher: fleet.taper_soc."))
    if fleet.curves is None:
        return

    is_detailed = np.array([isinstance(battery, fleets.CircuitBattery) for battery in fleet.batteries])
    refused = np.flatnonzero(vehicles.has_curve & is_detailed[vehicles.battery])
    if len(refused):
        key = "fleet.taper_soc" if tapers[refused[0]] else "chargers.standby_kw"
        raise InputError(
            f'{key}: vehicle "{vehicles.name[refused[0]]}" has a detailed battery, whose cells set their own losses '
            'and taper. Leave the key out, or set battery = "linear".'
        )

    stays = fleet.stopovers
    too_weak = np.flatnonzero((stays.power_kw > 0) & (stays.power_kw <= vehicles.standby_kw[stays.vehicle]))
    if len(too_weak):
        name = vehicles.name[stays.vehicle[too_weak[0]]]
        raise InputError(
            f'chargers.standby_kw ({settings.chargers.standby_kw:g}) must be below every rating, but vehicle "{name}" '
            f"charges at {stays.power_kw[too_weak[0]]:g} kW."
        )

    full_soc = (vehicles.floor_kwh + vehicles.usable_kwh) / vehicles.capacity_kwh
    if (tapers & np.isclose(full_soc, TAPERED_FULL_SOC)).any():
        text = f"A tapering battery never reaches 100 %, so it counts as full at {100 * TAPERED_FULL_SOC:g} %."
        report(Note(Kind.ASSUMED, text))
