"""The power that a plan can count on, where a battery takes less than its plug gives."""

import numpy as np

from cosim.interface.view import View
from cosim.optimisation.due_energy import DueEnergy
from cosim.optimisation.greedy_fill import fill_cheapest


def plannable_kw(view: View, due: DueEnergy) -> np.ndarray:
    """The most to plan in each cell, vehicles × steps, as a new array.

    A battery is held to the power that it accepts at any level. If that would leave its vehicle short, it keeps the
    plug's rating, since at most levels it takes more.
    """
    most_kw = view.max_power_kw.copy()
    limited = view.accepted_kw < view.rating_kw
    if limited.any():
        accepted_share = view.accepted_kw[limited] / view.rating_kw[limited]
        held_kw = most_kw[limited] * accepted_share[:, None]
        is_short = fill_cheapest(view, due, limited, held_kw).is_short
        most_kw[limited] = np.where(is_short[:, None], most_kw[limited], held_kw)
    return most_kw
