"""Programs that are solved by hand."""

from types import SimpleNamespace

import clarabel
import numpy as np
import pytest

from cosim.optimisation.convex_program import ProgramBuilder
from cosim.optimisation.convex_solver import solve
from cosim.optimisation.terms import Term


def farthest_point_on_a_disc():
    """The most of 3 x + 4 y with x² + y² + z² ≤ 29, where z is fixed at 2. It is 5 √25, so its slope in 25 is ½."""
    program = ProgramBuilder()
    point = program.variables(3, cost=[-3, -4, 0], lower=[-1, 0, 2], upper=[6, 6, 2])
    program.at_least_squares([Term(np.zeros(3, int), 1, point)], np.array([29]))
    return program.build()


@pytest.fixture
def stalling_clarabel(monkeypatch):
    stalled = SimpleNamespace(solve=lambda: SimpleNamespace(status="InsufficientProgress"))
    monkeypatch.setattr(clarabel, "DefaultSolver", lambda *problem: stalled)


def test_a_sum_of_squares_is_held_and_priced():
    notes = []

    solution = solve(farthest_point_on_a_disc(), notes.append)

    assert solution.x == pytest.approx([3, 4, 2], abs=1e-4)
    assert solution.row_price == pytest.approx([0.5], abs=1e-4)
    assert not notes


@pytest.mark.usefixtures("stalling_clarabel")
def test_where_clarabel_stalls_the_answer_holds_the_squares_and_a_note_says_that_it_is_only_near():
    notes = []

    solution = solve(farthest_point_on_a_disc(), notes.append)

    assert solution.x @ solution.x <= 29
    assert solution.x @ [3, 4, 0] == pytest.approx(25, rel=2e-3)
    assert solution.row_price == pytest.approx([0.5], rel=0.1)
    assert "may cost a little more" in notes[0].text


@pytest.mark.usefixtures("stalling_clarabel")
def test_where_clarabel_stalls_a_square_in_the_cost_still_counts():
    """x² − 2 x is least at 1."""
    program = ProgramBuilder()
    program.variables(1, cost=-2, square=1, lower=-4, upper=4)

    assert solve(program.build(), lambda note: None).x == pytest.approx([1])


def test_a_program_with_no_solution_is_an_error():
    program = ProgramBuilder()
    x = program.variables(1, upper=1)
    program.at_least_zero(np.array([-2]), Term(np.array([0]), 1, x))

    with pytest.raises(RuntimeError, match="no optimum: Infeasible"):
        solve(program.build(), lambda note: None)
