import numpy as np
import pytest

import cosim
from cosim.controllers.registry import BUILT_IN
from tests.support.cases import Spy, at, feeder, random_trips

PRICES = [0.3, 0.2, 0.25, 0.4, 0.35, 0.3, 0.1, 0.05] * 3


def before(result, hour):
    draws = result.charging[result.charging.time < at(hour) + "Z"]
    return draws.round({"power_kw": 6}).to_numpy().tolist()


@pytest.mark.parametrize("controller", BUILT_IN)
def test_a_later_trip_leaves_earlier_decisions_unchanged(case, controller):
    trips = [("a", 7, 8, 9), ("b", 6, 6.5, 10), ("b", 15, 17.9, 6), ("c", 0, 18, 0)]
    keys = {"prices": PRICES, "foresight": "none", "site": {"limit_kw": 9}, "step_minutes": 60}
    plain = cosim.run(case(trips=trips, **keys), controller)
    changed = cosim.run(case(trips=[*trips, ("c", 22, 23, 25)], **keys), controller)
    assert before(plain, 18) == before(changed, 18) != []
    assert before(plain, 24) != before(changed, 24) or plain.vehicles.final_kwh["c"] > 25


def test_with_no_foresight_only_what_drivers_declared_is_in_view(case):
    spy = Spy()
    cosim.run(case(sessions=[(0, 6, 20, None, 8, 25), ("02:10", 5, 7, None, 5, None)], foresight="none"), spy)
    assert [view.time.strftime("%H:%M") for view in spy.views] == ["00:00", "02:15", "06:00"]
    assert spy.views[0].stopovers.depart_hours.tolist() == [8]
    assert spy.views[1].stopovers.need_kwh.tolist() == [25, 7]


def test_a_driver_declares_the_energy_needed_until_the_next_plug(case):
    spy, trips = Spy(), [("a", 8, 9, 10, 1, None), ("a", 12, 13, 9, None, 1), ("a", 20, 21, 20, 1, 1)]
    cosim.run(case(trips=trips, net=feeder(), foresight="none"), spy)
    assert spy.views[0].stopovers.need_kwh.tolist() == [10 + 9 - 12]


def test_leaving_before_the_declared_time_costs_the_charging_that_was_put_off(case):
    scenario = case(sessions=[(0, 6, 15, None, 8)], prices=PRICES[:8], foresight="none")
    assert cosim.run(scenario, "price").summary["unmet_kwh"] == pytest.approx(15)
    assert cosim.run(scenario, "eager").summary["unmet_kwh"] == 0


def test_a_share_of_drivers_leaves_early(case):
    spy, keys = Spy(), {"early_share": 0.3, "early_hours": 2}
    cosim.run(case(sessions=[(0, 6, 5)] * 1000, foresight="none", fleet=keys), spy)
    early_hours = spy.views[0].stopovers.depart_hours - 6
    assert (early_hours > 0).mean() == pytest.approx(0.3, abs=0.05)
    assert early_hours[early_hours > 0].mean() == pytest.approx(2, abs=0.25)


def test_a_forecast_without_error_is_perfect_foresight(case):
    keys = {"trips": random_trips(np.random.default_rng(1), 5, 8, [1]), "prices": PRICES[:8], "net": feeder()}
    errors = dict.fromkeys(["time_error_minutes", "energy_error", "load_error", "wind_error"], 0)
    perfect, forecast = case(**keys), case(**keys, foresight="forecast", forecast=errors)
    assert before(cosim.run(perfect, "netflow"), 8) == before(cosim.run(forecast, "netflow"), 8)


def test_forecast_errors_have_the_chosen_size_and_cause_replans(case):
    spy, errors = Spy(), {"time_error_minutes": 30, "energy_error": 0.2, "load_error": 0.1}
    trips = [(f"v{number}", 12, 23.9, 10, 1, None) for number in range(1000)]
    keys = {"net": feeder([3000], [100]), "fleet": {"initial_soc": 0.2}, "days": 9, "hours": None, "step_minutes": 60}
    cosim.run(case(trips=trips, foresight="forecast", forecast=errors, **keys), spy)
    stays = spy.views[0].stopovers
    assert [stays.depart_hours.mean(), stays.depart_hours.std()] == pytest.approx([12, 0.5], abs=0.05)
    assert [stays.need_kwh.mean(), stays.need_kwh.std()] == pytest.approx([10, 2], abs=0.2)
    assert np.std([view.base_load_kw[-1] for view in spy.views]) == pytest.approx(10, abs=4)
    assert len(spy.views) > 100


@pytest.mark.parametrize("foresight", ["perfect", "none"])
@pytest.mark.parametrize("limit", [{"site": {"limit_kw": 16}}, {"net": feeder([20], [4])}])
def test_unmanaged_vehicles_are_load_to_plan_around(case, foresight, limit):
    keys = {"prices": [0.1, 0.2, 0.3], "fleet": {"managed_share": 0.5}, "foresight": foresight}
    result = cosim.run(case(sessions=[(0, 3, 11, 1)] * 2, **keys, **limit), "netflow")
    assert result.vehicles.managed.tolist() == [True, False]
    assert result.steps.power_kw.to_numpy().reshape(3, 4).mean(axis=1).tolist() == pytest.approx([16, 6, 0])


@pytest.mark.parametrize("seed", range(8))
def test_a_warm_replan_costs_the_same_as_a_cold_one(case, seed):
    costs = []

    class Both(cosim.controllers.Netflow):
        def plan(self, view):
            warm, cold = super().plan(view), cosim.controllers.Netflow().plan(view)
            costs.append([plan.sum(axis=0) @ view.price for plan in (warm, cold)])
            return warm

    rng = np.random.default_rng(seed)
    keys = {"net": feeder([25, 15, 9], [1, 1, 1]), "site": {"limit_kw": 17 + 9 * (seed % 2)}, "foresight": "none"}
    cosim.run(case(trips=random_trips(rng, 8, 8, [1, 2, 3]), prices=rng.uniform(0.1, 0.4, 8), **keys), Both())
    assert len(costs) > 5
    assert np.diff(costs).ravel() == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize(("on_arrival", "unmet_kwh"), [("wait", 11 / 6), ("full", 0)])
def test_on_arrival_governs_a_vehicle_until_the_next_step(case, on_arrival, unmet_kwh):
    keys = {"foresight": "none", "controller": {"price": {"on_arrival": on_arrival}}}
    assert cosim.run(case(sessions=[("00:05", "01:05", 11)], **keys), "price").summary["unmet_kwh"] == pytest.approx(
        unmet_kwh
    )
