"""Serving ranked claims in turn, under limits of any weights.

With A ≥ 0 and claims c in their order, each claim i gets

    x[i] = min(c[i], min over the rows r with A[r, i] > 0 of (b[r] − Σ A[r, j] x[j] over j < i) / A[r, i])

and no less than 0. Each x[i] depends only on earlier ones, so applying the rule to all claims at once, over and over,
settles at least one more in each round. A few rounds usually settle them all.
"""

import numpy as np

from cosim.interface.cuts import Cuts
from fleets.arrays import cumulative_by

_SETTLED_KW = 1e-10


def served_in_turn(claim_kw: np.ndarray, limits: Cuts) -> np.ndarray:
    """The kW that each claim gets. `limits` has a column for each. No claim counts on another to offset it."""
    weights = limits.matrix.tocsr().sorted_indices().tocoo()
    adds_load = weights.data > 0
    row = weights.row[adds_load]
    claim = weights.col[adds_load]
    weight = weights.data[adds_load]

    served_kw = claim_kw
    for _ in claim_kw:
        load_kw = weight * served_kw[claim]
        left_kw = limits.limit_kw[row] - (cumulative_by(row, load_kw) - load_kw)
        earlier_kw = served_kw
        served_kw = claim_kw.copy()
        np.minimum.at(served_kw, claim, np.maximum(left_kw, 0) / weight)
        if np.abs(served_kw - earlier_kw).max() <= _SETTLED_KW:
            break
    return served_kw
