"""Shares each step's power more evenly among the vehicles, at the same planned cost. Batteries then lose less.

A *stretch* is a part of a stay in which a vehicle does not discharge. With p the charging power:

    minimise    Σ p²
    subject to  each step's total and each stretch's energy as they are,  0 ≤ p ≤ the most,  and  A p ≤ b

In each round the vehicles form pairs. Where two stretches overlap, the one with more power gives some to the other in
that step, and takes as much back in other steps. So every round keeps all limits and levels. Discharging is the same
problem with every sign turned.
"""

import numpy as np
from scipy import sparse

from cosim.interface.cuts import Cuts
from cosim.interface.view import OpenCells, View
from cosim.optimisation.two_way_flows import TwoWay
from fleets.arrays import first_of_each, max_by, sum_by

_ROUNDS = 60  # more hardly lower the losses
_TIGHT_KW = 1e-4  # a limit with less room than this binds
_TINY_KW = 1e-12  # in place of a zero that would be divided by


def evened(view: View, cells: OpenCells, net_kw: np.ndarray, most_kw: TwoWay, limits: Cuts) -> np.ndarray:
    """The net kW in each cell. `most_kw` and `limits` are as for `cheapest_two_way`."""
    net_kw = _with_even_charging(view, cells, net_kw, most_kw.charge, limits)
    return -_with_even_charging(view, cells, -net_kw, most_kw.discharge, Cuts(-limits.matrix, limits.limit_kw))


def share_that_fits(adds_load: sparse.sparray, power_kw: np.ndarray, room_kw: np.ndarray) -> np.ndarray:
    """For each column, the share of its power to keep, if all those in a row without room lose the same share."""
    load_kw = adds_load @ power_kw
    share_lost = np.clip(load_kw - room_kw, 0, load_kw) / np.maximum(load_kw, _TINY_KW)
    row, column = adds_load.nonzero()
    return 1 - max_by(column, share_lost[row], len(power_kw))


def _with_even_charging(
    view: View, cells: OpenCells, net_kw: np.ndarray, most_kw: np.ndarray, limits: Cuts
) -> np.ndarray:
    stretch = _stretches(view, cells, net_kw)
    is_charging_step = sum_by(cells.step, net_kw > 0, len(view.price)) > 0
    stretch_charges = sum_by(stretch, net_kw > 0, len(cells)) > 0
    movable = np.flatnonzero(is_charging_step[cells.step] & stretch_charges[stretch] & (most_kw > 0))
    if not len(movable):
        return net_kw

    rng = np.random.default_rng(0)
    net_kw = net_kw.copy()
    by_cell = limits.matrix.tocsc()
    limit, cell_in_limit = limits.matrix.nonzero()
    for number in range(_ROUNDS):
        room_kw = limits.limit_kw - limits.matrix @ net_kw

        # Behind a limit that binds, a vehicle can only trade with another behind it. Every second round seeks those.
        lot_of_limit = np.where((room_kw < _TIGHT_KW) & (number % 2 == 0), rng.random(len(limits)), 0)
        lot = max_by(cells.row[cell_in_limit], lot_of_limit[limit], len(view.vehicles))
        one, other = _paired_cells(cells, movable, order=np.lexsort((rng.random(len(lot)), lot)))

        overlap = np.cumsum(first_of_each(stretch[one]) | first_of_each(stretch[other])) - 1
        lead_kw = net_kw[one] - net_kw[other]
        mean_lead_kw = np.bincount(overlap, lead_kw) / np.bincount(overlap)
        one_gives = lead_kw > mean_lead_kw[overlap]
        giver = np.where(one_gives, one, other)
        taker = np.where(one_gives, other, one)
        can_move_kw = np.clip(most_kw[taker] - net_kw[taker], 0, net_kw[giver])
        moved_kw = np.minimum(np.abs(lead_kw - mean_lead_kw[overlap]) / 2, can_move_kw)
        moved_kw *= share_that_fits((by_cell[:, taker] - by_cell[:, giver]).maximum(0), moved_kw, room_kw)
        moved_kw *= _share_that_is_returned(overlap, one_gives, moved_kw)
        net_kw[giver] -= moved_kw
        net_kw[taker] += moved_kw
    return net_kw


def _stretches(view: View, cells: OpenCells, net_kw: np.ndarray) -> np.ndarray:
    """Each cell's stretch, numbered in order. A cell that discharges, or that two stays share, is one by itself."""
    stay = view.slots.stay[first_of_each(cells.of_slot)]
    stands_alone = (net_kw < 0) | (np.bincount(cells.of_slot) > 1)
    begins = first_of_each(stay) | stands_alone | np.roll(stands_alone, 1)
    return np.cumsum(begins) - 1


def _paired_cells(cells: OpenCells, chosen: np.ndarray, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pair the first row in `order` with the second, and so on. Returns their chosen cells that share a step."""
    seconds = order[1::2]
    firsts = order[::2][: len(seconds)]
    rows_to_partner = np.zeros(len(order), int)
    rows_to_partner[firsts] = seconds - firsts
    one = chosen[rows_to_partner[cells.row[chosen]] != 0]
    wanted_cell = cells.cell[one] + rows_to_partner[cells.row[one]] * cells.plan_shape[1]
    other = chosen[np.minimum(np.searchsorted(cells.cell[chosen], wanted_cell), len(chosen) - 1)]
    exists = cells.cell[other] == wanted_cell
    return one[exists], other[exists]


def _share_that_is_returned(overlap: np.ndarray, one_gives: np.ndarray, moved_kw: np.ndarray) -> np.ndarray:
    """The share of each move to keep, so that in each overlap as much goes one way as the other."""
    given_kw = np.bincount(overlap, np.where(one_gives, moved_kw, 0))[overlap]
    taken_kw = np.bincount(overlap, np.where(one_gives, 0, moved_kw))[overlap]
    same_way_kw = np.where(one_gives, given_kw, taken_kw)
    return np.minimum(given_kw, taken_kw) / np.maximum(same_way_kw, _TINY_KW)
