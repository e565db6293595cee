"""Divides limits that vehicles share into a limit for each cell, so that each vehicle can be planned on its own.

A cut Σ a[c] p[c] ≤ b is held if every cell c keeps within a portion, and the portions themselves hold it. Negative
weights are left out, so no cell counts on another to offset it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cosim.interface.cuts import Cuts
from cosim.interface.view import View
from cosim.optimisation.due_energy import DueEnergy


@dataclass(frozen=True)
class Portions:
    """Vehicles × steps. Every plan within `assured_kw` holds the cuts, and none that holds them exceeds `alone_kw`."""

    alone_kw: np.ndarray  # what a cell could draw if no other drew anything
    assured_kw: np.ndarray  # zero in a cell that two stays share, since a flow cannot keep their shares


def divide_cuts(view: View, due: DueEnergy, most_kw: np.ndarray, cuts: Cuts) -> Portions:
    """Each cut is divided in proportion to what its cells could draw alone."""
    weights = cuts.matrix.maximum(0)
    limit_kw = cuts.limit_kw.clip(min=0)
    slots = view.slots

    alone_kw = most_kw.flatten()
    fills_battery_kw = due.most_kwh[slots.stay] / (slots.share * view.step_hours)
    np.minimum.at(alone_kw, slots.cell, fills_battery_kw)
    np.minimum.at(alone_kw, weights.indices, _for_each_entry(weights, limit_kw) / weights.data)

    has_two_stays = np.bincount(slots.cell, minlength=most_kw.size) > 1
    asked_kw = np.where(has_two_stays, 0, alone_kw)
    load_kw = weights @ asked_kw
    share_that_fits = np.divide(limit_kw, load_kw, out=np.ones(len(cuts)), where=load_kw > limit_kw)
    share_given = np.ones(most_kw.size)
    np.minimum.at(share_given, weights.indices, _for_each_entry(weights, share_that_fits))
    assured_kw = asked_kw * share_given
    return Portions(alone_kw.reshape(most_kw.shape), assured_kw.reshape(most_kw.shape))


def _for_each_entry(matrix: sparse.csr_array, by_row: np.ndarray) -> np.ndarray:
    """The value of its row, for each stored entry of a matrix."""
    return np.repeat(by_row, np.diff(matrix.indptr))
