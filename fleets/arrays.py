"""Idioms for flat arrays whose entries are grouped by a sorted key, as stays are by their vehicle.

The examples all take the key [4, 4, 7, 9, 9, 9].
"""

import numpy as np


def first_of_each(key: np.ndarray) -> np.ndarray:
    """Whether each entry begins its group: [T, F, T, T, F, F]."""
    is_first = np.ones(len(key), bool)
    is_first[1:] = key[1:] != key[:-1]
    return is_first


def last_of_each(key: np.ndarray) -> np.ndarray:
    """Whether each entry ends its group: [F, T, T, F, F, T]."""
    is_last = np.ones(len(key), bool)
    is_last[:-1] = key[1:] != key[:-1]
    return is_last


def later_of_each(key: np.ndarray) -> np.ndarray:
    """The positions of the entries that follow another of their group: [1, 4, 5]. One less is that other."""
    return np.flatnonzero(~first_of_each(key))


def rank_in_group(key: np.ndarray) -> np.ndarray:
    """How many of its group come before each entry: [0, 1, 0, 0, 1, 2]."""
    return np.arange(len(key)) - _group_start(key)


def by_rank(key: np.ndarray) -> list[np.ndarray]:
    """The positions of every group's first entry, then of every group's second, and so on: [0, 2, 3], [1, 4], [5].

    A loop over these follows all vehicles through their stays at once.
    """
    if not len(key):
        return []
    if (key[1:] != key[:-1]).all():  # the usual case within a step, and much quicker
        return [np.arange(len(key))]
    rank = rank_in_group(key)
    rank_ends = np.cumsum(np.bincount(rank))
    return np.split(np.argsort(rank, kind="stable"), rank_ends[:-1])


def cumulative_by(key: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The running sum of `values`, which starts again in each group. For ones: [1, 2, 1, 1, 2, 3]."""
    running_sum = np.cumsum(values)
    sum_before = np.append(0, running_sum)
    return running_sum - sum_before[_group_start(key)]


def sum_by(key: np.ndarray, values: np.ndarray, groups: int) -> np.ndarray:
    """The sum of the values, as a float, for each key from 0 to `groups` - 1. The key need not be sorted."""
    sums = np.bincount(key, weights=values, minlength=groups)
    return sums.astype(float, copy=False)  # with no entries, bincount gives integers


def max_by(key: np.ndarray, values: np.ndarray, groups: int) -> np.ndarray:
    """The largest value, and at least 0, for each key from 0 to `groups` - 1. The key need not be sorted."""
    largest = np.zeros(groups)
    np.maximum.at(largest, key, values)
    return largest


def divide_up(values: np.ndarray, unit: int | np.timedelta64) -> np.ndarray:
    """How many whole units it takes to cover each value: `values // unit`, but rounded up."""
    return -(-values // unit)


def ranges(first: np.ndarray, length: np.ndarray) -> np.ndarray:
    """Ranges of whole numbers, joined end to end. For first [5, 2] and length [3, 2]: [5, 6, 7, 2, 3]."""
    begins_at = np.cumsum(length) - length
    return np.arange(length.sum()) + np.repeat(first - begins_at, length)


def _group_start(key: np.ndarray) -> np.ndarray:
    """The position at which each entry's group begins: [0, 0, 2, 3, 3, 3]."""
    return np.maximum.accumulate(np.where(first_of_each(key), np.arange(len(key)), 0))
