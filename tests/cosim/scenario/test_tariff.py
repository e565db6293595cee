"""Time-of-use tables, fees and demand charges."""

import pytest

import cosim
from tests.support.cases import write_case

STEPS_PER_HOUR = 4


def test_a_time_of_use_table_and_fees_make_the_price():
    night = {"hours": [22, "06:06"], "price": 0.1}
    working_evening = {"hours": [17, 20], "days": "Mon-Friday", "fee": 0.5}
    july = {"months": [7], "price": 9}
    prices = {"source": 0.3, "fee": 0.05, "periods": [night, working_evening, july]}

    scenario = cosim.Scenario.load("site", {"start": "2024-01-19", "days": 2, "prices": prices})

    friday, saturday = scenario.price.reshape(2, -1)
    steps = [int(hour * STEPS_PER_HOUR) for hour in (0, 6, 6.25, 17, 20, 22)]
    # The step from 06:00 has 6 minutes of the night: (6 × 0.1 + 9 × 0.3) / 15 + 0.05 = 0.27.
    assert friday[steps] == pytest.approx([0.15, 0.27, 0.35, 0.8, 0.35, 0.15])
    assert saturday[steps] == pytest.approx([0.15, 0.27, 0.35, 0.35, 0.35, 0.15])


@pytest.mark.parametrize("controller", ["price", "netflow", "quadratic", "v2g"])
@pytest.mark.parametrize(
    ("charge_per_kw", "peak_kw", "energy_cost"),
    [
        # Moving 1 kWh to the dear hour costs 0.1 more, and lowers the peak by 1 kW.
        (0.05, 10, 10 * 0.1),
        (0.15, 5, 5 * 0.1 + 5 * 0.2),
    ],
)
def test_planners_weigh_the_demand_charge_against_the_price(tmp_path, controller, charge_per_kw, peak_kw, energy_cost):
    path = write_case(tmp_path, sessions=[(0, 2, 10)], prices=[0.1, 0.2])
    scenario = cosim.Scenario.load(path, {"prices.demand_charge": charge_per_kw})

    summary = cosim.run(scenario, controller).summary

    demand_cost = charge_per_kw * peak_kw
    assert summary["peak_kw"] == pytest.approx(peak_kw, abs=1e-4)
    assert summary["demand_cost"] == pytest.approx(demand_cost, abs=1e-4)
    assert summary["cost"] == pytest.approx(energy_cost + demand_cost, abs=1e-4)


def test_each_month_pays_for_its_own_peak_and_a_paid_peak_is_free(tmp_path):
    first_of_february = 15 * 24  # in hours from the start
    sessions = [
        (0, 1, 8),  # has only one hour, so January's peak is 8 kW
        (48, 50, 8),  # may use that peak to fit into its cheap hour
        (first_of_february, first_of_february + 2, 8),  # spreads over both its hours
    ]
    path = write_case(tmp_path, sessions=sessions, prices=[0.1, 0.2] * 192)

    result = cosim.run(cosim.Scenario.load(path, {"prices.demand_charge": 10}), "price")

    power_kw = result.steps.power_kw
    two_hours = 2 * STEPS_PER_HOUR
    assert power_kw[power_kw > 0].tolist() == pytest.approx([8] * two_hours + [4] * two_hours)
    assert result.summary["demand_cost"] == pytest.approx(10 * (8 + 4))


@pytest.mark.parametrize(
    ("fee", "cost"),
    [
        (0.15, 10 * (0.1 + 0.15) - 10 * 0.3),  # buys 10 kWh with the fee, and sells them without it
        (0.25, 0),  # buying at 0.35 to sell at 0.3 would not pay
    ],
)
def test_fees_are_not_earned_back_by_selling(tmp_path, fee, cost):
    path = write_case(tmp_path, trips=[("a", 9, 10, 1)], prices=[0.1, 0.3], fleet={"discharge_kw": 10})

    result = cosim.run(cosim.Scenario.load(path, {"prices.fee": fee}), "v2g")

    assert result.summary["cost"] == pytest.approx(cost, abs=1e-4)
