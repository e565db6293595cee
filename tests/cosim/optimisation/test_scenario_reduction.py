import numpy as np
import pytest

from cosim.controllers import forward_selection


def plain_selection(samples, keep):
    """The greedy rule, one distance at a time. Returns the rows kept and their probabilities."""
    rows = range(len(samples))

    def distance(row, other):
        return np.linalg.norm(samples[row] - samples[other])

    def summed_distance(chosen):
        return sum(min(distance(row, other) for other in chosen) for row in rows)

    kept = []
    for _ in range(keep):
        sum_if_kept = {new: summed_distance([*kept, new]) for new in rows if new not in kept}
        kept.append(min(sum_if_kept, key=sum_if_kept.get))
    nearest = [kept[np.argmin([distance(row, other) for other in kept])] for row in rows]
    return kept, [nearest.count(row) / len(samples) for row in kept]


@pytest.mark.parametrize("seed", range(5))
def test_forward_selection_agrees_with_a_plain_loop(seed):
    samples = np.random.default_rng(seed).normal(size=(25, 6))

    rows, chances = forward_selection(samples, keep=4)

    assert (rows.tolist(), chances.tolist()) == plain_selection(samples, keep=4)
