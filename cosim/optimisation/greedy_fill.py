"""The cheapest plan of vehicles that share no limit. It needs no solver.

For one vehicle, with e[t] the kWh charged in step t:

    minimise    Σ price[t] e[t]
    subject to  wanted[s] ≤ Σ e[t] over the steps up to the end of stay s ≤ most[s]
                0 ≤ e[t] ≤ what the step allows

The sums are nested, so greed is optimal. Go through the stays in order, with a list of the kWh that are on offer,
cheapest first. Each stay adds its steps to the list, drops the dear end that would not fit in the battery, and takes
what it needs from the cheap end. At the end, take whatever is left at a negative price. All vehicles do this at once.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from cosim.interface.view import View
from cosim.optimisation.due_energy import DueEnergy
from cosim.optimisation.prices import ranked_prices
from fleets.arrays import by_rank, cumulative_by, rank_in_group, sum_by

_ROUNDING_KWH = 1e-6
_NOISE_KWH = 2e-8  # a running sum over a whole city's offers is this exact
_VEHICLES_AT_ONCE = 5000


@dataclass(frozen=True)
class Filled:
    power_kw: np.ndarray  # for each open cell
    is_short: np.ndarray  # for each vehicle: whether some stay gets less than is wanted


def fill_cheapest(
    view: View,
    due: DueEnergy,
    chosen: np.ndarray,
    most_kw: np.ndarray,
    share: float = 1,
    order: np.ndarray | None = None,
) -> Filled:
    """The cheapest plan of each chosen vehicle on its own. The others get nothing, and are not short.

    `chosen` is a boolean for each vehicle, and `most_kw` has a value for each open cell. So has `order`, from 0 up to
    the number of steps, if the cells are to be taken by that in place of their price. Only a `share` of `most_kw`
    is used.

    The plan is optimal with two exceptions. It may divide a step that two stays share as no plan can. And it takes
    every shortfall as lost, though a vehicle that only fails to leave full could make up for it later.
    """
    stays = view.stopovers
    slots = view.slots
    cells = view.open_cells
    vehicles = len(view.vehicles)
    price = ranked_prices(view.price)
    if order is None:
        order = np.argsort(np.argsort(price, kind="stable")).astype(np.min_scalar_type(len(price)))[cells.step]

    # For each slot:
    on_offer_kwh = most_kw[cells.of_slot]
    on_offer_kwh *= slots.share
    on_offer_kwh *= share * view.step_hours
    taken_kwh = np.zeros(len(on_offer_kwh))

    # For each vehicle:
    level_kwh = np.zeros(vehicles)
    short_kwh = np.zeros(vehicles)

    listed = np.zeros(0, int)
    for stay, own_slots in chain.from_iterable(_turns(view, block) for block in _blocks(chosen)):
        row = stays.row[stay]
        has_turn = np.zeros(vehicles, bool)
        has_turn[row] = True
        fits_kwh = sum_by(row, due.most_kwh[stay] - level_kwh[row], vehicles)
        needs_kwh = sum_by(row, np.maximum(due.wanted_kwh[stay] - level_kwh[row], 0), vehicles)

        listed = np.concatenate([listed[has_turn[slots.row[listed]]], own_slots])
        list_order = slots.row[listed] * len(price) + order[cells.of_slot[listed]]  # by vehicle, cheapest first
        listed = listed[np.argsort(list_order, kind="stable")]
        owner = slots.row[listed]
        offer_kwh = on_offer_kwh[listed]
        cheaper_kwh = cumulative_by(owner, offer_kwh) - offer_kwh
        take_kwh = _part_of(offer_kwh, needs_kwh[owner] - cheaper_kwh)
        fitting_kwh = _part_of(offer_kwh, fits_kwh[owner] - cheaper_kwh)

        on_offer_kwh[listed] = fitting_kwh - take_kwh
        taken_kwh[listed] += take_kwh
        short_kwh += needs_kwh - sum_by(owner, take_kwh, vehicles)
        level_kwh += needs_kwh
        listed = listed[fitting_kwh > take_kwh]

    pays_to_charge = chosen[slots.row] & (price < 0)[slots.step]
    taken_kwh[pays_to_charge] += on_offer_kwh[pays_to_charge]
    del on_offer_kwh  # a city's planning holds the most memory here
    is_taken = taken_kwh > 0
    power_kw = sum_by(cells.of_slot[is_taken], taken_kwh[is_taken] / view.step_hours, len(cells))
    return Filled(np.minimum(power_kw, most_kw, out=power_kw), is_short=short_kwh > _ROUNDING_KWH)


def _blocks(chosen: np.ndarray) -> Iterator[np.ndarray]:
    """The chosen vehicles, some thousands at a time: the lists of a whole city would take much memory."""
    block_of_vehicle = (np.cumsum(chosen) - 1) // _VEHICLES_AT_ONCE
    for block in np.unique(block_of_vehicle[chosen]):
        yield chosen & (block_of_vehicle == block)


def _turns(view: View, chosen: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The chosen vehicles' first stays and the slots of those, then the same for their second stays, and so on."""
    stay = np.flatnonzero(chosen[view.stopovers.row])
    slot = np.flatnonzero(chosen[view.slots.row])
    turn_of_stay = rank_in_group(view.stopovers.row)
    turn_of_slot = turn_of_stay.astype(np.min_scalar_type(turn_of_stay.max()))[view.slots.stay[slot]]  # sorts quicker
    by_turn = np.argsort(turn_of_slot, kind="stable")
    slot = slot[by_turn]
    turn_of_slot = turn_of_slot[by_turn]
    for turn, entry in enumerate(by_rank(view.stopovers.row[stay])):
        first, stop = np.searchsorted(turn_of_slot, [turn, turn + 1])
        yield stay[entry], slot[first:stop]


def _part_of(offer_kwh: np.ndarray, wanted_kwh: np.ndarray) -> np.ndarray:
    """As much of each offer as is wanted. A crumb that is left by rounding would count as a charging event."""
    return np.where(wanted_kwh > _NOISE_KWH, np.minimum(offer_kwh, wanted_kwh), 0)
