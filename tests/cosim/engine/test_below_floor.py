"""A 40 kWh pack at 10 % is 4 kWh below its floor of 20 %."""

import pandas as pd
import pytest

import cosim
from tests.support.cases import Fixed, write_case

PRICES = [0.4, 0.1, 0.3, 0.2, 0.5, 0.5]
TRIPS = [("car", 4, 5, 6)]
LOW = {"initial_soc": 0.1, "charger_kw": 5}


def run(folder, controller, **keys):
    return cosim.run(write_case(folder, trips=TRIPS, prices=PRICES, step_minutes=60, **keys), controller)


@pytest.mark.parametrize("controller", ["price", "optimum", "dp", "aggregate", "v2g"])
@pytest.mark.parametrize("discharge_kw", [0, 5])
def test_planners_buy_the_difference_with_the_trip_in_the_cheapest_hours(tmp_path, controller, discharge_kw):
    result = run(tmp_path, controller, fleet=LOW | {"discharge_kw": discharge_kw})
    first_stay = result.stopovers.iloc[0]
    assert first_stay.arrive_kwh == pytest.approx(-4)
    assert result.summary["unmet_kwh"] == 0
    if not discharge_kw:
        assert result.summary["cost"] == pytest.approx(5 * 0.1 + 5 * 0.2, abs=1e-4)
        assert result.summary["surplus_kwh"] == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("power_kw", [0, -5])
def test_what_is_not_made_up_is_unmet_once_and_nothing_is_given_back(tmp_path, power_kw):
    result = run(tmp_path, Fixed(power_kw), fleet=LOW | {"discharge_kw": 5})
    assert result.summary["unmet_kwh"] == pytest.approx(4 + 6)
    assert result.summary["energy_kwh"] == result.summary["discharged_kwh"] == 0
    assert result.stopovers.depart_kwh.tolist() == pytest.approx([-4, 0])


def test_the_vehicle_table_may_start_a_car_below_its_floor(tmp_path):
    pd.DataFrame({"vehicle": ["car"], "initial_soc": [0.1]}).to_csv(tmp_path / "cars.csv", index=False)
    result = run(tmp_path, "price", fleet={"vehicle_table": "cars.csv", "charger_kw": 5})
    assert result.summary["energy_kwh"] == pytest.approx(4 + 6)


@pytest.mark.parametrize("foresight", ["perfect", "none"])
def test_visitors_who_come_below_their_floor_defer_what_can_wait(foresight):
    fleet = {"source": "visitors", "vehicles": 12, "arrival_soc": [0.05, 0.05], "target_soc": 0.3, "efficiency": 1}
    fleet |= {"stay_hours": [6, 8], "charger_kw": 2}
    summary = cosim.run({"start": "2024-01-17", "hours": 10, "foresight": foresight, "fleet": fleet}, "price").summary
    assert summary["unmet_kwh"] == 0
    assert summary["energy_kwh"] + summary["deferred_kwh"] == pytest.approx(12 * 10)
