"""The sentences at the top of a run's report."""

import cosim
from cosim.report.verdicts import verdicts
from tests.support.cases import Fixed, feeder


def sentences(scenario, *controllers):
    results = [cosim.run(scenario, controller) for controller in controllers]
    written = verdicts({result.name: result for result in results})
    return [sentence.replace("\N{NO-BREAK SPACE}", " ") for sentence in written]


def test_costs_are_compared_per_kwh_with_the_first_controllers(case):
    # 11 kWh take one hour, which costs 4 per kWh at once and 1 later.
    scenario = case(sessions=[(0, 2, 11)], prices=[4, 1])
    assert sentences(scenario, "eager", "price", "edf") == [
        "eager pays 44.00 EUR for 11 kWh, with a peak of 11 kW. It serves every vehicle and adds no violation.",
        "price pays 11.00 EUR for 11 kWh (75 % less per kWh than eager), with a peak of 11 kW. "
        "It serves every vehicle and adds no violation.",
        "edf pays 44.00 EUR for 11 kWh (the same per kWh as eager), with a peak of 11 kW. "
        "It serves every vehicle and adds no violation.",
    ]


def test_nothing_is_compared_with_a_controller_that_bought_nothing(case):
    scenario = case(sessions=[(0, 2, 11)], prices=[4, 1])
    idle, eager = sentences(scenario, Fixed(0), "eager")
    assert idle.endswith("It leaves 1 vehicle short by 11 kWh.")
    assert "per kWh" not in eager


def test_several_faults_are_listed_in_one_sentence(case):
    # For one hour, 11 kW flow through a line of 10 kVA and a site of 5 kW. The vehicle wanted 15 kWh.
    net = feeder(ratings_kva=[10], loads_kw=[0], length_km=0.001)
    scenario = case(sessions=[(0, 1, 15, 1)], prices=[1, 1], net=net, site={"limit_kw": 5})
    (eager,) = sentences(scenario, "eager")
    assert eager.endswith(
        "It exceeds the site limit in 4 steps, overloads 1 branch (up to 110 %) and leaves 1 vehicle short by 4 kWh."
    )
