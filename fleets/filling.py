"""When a battery becomes full under a constant power, with any battery model."""

import numpy as np

from fleets.fleet import Fleet
from fleets.queueing import NEVER
from fleets.units import SECONDS_PER_HOUR

FULL_WITHIN_KWH = 1e-4  # a plan that is meant to fill a battery may miss by its solver's rounding
_ROUNDING_S = 1e-6  # a time that is a whole second but for the rounding of floats is that second


def is_full(fleet: Fleet, vehicle: np.ndarray | int, level_kwh: np.ndarray | float) -> np.ndarray:
    """Whether each of these vehicles counts as full at its level."""
    return fleet.vehicles.usable_kwh[vehicle] - level_kwh < FULL_WITHIN_KWH


def seconds_to_fill(
    fleet: Fleet,
    vehicle: np.ndarray,
    level_kwh: np.ndarray,
    power_kw: np.ndarray,
    within_s: np.ndarray,
    rating_kw: np.ndarray | None = None,
) -> np.ndarray:
    """The whole seconds, at least 1, after which each of these vehicles is full. NEVER if more than its `within_s`.

    A battery that takes all the power is full after its metered energy over that power. One that takes less, as it
    tapers, is full later, at a second that is found by bisection. `rating_kw` is as for `Fleet.charge`.
    """
    rating_kw = power_kw if rating_kw is None else rating_kw
    seconds = np.full(len(vehicle), NEVER)
    whole = fleet.charge(vehicle, level_kwh, power_kw, within_s / SECONDS_PER_HOUR, rating_kw)
    fills = np.flatnonzero(is_full(fleet, vehicle, whole.after_kwh) & (power_kw > 0) & (within_s > 0))
    soonest_s = np.ceil(SECONDS_PER_HOUR * whole.metered_kwh[fills] / power_kw[fills] - _ROUNDING_S).astype(int)

    late_s = within_s[fills]  # it is full by then
    early_s = np.clip(soonest_s, 1, late_s)  # and not before then
    trial_s = early_s.copy()
    while (is_open := early_s < late_s).any():
        entry = fills[is_open]
        tried_s = trial_s[is_open]
        tried = fleet.charge(
            vehicle[entry], level_kwh[entry], power_kw[entry], tried_s / SECONDS_PER_HOUR, rating_kw[entry]
        )
        is_enough = is_full(fleet, vehicle[entry], tried.after_kwh)
        late_s[is_open] = np.where(is_enough, tried_s, late_s[is_open])
        early_s[is_open] = np.where(is_enough, early_s[is_open], tried_s + 1)
        trial_s = (early_s + late_s) // 2
    seconds[fills] = late_s
    return seconds
