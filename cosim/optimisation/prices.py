"""The tariff, as solvers need it."""

import numpy as np

from cosim.interface.view import Charges

PRICE_SCALE = 1e3  # the largest scaled price: the tie-break below then stays clear of a solver's tolerance of 1e-7
_MOST_TIE_BREAK = 1e-2  # in scaled prices, so at most 0.001 % of the largest


def ranked_prices(price: np.ndarray) -> np.ndarray:
    """Prices scaled to `PRICE_SCALE`, in which the earlier of two equal steps is the cheaper.

    No two different prices swap places, and a negative price stays negative. A price of zero becomes positive.
    """
    scaled = PRICE_SCALE * price / (np.abs(price).max() or 1)
    distinct = np.unique(np.append(scaled, 0))
    smallest_gap = np.diff(distinct).min(initial=1.0)
    last_steps_surcharge = min(smallest_gap / 2, _MOST_TIE_BREAK)
    return scaled + last_steps_surcharge * np.arange(1, len(price) + 1) / len(price)


def peak_so_far_kw(charges: Charges) -> np.ndarray:
    """For each billing period in view, the peak that is already owed for. Only the current one has begun."""
    later_periods = charges.period[-1]
    return np.append(charges.peak_kw, np.zeros(later_periods))


def peak_price(charges: Charges) -> np.ndarray:
    """For each billing period in view, what a plan is to pay for each kW of its peak."""
    return charges.demand_charge * charges.share_in_view
