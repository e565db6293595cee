"""The cheapest plan of vehicles that share no limit. It needs no solver.

For one vehicle, with e[t] the kWh charged in step t:

    minimise    Σ price[t] e[t]
    subject to  wanted[s] ≤ Σ e[t] over the steps up to the end of stay s ≤ most[s]
                0 ≤ e[t] ≤ what the step allows

The sums are nested, so greed is optimal. Go through the stays in order, with a list of the kWh that are on offer,
cheapest first. Each stay adds its steps to the list, drops the dear end that would not fit in the battery, and takes
what it needs from the cheap end. At the end, take whatever is left at a negative price. All vehicles do this at once.
"""

from dataclasses import dataclass

import numpy as np

from cosim.interface.view import View
from cosim.optimisation.due_energy import DueEnergy
from cosim.optimisation.plans import without_noise
from cosim.optimisation.prices import ranked_prices
from fleets.arrays import rank_in_group

_ROUNDING_KWH = 1e-6


@dataclass(frozen=True)
class Filled:
    """A row for each vehicle that was filled."""

    plan_kw: np.ndarray
    is_short: np.ndarray  # whether some stay gets less than is wanted


def fill_cheapest(view: View, due: DueEnergy, chosen: np.ndarray, most_kw: np.ndarray) -> Filled:
    """The cheapest plan of each chosen vehicle on its own.

    `chosen` is a boolean for each vehicle, true at least once. `most_kw` has a row for each that is chosen.

    The plan is optimal with two exceptions. It may divide a step that two stays share as no plan can. And it takes
    every shortfall as lost, though a vehicle that only fails to leave full could make up for it later.
    """
    stays = view.stopovers
    slots = view.slots
    price = ranked_prices(view.price)
    cheapest_first = np.argsort(price, kind="stable")
    place_of_step = np.argsort(cheapest_first)
    row_of_vehicle = np.cumsum(chosen) - 1
    never = -1
    turn_of_stay = np.where(chosen[stays.row], rank_in_group(stays.row), never)
    turn_of_slot = turn_of_stay[slots.stay]

    # The columns of these two run from the cheapest step to the dearest.
    on_offer_kwh = np.zeros(most_kw.shape)
    taken_kwh = np.zeros(most_kw.shape)
    level_kwh = np.zeros(len(most_kw))
    short_kwh = np.zeros(len(most_kw))
    for turn in range(turn_of_stay.max() + 1):
        slot = np.flatnonzero(turn_of_slot == turn)
        row = row_of_vehicle[slots.row[slot]]
        step = slots.step[slot]
        on_offer_kwh[row, place_of_step[step]] += most_kw[row, step] * slots.share[slot] * view.step_hours

        stay = np.flatnonzero(turn_of_stay == turn)
        row = row_of_vehicle[stays.row[stay]]
        fits_kwh = due.most_kwh[stay] - level_kwh[row]
        needs_kwh = np.maximum(due.wanted_kwh[stay] - level_kwh[row], 0)
        offer_kwh = on_offer_kwh[row]
        cheaper_kwh = np.cumsum(offer_kwh, axis=1) - offer_kwh
        take_kwh = np.clip(needs_kwh[:, None] - cheaper_kwh, 0, offer_kwh)
        fitting_kwh = np.clip(fits_kwh[:, None] - cheaper_kwh, 0, offer_kwh)

        on_offer_kwh[row] = fitting_kwh - take_kwh
        taken_kwh[row] += take_kwh
        short_kwh[row] += needs_kwh - take_kwh.sum(axis=1)
        level_kwh[row] += needs_kwh

    pays_to_charge = price[cheapest_first] < 0
    taken_kwh[:, pays_to_charge] += on_offer_kwh[:, pays_to_charge]
    plan_kw = np.minimum(taken_kwh[:, place_of_step] / view.step_hours, most_kw)
    return Filled(without_noise(plan_kw), is_short=short_kwh > _ROUNDING_KWH)
