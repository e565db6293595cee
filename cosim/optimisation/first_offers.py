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

SPREAD = 3  # a vehicle is first offered this many times the steps that it needs at full power

_LEAST_KW = 1e-6  # keeps a division safe


def dealt_cells(view: View, most_kw: np.ndarray, alone_kw: np.ndarray) -> np.ndarray:
    """Whether to offer each open cell. `alone_kw` is what the vehicles would do with no limit to share."""
    cells = view.open_cells
    is_filled = _filled_steps(view, cells.sum_by_step(most_kw), cells.sum_by_step(alone_kw))
    on_offer_kw = np.where(is_filled[cells.step], most_kw, 0)
    share_dealt = SPREAD * cells.sum_by_row(alone_kw) / np.maximum(cells.sum_by_row(on_offer_kw), _LEAST_KW)
    return (on_offer_kw > 0) & (lots(len(cells)) < share_dealt[cells.row])


def lots(count: int) -> np.ndarray:
    """Numbers from 0 to 1, the same in every run, which keep vehicles with equal choices from all making the same."""
    return np.random.default_rng(0).random(count)


def _filled_steps(view: View, most_kw: np.ndarray, alone_kw: np.ndarray) -> np.ndarray:
    """Whether each step is among those that its day's energy fills, or the next cheapest. Both arrays are by step."""
    day = (np.arange(len(view.price)) * view.step_hours // HOURS_PER_DAY).astype(int)
    days = day[-1] + 1
    day_kw_steps = sum_by(day, alone_kw, days)
    fits_kw = np.minimum(view.site_limit_kw, most_kw)
    if view.charges.demand_charge:  # the peak is guessed to be the lowest that a day's energy allows
        period = view.charges.period
        flat_kw = day_kw_steps / np.maximum(sum_by(day, most_kw > 0, days), 1)
        peak_kw = np.maximum(least_peak_kw(view), max_by(period, flat_kw[day], period[-1] + 1))
        fits_kw = np.minimum(fits_kw, peak_kw[period])

    cheapest_first = np.lexsort((ranked_prices(view.price), day))  # within each day
    ranked_kw = fits_kw[cheapest_first]
    cheaper_kw_steps = cumulative_by(day, ranked_kw) - ranked_kw
    one_to_spare_kw = max_by(day, ranked_kw, days)
    is_filled = np.zeros(len(day), bool)
    is_filled[cheapest_first] = cheaper_kw_steps < (day_kw_steps + one_to_spare_kw)[day]
    return is_filled
