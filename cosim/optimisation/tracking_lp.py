"""The two-stage LP of Wang, Jochem and Fichtner, "Optimal Charging Management of Electric Vehicle Fleets under
Uncertainty", in which the fleet's power tracks a reference curve.

The vehicles in view get one plan, whose total is P_t in step t. Those yet to arrive draw F_ωt, which may differ in each
scenario ω of their arrivals. With π_ω its probability:

    minimise    Σ_ω π_ω Σ_t ( |d_ωt| + |d_ωt − d_ω,t−1| )                 (1)
    subject to  d_ωt = P_t + F_ωt + unmanaged_t − reference_t             (2)
                the needs and limits of the vehicles in view              (3) to (7), in `pooled_lp`
                the needs and limits of those to come                     (8) to (12), in `cohorts`

Each absolute value is the sum of two variables that are at least 0: d = above − below, and its change = rise − fall.

Two things differ from the printed (1). It lacks the sum over ω. It also has no change into the first step, which lets
the real curve jump between windows, so here d_ω,−1 is the distance in the step that has just passed.
"""

from typing import NamedTuple

import numpy as np

from cosim.interface.grid_operator import GridModel
from cosim.interface.view import View
from cosim.optimisation.charging_lp import ChargingLP
from cosim.optimisation.cohorts import Cohorts, StepSets
from cosim.optimisation.pooled_lp import Tighten, minimise_over_total


class Tracking(NamedTuple):
    plan_kw: np.ndarray  # vehicles in view × steps
    objective: float  # (1)


def track_reference(
    view: View,
    cohorts: Cohorts,
    chances: np.ndarray,
    reference_kw: np.ndarray,
    distance_before_kw: float | None,
    hold_grid: GridModel,
) -> Tracking:
    """Solve the LP. `chances` is π, and `distance_before_kw` is d_−1, or None if no step has passed."""
    shape = cohorts.power_kw.shape  # scenarios × steps, as are all the variables here
    known_sets = [cohorts.whole_windows()]  # each LP starts with those that the ones before it needed

    def add_costs(lp: ChargingLP, total: np.ndarray) -> Tighten:
        future = lp.add_variables(shape, upper=cohorts.power_kw.cumsum(axis=1))  # (12)
        above, below, rise, fall = (lp.add_variables(shape, cost=chances[:, None]) for _ in range(4))  # (1)
        _define_distance(lp, total, future, above, below, target_kw=reference_kw - view.unmanaged_kw)
        _define_change(lp, above, below, rise, fall, distance_before_kw)
        for sets in known_sets:
            _hold_cohorts(lp, future, cohorts, sets)

        def hold_broken_sets() -> bool:
            broken = cohorts.broken(lp.value(future))
            if broken:
                known_sets.append(broken)
                _hold_cohorts(lp, future, cohorts, broken)
            return bool(broken)

        return hold_broken_sets

    return Tracking(*minimise_over_total(view, add_costs, hold_grid))


def _define_distance(
    lp: ChargingLP, total: np.ndarray, future: np.ndarray, above: np.ndarray, below: np.ndarray, target_kw: np.ndarray
) -> None:
    """(2), for each scenario and step: P + F − (above − below) = target."""
    step = _step_of_each(future)
    lp.add_constraints(
        (1, total[step]),
        (1, future.ravel()),
        (-1, above.ravel()),
        (1, below.ravel()),
        lower=target_kw[step],
        upper=target_kw[step],
    )


def _define_change(
    lp: ChargingLP, above: np.ndarray, below: np.ndarray, rise: np.ndarray, fall: np.ndarray, before_kw: float | None
) -> None:
    """For each scenario and step: −d_t + d_t−1 + (rise − fall) = 0.

    In the first step d_t−1 is no variable, and goes to the right-hand side. If it is unknown, d_t drops out too.
    """
    is_first = _step_of_each(above) == 0
    own_factor = np.where(is_first & (before_kw is None), 0, 1)
    previous_factor = np.where(is_first, 0, 1)
    right_side_kw = np.where(is_first, -(before_kw or 0), 0)
    lp.add_constraints(
        (-own_factor, above.ravel()),
        (own_factor, below.ravel()),
        (previous_factor, np.roll(above.ravel(), 1)),
        (-previous_factor, np.roll(below.ravel(), 1)),
        (1, rise.ravel()),
        (-1, fall.ravel()),
        lower=right_side_kw,
        upper=right_side_kw,
    )


def _hold_cohorts(lp: ChargingLP, future: np.ndarray, cohorts: Cohorts, sets: StepSets) -> None:
    """(8) to (11), for some sets of steps. They bind no cell of the plan, so they are not `Cuts`."""
    limits = cohorts.limits(sets)
    sum_over_set = (sets.has_step, future[sets.scenario])
    lp.add_constraints(sum_over_set, lower=limits.least_kw_steps, upper=limits.most_kw_steps)


def _step_of_each(variables: np.ndarray) -> np.ndarray:
    """The step of each entry of `variables.ravel()`."""
    scenarios, steps = variables.shape
    return np.tile(np.arange(steps), scenarios)
