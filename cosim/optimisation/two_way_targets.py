"""The levels that vehicles are to leave with, where they can also sell."""

from dataclasses import dataclass

import numpy as np

from cosim.interface.view import View
from cosim.optimisation.due_energy import due_energy
from fleets.arrays import last_of_each


@dataclass(frozen=True)
class Targets:
    """For each stay, levels above the floor to leave with."""

    essential_kwh: np.ndarray
    wanted_kwh: np.ndarray


def two_way_targets(view: View) -> Targets:
    """Where charging is due, the level that it leads to. Where none is, how far down the vehicle may sell."""
    stays = view.stopovers
    due = due_energy(view)
    efficiency = view.efficiency[stays.row]
    idle_kwh = stays.level_kwh
    with_essential_kwh = idle_kwh + efficiency * due.essential_kwh
    with_wanted_kwh = idle_kwh + efficiency * due.wanted_kwh

    # Within the view a vehicle may sell down to its target. One that stays beyond it may sell nothing on balance.
    outlasts_view = stays.depart_hours > len(view.price) * view.step_hours
    wanted_kwh = np.where(outlasts_view | (with_wanted_kwh > idle_kwh), with_wanted_kwh, stays.target_kwh)

    # A target that is only for trips is essential. Of any other, the next trip is.
    next_trip_kwh = np.where(last_of_each(stays.row), 0, -np.diff(idle_kwh, append=0))
    is_target_for_trips = (stays.need_kwh == stays.essential_kwh) & ~outlasts_view
    must_keep_kwh = np.where(is_target_for_trips, stays.target_kwh, next_trip_kwh)
    essential_kwh = np.where(with_essential_kwh > idle_kwh, with_essential_kwh, must_keep_kwh)
    return Targets(essential_kwh, wanted_kwh)
