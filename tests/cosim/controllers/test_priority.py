import pytest

import cosim
from cosim.controllers import LeastLaxity
from tests.support.cases import feeder


def first_step_kw(result):
    draws = result.charging[result.charging.time == result.steps.index[0]]
    return draws.set_index("vehicle").power_kw.reindex(result.vehicles.index, fill_value=0).tolist()


@pytest.mark.parametrize(("controller", "expected_kw"), [("edf", [11, 1.5, 0]), ("llf", [0, 1.5, 11])])
def test_the_queue_shares_a_site_limit(case, controller, expected_kw):
    scenario = case(sessions=[(0, 2, 5), (0, 3, 22), (0, 4, 40)], site={"limit_kw": 12.5}, hours=4)
    result = cosim.run(scenario, controller)
    assert first_step_kw(result) == pytest.approx(expected_kw)
    assert result.summary["steps_over_site_limit"] == 0


def test_what_a_weak_line_cannot_carry_goes_to_the_next_in_the_queue(case):
    scenario = case(sessions=[(0, 1, 20, 2), (0, 2, 20, 2), (0, 3, 20, 1)], net=feeder([16, 8], [1, 1]), hours=3)
    assert first_step_kw(cosim.run(scenario, "edf")) == pytest.approx([7, 0, 7])


def test_needs_come_before_topping_up(case):
    scenario = case(trips=[("a", 1, 5, 2), ("b", 3, 5, 25)], site={"limit_kw": 12.5}, hours=4)
    assert first_step_kw(cosim.run(scenario, "edf")) == pytest.approx([2 / 0.25, 4.5])
    assert cosim.run(scenario, LeastLaxity(top_up=False)).summary["surplus_kwh"] == pytest.approx(0)
