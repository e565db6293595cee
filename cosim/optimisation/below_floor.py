"""Vehicles that start below their floor, for planners whose levels cannot be negative."""

from dataclasses import replace

import numpy as np

from cosim.interface.view import View
from fleets.arrays import first_of_each


def owed_to_floor_kwh(view: View) -> np.ndarray:
    """For each stay, how far below its floor the vehicle begins it. Only a vehicle's first stay can."""
    stays = view.stopovers
    return np.where(first_of_each(stays.row), np.maximum(-stays.level_kwh, 0), 0)


def counted_from_start(view: View) -> View:
    """The view with the levels of such a stay counted from where it begins, so that its debt is part of the trip."""
    owed_kwh = owed_to_floor_kwh(view)
    if not owed_kwh.any():
        return view
    stays = view.stopovers
    raised = replace(
        stays,
        level_kwh=stays.level_kwh + owed_kwh,
        target_kwh=stays.target_kwh + owed_kwh,
        full_kwh=stays.full_kwh + owed_kwh,
    )
    return replace(view, stopovers=raised)


def may_discharge(view: View) -> np.ndarray:
    """For each open cell. Such a stay only charges, since "down to the floor, once it is reached" is not convex."""
    cells = view.open_cells
    is_allowed = np.ones(len(cells), bool)
    is_allowed[cells.of_slot[owed_to_floor_kwh(view)[view.slots.stay] > 0]] = False
    return is_allowed
