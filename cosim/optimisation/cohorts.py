"""What the vehicles that have yet to arrive can draw together, without a variable for each of them.

Cohort s is the vehicles that arrive at step s. As in (8) to (12) of Wang, Jochem and Fichtner, "Optimal Charging
Management of Electric Vehicle Fleets under Uncertainty", it never leaves, and its power p in the steps t ≥ s has

    0 ≤ p_st ≤ power_s        need_s ≤ Σ_t p_st ≤ room_s

The paper keeps every p_st, but its objective uses only the total F_t = Σ_s p_st. A total can be shared out among the
cohorts exactly if, for every set A of steps,

    Σ_s max(need_s − power_s·out_s, 0)  ≤  Σ_{t in A} F_t  ≤  Σ_s min(room_s, power_s·in_s)

where in_s and out_s count the steps from s onwards that are in A and that are not. Few of these limits ever bind, so
an LP adds one only when its solution breaks it. Dynamic programming finds the sets that are broken most.
"""

from dataclasses import dataclass

import numpy as np

_TOLERANCE_KW = 1e-6  # above the solver's own, or a limit that it already holds would be found again
_TIE_BREAK_KW = 1e-9  # added to each step, so that the larger of two equally bad sets wins: its limit is the stronger


@dataclass(frozen=True)
class StepSets:
    """Sets of steps, each within one scenario."""

    scenario: np.ndarray  # for each set
    has_step: np.ndarray  # sets × steps, true or false

    def __len__(self) -> int:
        return len(self.scenario)


@dataclass(frozen=True)
class SetLimits:
    """For each set, bounds on the sum of the total power over its steps."""

    least_kw_steps: np.ndarray
    most_kw_steps: np.ndarray


@dataclass(frozen=True)
class Cohorts:
    """Each array is scenarios × the step of arrival. Energies are in kW × steps, to compare with sums of powers."""

    power_kw: np.ndarray
    need_kw_steps: np.ndarray
    room_kw_steps: np.ndarray

    def whole_windows(self) -> StepSets:
        """For each scenario, the set of all steps."""
        return StepSets(scenario=np.arange(len(self.power_kw)), has_step=np.ones(self.power_kw.shape, bool))

    def limits(self, sets: StepSets) -> SetLimits:
        """The least and the most that all cohorts together can take in each set."""
        steps_in = _count_from_each_step(sets.has_step)
        steps_out = _count_from_each_step(~sets.has_step)
        power_kw = self.power_kw[sets.scenario]
        least = np.maximum(self.need_kw_steps[sets.scenario] - power_kw * steps_out, 0)
        most = np.minimum(self.room_kw_steps[sets.scenario], power_kw * steps_in)
        return SetLimits(least_kw_steps=least.sum(axis=1), most_kw_steps=most.sum(axis=1))

    def broken(self, total_kw: np.ndarray) -> StepSets:
        """The sets whose limits a total, scenarios × steps, breaks most. There are none if it can be shared out."""
        sets = self._likeliest_broken(total_kw)
        limits = self.limits(sets)
        drawn_kw_steps = np.where(sets.has_step, total_kw[sets.scenario], 0).sum(axis=1)
        is_over = drawn_kw_steps > limits.most_kw_steps + _TOLERANCE_KW
        is_under = drawn_kw_steps < limits.least_kw_steps - _TOLERANCE_KW
        is_broken = is_over | is_under
        return StepSets(sets.scenario[is_broken], sets.has_step[is_broken])

    def _likeliest_broken(self, total_kw: np.ndarray) -> StepSets:
        """Each scenario's worst set for the upper limit, and then each one's worst for the lower."""
        nudged_kw = total_kw + _TIE_BREAK_KW
        fullest = _sets_of_most_excess(nudged_kw, self.power_kw, self.room_kw_steps)
        # A set gets too little where the other steps get more than they can put towards the need.
        emptiest = ~_sets_of_most_excess(nudged_kw, self.power_kw, self.need_kw_steps)
        scenario = np.arange(len(total_kw))
        return StepSets(np.concatenate([scenario, scenario]), np.vstack([fullest, emptiest]))


def _count_from_each_step(is_counted: np.ndarray) -> np.ndarray:
    """How many entries of its row are true from each step onwards: [T, F, T] gives [2, 1, 1]."""
    return np.cumsum(is_counted[:, ::-1], axis=1)[:, ::-1]


def _sets_of_most_excess(total_kw: np.ndarray, power_kw: np.ndarray, energy_kw_steps: np.ndarray) -> np.ndarray:
    """For each scenario, the set A with the largest excess, Σ_{t in A} F_t − Σ_s min(energy_s, power_s·in_s).

    Cohort s cares only for the number in_s. So, going backwards from the last step, it is enough to keep the best
    excess for each size of the set so far. The arguments and the result are all scenarios × steps.
    """
    scenarios, steps = total_kw.shape
    sizes = np.arange(steps + 1)
    can_take = np.minimum(energy_kw_steps[:, :, None], power_kw[:, :, None] * sizes)  # scenarios × cohorts × sizes

    best_excess = np.full((scenarios, len(sizes)), -np.inf)
    best_excess[:, 0] = 0  # only the empty set exists so far
    step_joins = np.zeros((steps, scenarios, len(sizes)), bool)  # whether the best set of that size has the step
    for step in reversed(range(steps)):
        with_step = best_excess[:, :-1] + total_kw[:, step, None]
        without_step = best_excess[:, 1:]
        step_joins[step, :, 1:] = with_step > without_step
        best_excess[:, 1:] = np.maximum(with_step, without_step)
        best_excess -= can_take[:, step]
    return _trace_sets(step_joins, best_size=best_excess.argmax(axis=1))


def _trace_sets(step_joins: np.ndarray, best_size: np.ndarray) -> np.ndarray:
    """Read each scenario's best set off the recorded choices, from the first step onwards."""
    steps, scenarios, _ = step_joins.shape
    scenario = np.arange(scenarios)
    has_step = np.zeros((scenarios, steps), bool)
    size_left = best_size.copy()
    for step in range(steps):
        has_step[:, step] = step_joins[step, scenario, size_left]
        size_left -= has_step[:, step]
    return has_step
