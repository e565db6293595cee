"""The wrapper of HiGHS and the ranking of prices, on problems that are solved by hand."""

import numpy as np
import pytest
from scipy import sparse

from cosim.optimisation.highs import LinearProgram
from cosim.optimisation.prices import ranked_prices


def five_units_from_two_sources():
    """Each gives up to 3. The first costs 1 a unit, and the second 2."""
    return LinearProgram(
        cost=np.array([1.0, 2.0]),
        lower=np.zeros(2),
        upper=np.full(2, 3.0),
        matrix=sparse.csc_array([[1.0, 1.0]]),
        row_lower=np.array([5.0]),
        row_upper=np.array([5.0]),
    )


def test_the_marginal_source_is_basic_and_sets_the_dual():
    lp = five_units_from_two_sources()
    assert lp.solve() == pytest.approx([3, 2])
    assert lp.row_duals() == pytest.approx([2])
    assert lp.basis().column_is_basic.tolist() == [False, True]
    assert lp.basis().row_is_basic.tolist() == [False]


def test_an_lp_with_no_solution_is_an_error():
    lp = five_units_from_two_sources()
    lp.add_rows(sparse.csr_array([[1.0, 0.0]]), lower=np.array([-np.inf]), upper=np.array([1.0]))
    with pytest.raises(RuntimeError, match="no optimum: Infeasible"):
        lp.solve()


def test_of_equal_prices_the_earlier_ranks_first_and_no_others_swap():
    price = np.array([0.3, 0.1 + 1e-9, 0.1, 0.3, 0.1])
    assert np.argsort(ranked_prices(price)).tolist() == [2, 4, 1, 0, 3]


def test_ranking_makes_no_negative_price_positive_and_free_power_not_worth_hoarding():
    assert np.sign(ranked_prices(np.array([0.3, 0.0, -1e-9]))).tolist() == [1, 1, -1]
