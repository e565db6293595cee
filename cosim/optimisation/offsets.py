"""Keeps a plan from counting on one vehicle to offset another behind a fuse, where either may leave at any time.

A row  Σ w[i] p[i] ≤ b  then has to hold for the terms that are positive alone. If a plan breaks that, the row is
replaced by  Σ w[i] p[i] ≤ b  over those terms, and  w[i] p[i] ≤ 0  for each of the others. No later plan can break it.
"""

import numpy as np
from scipy import sparse

from cosim.interface.cuts import Cuts, FindCuts
from cosim.interface.fuse_rows import fuse_limits
from cosim.interface.view import View

_ROUNDING_KW = 1e-5  # an interior-point solver is this exact
_CHOOSY_ROUNDS = 3  # after these, all rows are replaced at once, as rounds are dear


def refusing_offsets(view: View, other: FindCuts | None) -> FindCuts | None:
    """Finds the cuts of `other`, once a plan counts on no offset. It is `other` itself where offsets are safe."""
    if view.circuits is None or view.circuits.are_times_known or not view.discharge_kw.any():
        return other
    unreplaced = fuse_limits(view)
    rounds = 0

    def find_cuts(plan: np.ndarray) -> Cuts:
        nonlocal unreplaced, rounds
        cell_kw = plan[: len(view.vehicles)].ravel()
        one_way_kw = unreplaced.matrix.multiply(cell_kw[None, :]).tocsr().maximum(0).sum(axis=1)
        is_broken = one_way_kw > unreplaced.limit_kw + _ROUNDING_KW
        if not is_broken.any():
            return other(plan) if other else Cuts.none(len(cell_kw))
        rounds += 1
        is_chosen = is_broken | (rounds > _CHOOSY_ROUNDS)
        cuts = _one_way(unreplaced.select(is_chosen), cell_kw)
        unreplaced = unreplaced.select(~is_chosen)
        return cuts

    return find_cuts


def _one_way(limits: Cuts, cell_kw: np.ndarray) -> Cuts:
    """The rows that replace these, for a plan with these cells."""
    entries = limits.matrix.tocoo()
    adds_load = entries.data * cell_kw[entries.col] > 0
    others = int((~adds_load).sum())
    row = entries.row.astype(int)
    row[~adds_load] = len(limits) + np.arange(others)
    matrix = sparse.csr_array((entries.data, (row, entries.col)), shape=(len(limits) + others, len(cell_kw)))
    return Cuts(matrix, np.append(limits.limit_kw, np.zeros(others)))
