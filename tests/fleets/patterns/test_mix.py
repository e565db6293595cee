"""How a mixed fleet is dealt out among its types."""

import numpy as np

from fleets.patterns.mix import deal_types


def test_types_take_turns_by_their_shares():
    # The first type is due at 0.25, 0.75, 1.25 and 1.75, and the second at 0.5 and 1.5.
    assert deal_types([2, 1], count=6).tolist() == [0, 1, 0, 0, 1, 0]


def test_a_larger_fleet_keeps_the_types_of_a_smaller_one():
    shares = [0.5, 0.3, 0.2]
    small = deal_types(shares, count=7)
    large = deal_types(shares, count=100)

    assert large[:7].tolist() == small.tolist()
    assert np.bincount(large).tolist() == [50, 30, 20]
