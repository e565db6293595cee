"""The power that a plan can count on, where a battery takes less than its plug gives."""

import numpy as np

from cosim.interface.view import View
from cosim.optimisation.due_energy import DueEnergy
from cosim.optimisation.greedy_fill import fill_cheapest
from cosim.optimisation.taper import tapered_cell_kw


def plannable_kw(view: View, due: DueEnergy) -> np.ndarray:
    """`plannable_cell_kw` as a plan: vehicles × steps."""
    return view.open_cells.as_plan(plannable_cell_kw(view, due))


def plannable_cell_kw(view: View, due: DueEnergy) -> np.ndarray:
    """The most to plan in each open cell, as a new array.

    A battery is held to the power that it accepts at any level. If that would leave its vehicle short, it keeps the
    plug's rating, since at most levels it takes more.
    """
    cells = view.open_cells
    rated_kw = tapered_cell_kw(view)
    limited = view.accepted_kw < view.rating_kw
    if not limited.any():
        return rated_kw
    accepted_share = np.where(limited, view.accepted_kw / view.rating_kw, 1)
    held_kw = rated_kw * accepted_share[cells.row]
    is_short = fill_cheapest(view, due, limited, held_kw).is_short
    return np.where(is_short[cells.row], rated_kw, held_kw)
