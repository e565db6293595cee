"""A few scenarios that stand for many, by fast forward selection.

Of n equally likely samples x_i, keep a set K of a given size that makes

    Σ_i min_{k in K} ‖x_i − x_k‖

small. The method is greedy: each round keeps the sample that lowers this sum most. Every sample then gives its
probability to the nearest kept one. Wang, Jochem and Fichtner use it in section 3.2.1 of "Optimal Charging Management
of Electric Vehicle Fleets under Uncertainty".
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist


class Selection(NamedTuple):
    rows: np.ndarray
    chances: np.ndarray


def forward_selection(samples: np.ndarray, keep: int) -> Selection:
    """Choose the samples that best stand for all, by Euclidean distance.

    Parameters
    ----------
    samples
        One in each row. They are equally likely.
    keep
        How many to choose, from 1 to the number of rows.

    Returns
    -------
    rows : numpy.ndarray
        The positions of the chosen rows, in the order of choice.
    chances : numpy.ndarray
        For each, the share of the samples that are nearest to it.
    """
    distance = cdist(samples, samples)
    to_nearest_kept = np.full(len(samples), np.inf)
    kept: list[int] = []
    for _ in range(keep):
        sum_if_kept = np.minimum(distance, to_nearest_kept).sum(axis=1)
        sum_if_kept[kept] = np.inf  # none is kept twice, even if all that are left are its equals
        best = int(sum_if_kept.argmin())
        kept.append(best)
        to_nearest_kept = np.minimum(to_nearest_kept, distance[best])

    nearest_kept = distance[kept].argmin(axis=0)
    return Selection(rows=np.array(kept), chances=np.bincount(nearest_kept, minlength=keep) / len(samples))
