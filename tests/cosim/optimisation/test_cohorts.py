import numpy as np
import pytest

from cosim.optimisation.cohorts import Cohorts, StepSets

# Over three steps, one cohort comes at once and takes 4 to 5 at up to 2 kW. Another comes last and takes 1 to 3.
COHORTS = Cohorts(
    power_kw=np.array([[2.0, 0, 3]]), need_kw_steps=np.array([[4.0, 0, 1]]), room_kw_steps=np.array([[5.0, 0, 3]])
)


@pytest.mark.parametrize(
    ("has_step", "least", "most"),
    [([True, True, True], 4 + 1, 5 + 3), ([True, True, False], 2, 4), ([False, False, True], 1, 2 + 3)],
)
def test_a_sets_limits_are_the_sums_of_what_each_cohort_can_take_in_it(has_step, least, most):
    limits = COHORTS.limits(StepSets(scenario=np.array([0]), has_step=np.array([has_step])))

    assert limits.least_kw_steps.tolist() == [least]
    assert limits.most_kw_steps.tolist() == [most]


@pytest.mark.parametrize(
    ("total_kw", "broken_sets"),
    [
        pytest.param([2, 2, 3], [], id="it can be shared out"),
        pytest.param([3, 1, 2], [[True, False, False]], id="too much in the first step"),
        pytest.param([0.5, 0.5, 5], [[True, True, False]], id="too little before the last step"),
    ],
)
def test_a_total_within_the_whole_windows_limits_may_still_break_those_of_a_part(total_kw, broken_sets):
    assert COHORTS.broken(np.array([total_kw], float)).has_step.tolist() == broken_sets
