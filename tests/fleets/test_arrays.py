import numpy as np

from fleets import arrays

KEY = np.array([4, 4, 7, 9, 9, 9])


def test_the_ends_of_groups():
    assert np.flatnonzero(arrays.first_of_each(KEY)).tolist() == [0, 2, 3]
    assert np.flatnonzero(arrays.last_of_each(KEY)).tolist() == [1, 2, 5]
    assert arrays.later_of_each(KEY).tolist() == [1, 4, 5]


def test_entries_by_their_rank_in_their_group():
    assert arrays.rank_in_group(KEY).tolist() == [0, 1, 0, 0, 1, 2]
    assert [positions.tolist() for positions in arrays.by_rank(KEY)] == [[0, 2, 3], [1, 4], [5]]


def test_a_running_sum_starts_again_in_each_group():
    assert arrays.cumulative_by(KEY, np.array([1, 2, 3, 4, 5, 6])).tolist() == [1, 3, 3, 4, 9, 15]


def test_a_key_with_no_entry_has_a_largest_value_of_zero():
    assert arrays.max_by(np.array([2, 0, 2]), np.array([5, 3, 7]), groups=3).tolist() == [3, 0, 7]


def test_no_entries_make_no_groups():
    empty = np.zeros(0, int)
    assert arrays.by_rank(empty) == []
    assert len(arrays.first_of_each(empty)) == len(arrays.cumulative_by(empty, empty)) == 0


def test_a_grouped_sum_has_a_float_for_every_group_even_with_no_entries():
    assert arrays.sum_by(np.array([2, 0, 2]), np.array([1, 2, 3]), groups=4).tolist() == [2, 0, 4, 0]
    assert arrays.sum_by(np.zeros(0, int), np.zeros(0), groups=2).dtype == float
