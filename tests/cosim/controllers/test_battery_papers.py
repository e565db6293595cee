import math
from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize

import cosim
from cosim.controllers import Aggregate, DynamicProgramming, Price, VehicleToGrid
from cosim.optimisation.conic import Conic
from tests.support.cases import feeder, random_trips, write_case
from tests.support.plain_lp import optimum

V2G = {"discharge_kw": 10, "charger_kw": 10}


def hourly_kw(result):
    return result.steps.power_kw.resample("h").mean().tolist()


def shortfall(controller, **keys):
    names = {"cell": "fleet.battery", "kw": "fleet.charger_kw", "kappa": "site.scale"}
    result = cosim.run(cosim.Scenario.load("battery-models", {names[key]: keys[key] for key in keys}), controller)
    return result.stopovers.groupby("vehicle").unmet_kwh.sum() / result.vehicles.usable_kwh


def test_the_lossless_plan_falls_short_by_more_with_power_wind_and_the_saft_cell():
    for cases in ([{"kw": 3.5}, {"kw": 8}, {}], [{}, {"kappa": 4}], [{"cell": "a123-26650"}, {}]):
        assert (np.diff([shortfall("price", **keys).mean() for keys in cases]) > 0).all()


@pytest.mark.parametrize("cell", ["saft-vl45e", "a123-26650"])
def test_the_quadratic_plan_removes_most_of_the_shortfall(cell):
    quadratic, lossless = shortfall("quadratic", cell=cell), shortfall("price", cell=cell)
    assert quadratic.max() < min(0.01, lossless.max() / 5)


def test_the_lossless_option_buys_just_what_is_to_be_stored(case):
    scenario = case(trips=[("a", 3, 4, 9)], hours=4, fleet={"efficiency": 0.9, "initial_soc": 0.2})
    summary = cosim.run(scenario, Price(lossless=True)).summary
    assert (summary["energy_kwh"], summary["unmet_kwh"]) == pytest.approx((9, 0.9))


@pytest.mark.parametrize("limit_kw", [None, 13])
def test_the_quadratic_plan_is_the_optimum_that_a_general_solver_finds(case, limit_kw):
    prices, needs_kwh = np.array([0.2, 0.21, 0.22]), np.array([12, 20])
    fleet, site = {"battery": "saft-vl45e", "initial_soc": 0.2, "charger_kw": 22}, limit_kw and {"limit_kw": limit_kw}
    trips = [(name, 3, 4, need) for name, need in zip("ab", needs_kwh, strict=True)]
    result = cosim.run(case(trips=trips, prices=[*prices, 9], step_minutes=60, fleet=fleet, site=site), "quadratic")
    volts, charge_as = 3.3821 + 0.275, 45 * 3600
    alpha = (charge_as * 0.00301 + 167.2 * volts) / (charge_as * volts**2) * 590.4 / (3.6 * 40)

    def drawn_kw(stored):
        return (stored + alpha * stored**2).reshape(2, 3).sum(axis=0)

    constraints = [
        {"type": "eq", "fun": lambda stored: stored.reshape(2, 3).sum(axis=1) - needs_kwh},
        {"type": "ineq", "fun": lambda stored: (limit_kw or 99) - drawn_kw(stored)},
    ]
    best = minimize(
        lambda x: prices @ drawn_kw(x), np.ones(6), bounds=[(0, 20)] * 6, constraints=constraints, tol=1e-12
    )
    assert hourly_kw(result)[:3] == pytest.approx(drawn_kw(best.x), abs=0.02)


def test_the_quadratic_plan_fills_the_battery_at_a_negative_price(case):
    scenario = case(trips=[("a", 9, 10, 1)], prices=[0.1, -0.1, -0.1], fleet={"battery": "a123-26650"})
    result = cosim.run(scenario, "quadratic")
    assert (hourly_kw(result)[0], result.vehicles.final_kwh["a"]) == pytest.approx((0, 28), abs=1e-3)


def test_a_solver_that_fails_is_never_an_answer():
    program = Conic()
    program.variables(1, lower=2, upper=1)
    with pytest.raises(RuntimeError, match="no optimum: PrimalInfeasible"):
        program.solve()


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("controller", ["quadratic", "v2g"])
def test_on_a_linear_battery_with_no_discharge_the_conic_planners_match_the_plain_lp(case, controller, seed):
    rng = np.random.default_rng(seed)
    trips, prices, limit_kw = random_trips(rng, 5, 8), rng.uniform(-0.05, 0.4, 8).round(3), rng.uniform(10, 40)
    scenario = case(trips=trips, prices=prices, site={"limit_kw": limit_kw}, fleet={"efficiency": 0.9})
    summary = cosim.run(scenario, controller).summary
    assert (summary["unmet_kwh"], summary["cost"]) == pytest.approx(
        optimum(trips, prices, None, limit_kw, 0.9), abs=2e-3
    )


@pytest.mark.parametrize("seed", range(20))
def test_dp_on_one_vehicle_reaches_the_exact_lp(case, seed):
    rng = np.random.default_rng(seed)
    trips = [(name, depart, max(arrive, depart + 0.26), kwh) for name, depart, arrive, kwh in random_trips(rng, 1, 24)]
    trips = [trip for before, trip in zip([(0, 0, 0), *trips], trips, strict=False) if trip[1] > before[2]]
    prices, limit_kw = rng.uniform(-0.05, 0.4, 24).round(3), rng.uniform(3, 14)
    summary = cosim.run(case(trips=trips, prices=prices, site={"limit_kw": limit_kw}), "dp").summary
    assert (summary["unmet_kwh"], summary["cost"]) == pytest.approx(optimum(trips, prices, None, limit_kw), abs=2e-3)


@pytest.mark.parametrize("seed", range(6))
def test_dp_equals_brute_force_on_a_tiny_case(case, seed):
    prices, leave_full = np.random.default_rng(seed).uniform(-0.05, 0.4, 6).round(3), bool(seed % 2)
    fleet = {
        "capacity_kwh": 4,
        "soc_min": 0,
        "soc_max": 1,
        "initial_soc": 0.25,
        "charger_kw": 2,
        "leave_full": leave_full,
    }
    costs = [
        prices @ [a, b, 0, c, d, e]
        for a, b, c, d, e in product(range(3), repeat=5)
        if 3 + leave_full <= 1 + a + b <= 4 and 1 <= a + b - 2 + c + d + e <= 4
    ]
    scenario = case(trips=[("a", 2, 3, 3)], prices=prices, step_minutes=60, fleet=fleet)
    for controller in ("dp", "price", "quadratic", "v2g"):
        assert cosim.run(scenario, controller).summary["cost"] == pytest.approx(min(costs), abs=1e-5)


def test_the_best_order_wins(case):
    scenario = case(sessions=[(0, 2, 10), (0, 1, 10)], prices=[0.1, 0.2], site={"limit_kw": 10})
    by_seed = {cosim.run(scenario, DynamicProgramming(1, seed=seed)).summary["unmet_kwh"] for seed in range(8)}
    assert sorted(by_seed) == pytest.approx([0, 10])
    assert cosim.run(scenario, "dp").summary["unmet_kwh"] == 0


@pytest.mark.parametrize("kind", [DynamicProgramming, Aggregate])
def test_a_soft_limit_yields_to_leaving_full(case, kind):
    scenario = case(trips=[("a", 2, 4, 1)], prices=[0.2, 0.1, 1], site={"limit_kw": 6}, fleet={"leave_full": True})
    held, soft = (cosim.run(scenario, kind(soft_limit=soft)) for soft in (False, True))
    assert (held.summary["unmet_kwh"], held.summary["peak_kw"]) == pytest.approx((4, 6))
    assert (soft.summary["unmet_kwh"], hourly_kw(soft)) == (0, pytest.approx([6, 10, 0]))


@pytest.mark.parametrize("controller", ["price", "netflow", "dp", "quadratic", "v2g"])
def test_what_is_missing_at_one_departure_is_made_up_before_the_next(case, controller):
    limit = {"net": feeder([7], [1])} if controller == "netflow" else {"site": {"limit_kw": 6}}
    scenario = case(trips=[("a", 1, 2, 2, 1, 1), ("a", 5, 7, 1, 1, 1)], hours=6, fleet={"leave_full": True}, **limit)
    assert cosim.run(scenario, controller).stopovers.unmet_kwh.tolist() == pytest.approx([5, 0], abs=2e-3)


def test_the_lumped_batteries_lend_energy_between_vehicles(case):
    """One van is full and idle. The other drives 10 kWh twice, and is back for a dear hour between."""
    trips = [("idle", 9, 10, 0), ("busy", 0, 1, 10), ("busy", 2, 3, 10)]
    fleet = {"capacity_kwh": 10, "soc_min": 0, "soc_max": 1, "initial_soc": 1, "charger_kw": 10}
    scenario = case(trips=trips, prices=[0.3, 0.4, 0.3, 0.1], step_minutes=60, fleet=fleet)
    for model in (1, 2):
        assert Aggregate(model).lumped_kw(cosim.Simulation(scenario).view()).tolist() == pytest.approx([0, 0, 0, 20])
        assert hourly_kw(cosim.run(scenario, Aggregate(model))) == pytest.approx([0, 10, 0, 10])


def test_power_is_shared_by_need_over_remaining_time(case):
    scenario = case(sessions=[(0, 4, 12), (0, 8, 12)], prices=np.arange(8) / 10, step_minutes=60, site={"limit_kw": 9})
    assert cosim.run(scenario, "aggregate").charging.power_kw[:2].tolist() == pytest.approx([6, 3])


def test_delivery_vans_rest_at_weekends_and_a_range_extender_caps_their_trips():
    stays = cosim.run("depot", "eager").stopovers
    by_day = stays.groupby(stays.depart.dt.dayofweek).trip_kwh.sum()
    assert by_day[6] < by_day[5] < by_day[:5].min() / 2
    assert (stays.trip_kwh.max(), stays.unmet_kwh.sum()) == pytest.approx((0.7 * 16, 0))


def test_a_mixed_fleet_has_each_type_in_its_share_with_its_own_battery():
    keys = {
        "fleet.vehicles": 12,
        "fleet.types.taxi.share": 0.25,
        "fleet.types.taxi.battery": "linear",
        "fleet.efficiency": 0.5,
    }
    result = cosim.run(cosim.Scenario.load("battery-models", keys), "eager")
    assert result.vehicles.usable_kwh.round(1).tolist() == [18.4] * 8 + [36.8] * 4
    stored = (result.stopovers.depart_kwh - result.stopovers.arrive_kwh) / result.stopovers.energy_kwh
    is_taxi = result.stopovers.vehicle.str.startswith("taxi")
    assert np.allclose(stored[is_taxi], 0.5)
    assert stored[~is_taxi].between(0.9, 0.97).all()


@pytest.mark.parametrize(("efficiency", "expected_kw"), [(1, [10, -10]), (0.9, [10, -8.1]), (0.5, [0, 0])])
def test_v2g_buys_low_and_sells_high_if_that_covers_the_losses(case, efficiency, expected_kw):
    scenario = case(trips=[("a", 9, 10, 1)], prices=[0.1, 0.3], fleet=V2G | {"efficiency": efficiency})
    result = cosim.run(scenario, "v2g")
    assert hourly_kw(result) == pytest.approx(expected_kw, abs=1e-4)
    assert (result.summary["cost"], result.summary["unmet_kwh"]) == pytest.approx(
        ([0.1, 0.3] @ np.array(expected_kw), 0), abs=1e-4
    )


def test_a_price_that_rises_with_load_levels_the_total(case, tmp_path):
    (tmp_path / "load.csv").write_text("time,load (kW)\n2024-01-17 00:00,100\n2024-01-17 01:00,112\n")
    scenario = cosim.Scenario.load(
        write_case(tmp_path, trips=[("a", 9, 10, 1)], hours=2, fleet=V2G, base_load={"source": "load.csv"}),
        {"prices.source": 0.01, "prices.slope": 0.002},
    )
    result = cosim.run(scenario, "v2g")
    assert hourly_kw(result) == pytest.approx([6, -6], abs=0.02)
    assert result.summary["cost"] == pytest.approx(0.001 * (2 * 106**2 - 100**2 - 112**2), abs=1e-5)


@pytest.mark.parametrize(("limit", "export_kw"), [({"site": {"limit_kw": 30}}, 30), ({"net": feeder([30], [4])}, 34)])
def test_export_stays_within_the_limit_too(case, limit, export_kw):
    trips = [(name, 9, 10, 1, 1, 1) for name in "abcde"]
    result = cosim.run(case(trips=trips, prices=[0.1, 5, 0.1, 0.1], fleet=V2G, **limit), "v2g")
    assert hourly_kw(result)[1] == pytest.approx(-export_kw, abs=1e-4)
    assert result.summary["steps_over_site_limit"] == result.summary["unmet_kwh"] == 0
    if "net" in limit:
        assert result.voltage_pu.iloc[4, 1] > 1
        assert result.summary["max_loading_percent"] == pytest.approx(100, abs=0.5)


@pytest.mark.parametrize("efficiency", [1, 0.9])
@pytest.mark.parametrize("price", [0.2, 0])
def test_flat_prices_cause_no_cycling(case, efficiency, price):
    scenario = case(trips=[("a", 3, 4, 5)], prices=[price] * 6, fleet=V2G | {"efficiency": efficiency})
    assert cosim.run(scenario, "v2g").summary["discharged_kwh"] < 1e-4


@pytest.mark.parametrize("prices", [[-0.1] * 4, [0.05, -0.1, -0.1, -0.3]])
def test_a_full_battery_at_a_negative_price_does_what_was_planned(case, prices):
    scenario = case(trips=[("a", 9, 10, 1)], prices=prices, fleet=V2G | {"efficiency": 0.9, "initial_soc": 0.9})
    result = cosim.run(scenario, "v2g")
    assert result.steps.asked_kw.tolist() == pytest.approx(result.steps.power_kw.tolist(), abs=1e-4)
    assert result.summary["unmet_kwh"] == 0 >= result.summary["cost"] - 1e-6


@pytest.mark.parametrize("step_minutes", [15, 60])
def test_fade_is_reported_for_each_vehicle(case, step_minutes):
    fleet = {"charger_kw": 8, "fade_beta": 1e-5, "fade_eta": 1e-6}
    result = cosim.run(case(trips=[("a", 9, 10, 1)], hours=4, fleet=fleet, step_minutes=step_minutes), "eager")
    assert result.vehicles.fade_percent["a"] == pytest.approx(100 * (1e-5 * 64 * 2 + 1e-6 * 64 * 2))


def test_fade_lowers_the_ceiling(case):
    fleet = V2G | {"initial_soc": 0.8, "fade_beta": 1e-3, "fade_eta": 2e-3}
    result = cosim.run(case(trips=[("a", 9, 10, 1)], prices=[0.1, 0.3], step_minutes=60, fleet=fleet), "v2g")
    bought_kw, sold_kw = hourly_kw(result)
    assert bought_kw == pytest.approx(
        math.sqrt(4 / 0.48), abs=1e-3
    )  # it must end at 4 kWh below the top: 40 (2β + 5η) x²
    assert sold_kw == pytest.approx(-bought_kw, abs=1e-3)


def test_wear_lowers_the_energy_moved_in_the_papers_case():
    scenario = cosim.Scenario.load("v2g", {"hours": 216, "fleet.vehicles": 200})
    ignored, heeded, dear = (
        cosim.run(scenario, VehicleToGrid(*wear, friction=0)).summary for wear in ([False], [True], [True, 20])
    )
    for key in ("discharged_kwh", "mean_fade_percent"):
        assert ignored[key] > heeded[key] > dear[key] > 0
    assert ignored["unmet_kwh"] == heeded["unmet_kwh"] == 0


@pytest.mark.parametrize("foresight", ["perfect", "none"])
def test_a_stay_that_outlasts_the_run_is_not_sold_empty(foresight):
    scenario = cosim.Scenario.load("v2g", {"hours": 48, "fleet.vehicles": 20, "foresight": foresight})
    assert cosim.run(scenario, "v2g").summary["unmet_kwh"] == 0


def test_at_a_negative_price_dp_serves_every_need_before_it_fills_anyone(case):
    keys = {"prices": [-0.1, -0.1, -0.1], "site": {"limit_kw": 6}, "fleet": {"initial_soc": 0.2}}
    summary = cosim.run(case(trips=[("a", 2, 9, 4), ("b", 2, 9, 4)], **keys), "dp").summary
    assert (summary["unmet_kwh"], summary["energy_kwh"]) == pytest.approx((0, 12))
