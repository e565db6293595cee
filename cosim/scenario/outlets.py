"""The [chargers] section, the table of chargers and the site's circuits, into an outlet for each stay."""

from dataclasses import dataclass

import numpy as np

from cosim.config.schema import ChargerSettings, Settings
from fleets import Fleet
from fleets.outlets import NO_CHARGER, NO_CIRCUIT, PHASES, Chargers, Outlets

_W_PER_KW = 1000


@dataclass(frozen=True)
class Wiring:
    """How a fleet is connected."""

    outlets: Outlets
    chargers: Chargers


def build_wiring(settings: Settings, fleet: Fleet) -> Wiring | None:
    """None for ideal chargers, so that they cost a run no time."""
    keys = settings.chargers
    if keys == ChargerSettings():
        return None
    stays = len(fleet.stopovers)
    first_phase = fleet.stopovers.vehicle % len(PHASES)
    on_phase = (np.arange(len(PHASES)) - first_phase[:, None]) % len(PHASES) < keys.phases
    kw_per_a = np.full(stays, keys.phases * keys.voltage_v * keys.power_factor / _W_PER_KW)
    outlets = Outlets(
        charger=np.full(stays, NO_CHARGER),
        circuit=np.full(stays, NO_CIRCUIT),
        on_phase=on_phase,
        kw_per_a=kw_per_a,
        min_kw=keys.min_current_a * kw_per_a,
        step_kw=keys.current_step_a * kw_per_a,
    )
    return Wiring(outlets, Chargers(name=np.zeros(0, object), power_kw=np.zeros(0), plugs=np.zeros(0)))
