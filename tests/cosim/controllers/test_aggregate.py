"""The fleet as one battery. Its soft limit is tested beside that of `dp`."""

import numpy as np
import pytest

import cosim
from cosim.controllers import Aggregate
from tests.support.results import hourly_kw


@pytest.mark.parametrize("model", [1, 2])
def test_the_lumped_battery_lends_energy_between_vehicles_which_they_cannot(case, model):
    """One van is full and idle. The other drives 10 kWh twice, and is back for a dear hour between."""
    trips = [("idle", 9, 10, 0), ("busy", 0, 1, 10), ("busy", 2, 3, 10)]
    fleet = {"capacity_kwh": 10, "soc_min": 0, "soc_max": 1, "initial_soc": 1, "charger_kw": 10}
    scenario = case(trips=trips, prices=[0.3, 0.4, 0.3, 0.1], step_minutes=60, fleet=fleet)

    lumped_kw = Aggregate(model).lumped_kw(cosim.Simulation(scenario).view())
    shared_out_kw = hourly_kw(cosim.run(scenario, Aggregate(model)))

    assert lumped_kw.tolist() == pytest.approx([0, 0, 0, 20])
    assert shared_out_kw == pytest.approx([0, 10, 0, 10])


def test_power_is_shared_by_need_over_remaining_time(case):
    """Both need 12 kWh, one within four hours and one within eight."""
    rising_prices = np.arange(8) / 10
    scenario = case(sessions=[(0, 4, 12), (0, 8, 12)], prices=rising_prices, step_minutes=60, site={"limit_kw": 9})

    first_step_kw = cosim.run(scenario, "aggregate").charging.power_kw[:2]

    assert first_step_kw.tolist() == pytest.approx([6, 3])
