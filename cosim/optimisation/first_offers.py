"""Guesses which cells the optimum uses, when a site limit or a demand charge keeps the fleet from its cheapest steps.

Each day's energy then fills that day's cheapest steps up to a ceiling. It hardly matters which vehicle takes which of
them, so they are dealt out by lot. A wrong guess only takes column generation more rounds.
"""

import numpy as np

from cosim.interface.view import View
from cosim.optimisation.charging_program import least_peak_kw
from cosim.optimisation.prices import ranked_prices
from fleets.arrays import cumulative_by, max_by, sum_by
from fleets.units import HOURS_PER_DAY


def ceiling_kw(view: View, most_kw: np.ndarray, alone_kw: np.ndarray) -> np.ndarray:
    """For each step, the most that the fleet is likely to draw.

    `most_kw` is the most that it can, and `alone_kw` what it would with no limit to share. Both are by step.
    """
    ceiling = np.minimum(view.site_limit_kw, most_kw)
    if not view.charges.demand_charge:
        return ceiling
    # The peak is guessed to be the lowest that a day's energy allows.
    day = _day_of_step(view)
    days = day[-1] + 1
    period = view.charges.period
    flat_kw = sum_by(day, alone_kw + view.unmanaged_kw, days) / np.maximum(sum_by(day, most_kw > 0, days), 1)
    peak_kw = np.maximum(least_peak_kw(view), max_by(period, flat_kw[day], period[-1] + 1))
    return np.minimum(ceiling, peak_kw[period] - view.unmanaged_kw)


def dealt_order(view: View, ceiling_kw: np.ndarray, alone_kw: np.ndarray) -> np.ndarray:
    """A number for each open cell, by which its vehicle should take it: the lowest first. The arguments are by step."""
    price = ranked_prices(view.price)
    day = _day_of_step(view)
    days = day[-1] + 1
    cheapest_first = np.lexsort((price, day))  # within each day
    ranked_kw = ceiling_kw[cheapest_first]
    cheaper_kw_steps = cumulative_by(day, ranked_kw) - ranked_kw
    one_to_spare_kw = max_by(day, ranked_kw, days)
    is_filled = cheaper_kw_steps < (sum_by(day, alone_kw, days) + one_to_spare_kw)[day]

    # A day's filled steps all count as its dearest one.
    place = np.argsort(np.argsort(price, kind="stable"))
    filled = cheapest_first[is_filled]
    place[filled] = max_by(day[filled], place[filled], days)[day[filled]]
    return place[view.open_cells.step] + lots(len(view.open_cells))


def lots(count: int) -> np.ndarray:
    """Numbers from 0 to 1, the same in every run, which keep vehicles with equal choices from all making the same."""
    return np.random.default_rng(0).random(count)


def _day_of_step(view: View) -> np.ndarray:
    """Days count from the view's start."""
    return (np.arange(len(view.price)) * view.step_hours // HOURS_PER_DAY).astype(int)
