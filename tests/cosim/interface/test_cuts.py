"""The loop of cuts, on a plan of one cell that takes all that it is allowed."""

import numpy as np
import pytest
from scipy import sparse

from cosim.interface.cuts import Cuts, plan_with_cuts


class OneCell:
    def __init__(self):
        self.allowed_kw = 16.0
        self.proposed_kw = []

    def solve(self):
        self.proposed_kw.append(self.allowed_kw)
        return np.array([[self.allowed_kw]])

    def add_cuts(self, cuts):
        self.allowed_kw = cuts.limit_kw.min()


def halve_above_5_kw(plan):
    if plan.sum() <= 5:
        return Cuts.none(cells=1)
    return Cuts(sparse.csr_array([[1.0]]), plan.ravel() / 2)


def test_it_solves_again_until_no_limit_is_broken():
    planner = OneCell()
    plan = plan_with_cuts(planner.solve, planner.add_cuts, halve_above_5_kw)
    assert planner.proposed_kw == [16, 8, 4]
    assert plan.tolist() == [[4]]


def test_with_nobody_to_ask_the_first_plan_stands():
    planner = OneCell()
    plan_with_cuts(planner.solve, planner.add_cuts, None)
    assert planner.proposed_kw == [16]


def test_a_clean_plan_is_solved_again_until_it_is_settled():
    planner = OneCell()
    plan_with_cuts(planner.solve, planner.add_cuts, halve_above_5_kw, is_settled=lambda: len(planner.proposed_kw) == 4)
    assert planner.proposed_kw == [16, 8, 4, 4]


def test_running_out_of_rounds_is_an_error_and_not_a_plan():
    planner = OneCell()
    with pytest.raises(RuntimeError, match="not settled after 2 rounds"):
        plan_with_cuts(planner.solve, planner.add_cuts, halve_above_5_kw, max_rounds=2)
