"""Which overloads a result blames on the vehicles."""

import cosim
from tests.support.cases import feeder


def test_the_result_separates_what_the_base_load_breaks_from_what_vehicles_add(case):
    # Three lines leave bus 0. The second carries 5 kW on a rating of 4, and so is overloaded in all four steps.
    net = feeder(ratings_kva=[10, 4, 10], loads_kw=[0, 5, 1], parents=[0, 0, 0])
    overloads_the_third_for_two_steps = (0, 0.5, 5.5, 3)
    worsens_the_second_for_one_step = (0, 0.25, 1, 2)
    sessions = [overloads_the_third_for_two_steps, worsens_the_second_for_one_step]

    result = cosim.run(case(sessions=sessions, net=net, hours=1), "eager")

    assert result.by_branch.base_overloaded_steps.tolist() == [0, 4, 0]
    assert result.by_branch.added_overloaded_steps.tolist() == [0, 1, 2]
    summary = result.summary
    assert summary["overloaded_branch_steps"] == 4 + 2
    assert summary["base"]["overloaded_branch_steps"] == 4
    assert summary["added_overloaded_branch_steps"] == 1 + 2
    assert "The base load alone breaks the limits of line 1." in summary["notes"]
