"""Stepping a simulation from outside. Its one car stays for an hour of four steps, and needs 11 kWh at 11 kW."""

import numpy as np
import pytest

import cosim


@pytest.fixture
def simulation(case):
    return cosim.Simulation(case(sessions=[(0, 1, 11)], prices=[0.2], site={"limit_kw": 7}))


def test_a_plan_is_followed_until_it_runs_out(simulation):
    assert simulation.plan_due
    assert simulation.advance(np.array([[4, 8]])).power_kw == pytest.approx(4)
    assert not simulation.plan_due
    assert simulation.advance().power_kw == pytest.approx(8)
    assert simulation.plan_due
    assert simulation.advance().power_kw == 0


def test_a_new_plan_replaces_one_that_has_not_run_out(simulation):
    simulation.advance(np.array([[4, 4, 4, 4]]))
    assert simulation.advance(np.array([[6]])).power_kw == pytest.approx(6)
    assert simulation.plan_due


def test_changing_a_plan_after_handing_it_in_has_no_effect(simulation):
    plan = np.array([[4.0, 4.0]])
    simulation.advance(plan)
    plan[:] = 0
    assert simulation.advance().power_kw == pytest.approx(4)


def test_each_outcome_has_its_own_steps_cost_excess_and_shortfall(simulation):
    outcomes = [simulation.advance(np.array([[kw]])) for kw in (8, 4, 0, 0)]
    assert [outcome.cost for outcome in outcomes] == pytest.approx([0.2 * 2, 0.2 * 1, 0, 0])
    assert [outcome.over_site_limit_kw for outcome in outcomes] == pytest.approx([8 - 7, 0, 0, 0])
    assert [outcome.unmet_kwh for outcome in outcomes] == pytest.approx([0, 0, 0, 11 - 2 - 1])
    assert outcomes[0].max_loading_percent is None


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ([[1, np.nan]], "the plan is NaN for vehicle .* in column 1"),
        ([[np.inf]], "the plan is infinite"),
        ([1, 2], r"shape \(2,\); expected an array of 1 vehicles × 1 to 4 steps"),
        ([[]], r"shape \(1, 0\)"),
        ([[1] * 5], r"shape \(1, 5\)"),
        ([[1], [1]], r"shape \(2, 1\)"),
        ([[1], [1, 2]], "inhomogeneous"),
        ("full", "the plan is str and holds no numbers"),
    ],
)
def test_what_is_no_plan_is_refused_and_leaves_the_simulation_as_it_was(simulation, plan, message):
    with pytest.raises(ValueError, match=message):
        simulation.advance(plan)
    assert simulation.step == 0
    assert simulation.plan_due


def test_a_run_that_is_done_has_a_result_and_nothing_more_to_show(simulation):
    while not simulation.done:
        simulation.advance()
    assert simulation.result("idle").name == "idle"
    for method in (simulation.view, simulation.advance):
        with pytest.raises(RuntimeError, match="the run has ended"):
            method()
