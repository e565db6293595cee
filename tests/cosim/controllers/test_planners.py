import numpy as np
import pandapower as pp
import pytest

import cosim
from tests.support.cases import SHARED, Spy, feeder, needs_shared, random_trips
from tests.support.plain_lp import optimum


@pytest.mark.parametrize("seed", range(40))
def test_planners_reach_the_optimum_of_a_plainly_written_lp(case, seed):
    rng = np.random.default_rng(seed)
    net = feeder(
        rng.uniform(8, 30, 5), rng.uniform(0, 1.5, 5), parents=[int(rng.integers(bus + 1)) for bus in range(5)]
    )
    for _ in range(seed % 3):
        pp.create_line_from_parameters(
            net, *rng.choice(6, 2, replace=False), 0.05, 0.2, 0.08, 0, rng.uniform(0.005, 0.02)
        )
    trips, prices = random_trips(rng, 7, 8, buses=[1, 2, 3, 4, 5]), rng.uniform(-0.05, 0.4, 8).round(3)
    limit_kw, efficiency = (rng.uniform(10, 40) if seed % 4 == 0 else None), rng.choice([1, 0.9])
    site = {"limit_kw": limit_kw} if limit_kw else None
    scenario = case(trips=trips, prices=prices, net=net, site=site, fleet={"efficiency": efficiency})
    for controller, its_net in (("netflow", net), ("price", None)):
        summary = cosim.run(scenario, controller).summary
        expected = optimum(trips, prices, its_net, limit_kw, efficiency)
        assert (summary["unmet_kwh"], summary["cost"]) == pytest.approx(expected, abs=2e-3)
        assert summary["steps_over_site_limit"] == 0
        assert sum(summary["clipped_kwh"].values()) < 1e-4


@pytest.mark.parametrize("controller", ["price", "netflow"])
def test_three_cars_stay_behind_a_small_connection(case, controller):
    scenario = case(sessions=[(0, 4, 11)] * 3, prices=[0.3, 0.1, 0.2, 0.4], site={"limit_kw": 12.5})
    summary = cosim.run(scenario, controller).summary
    assert summary["peak_kw"] == pytest.approx(12.5)
    assert summary["cost"] == pytest.approx(12.5 * 0.1 + 12.5 * 0.2 + 8 * 0.3)
    assert cosim.run(scenario, "eager").summary["steps_over_site_limit"] == 4


def test_the_best_price_in_the_last_step_of_a_stay_is_used(case):
    result = cosim.run(case(sessions=[(0, "02:10", 2)], prices=[0.3, 0.2, 0.1, 0.0]), "price")
    assert result.summary["cost"] == pytest.approx(11 / 6 * 0.1 + (2 - 11 / 6) * 0.2)


def test_a_negative_price_fills_the_battery_and_no_more(case):
    result = cosim.run(case(trips=[("a", 9, 10, 1)], prices=[-0.1] * 4, fleet={"efficiency": 0.9}), "price")
    assert result.summary["energy_kwh"] == pytest.approx(16 / 0.9)
    assert result.steps.asked_kw.tolist() == pytest.approx(result.steps.power_kw.tolist())


def test_no_charging_behind_a_rating_that_the_base_load_breaks(case):
    scenario = case(sessions=[(0, 2, 5, 1), (0, 2, 5, 2)], net=feeder([30, 4], [1, 5]), prices=[1, 1])
    result = cosim.run(scenario, "netflow")
    assert result.vehicles.energy_kwh.tolist() == pytest.approx([5, 0])
    assert "exceeds a rating on the way to bus 2" in result.summary["notes"][0]


@pytest.mark.parametrize(("limit_kw", "days"), [(14.5, 6), (60, 3)])
def test_overlapping_windows_leave_nobody_short(limit_kw, days):
    scenario = cosim.Scenario.load("site", {"site.limit_kw": limit_kw, "days": days, "fleet.initial_soc": 0.5})
    whole_run = cosim.controllers.Price()
    whole_run.horizon_hours = float("inf")
    best, rolling = cosim.run(scenario, whole_run).summary, cosim.run(scenario, "price").summary
    assert best["unmet_kwh"] == rolling["unmet_kwh"] == 0
    assert best["cost"] - 1e-6 <= rolling["cost"] <= 1.05 * best["cost"]


def test_stays_longer_than_the_window_share_a_tight_limit(case):
    scenario = case(sessions=[(0, 72, 100)] * 2, prices=np.linspace(0.4, 0.1, 72), site={"limit_kw": 3})
    assert cosim.run(scenario, "price").summary["unmet_kwh"] == 0


@pytest.mark.parametrize("charger_kw", [11, 50])
@pytest.mark.parametrize("battery", ["saft-vl45e", "a123-26650"])
def test_nobody_is_short_on_the_detailed_battery(battery, charger_kw):
    keys = {"fleet.battery": battery, "fleet.charger_kw": charger_kw, "fleet.capacity_kwh": 26, "site.limit_kw": 900}
    assert cosim.run(cosim.Scenario.load("site", keys), "price").summary["unmet_kwh"] == 0


def test_the_operator_answers_a_plan_with_cuts_or_its_load_flow(case):
    spy = Spy()
    scenario = case(sessions=[(0, 0.5, 20, 1), (0, 0.25, 20, 1)], net=feeder([20], [4]), hours=0.5)
    cosim.run(scenario, spy)
    (view,) = spy.views
    cuts = view.grid.cuts(view.max_power_kw)
    assert cuts.matrix.toarray().tolist() == [[1, 0, 1, 0]]
    assert cuts.limit_kw == pytest.approx([16])
    assert not view.grid.cuts(0.7 * view.max_power_kw)
    assert view.grid.load_flow(view.max_power_kw)[1]["line 0"].tolist() == pytest.approx([130, 75], abs=0.3)


@needs_shared
def test_two_cars_give_the_hand_solved_values():
    scenario = cosim.Scenario.load(SHARED / "cases/two-cars/scenario.toml")
    eager, price, netflow = (cosim.run(scenario, name).summary for name in ("eager", "price", "netflow"))
    for summary, expected in ((eager, (57.833, 11.933)), (price, (22, 2.2)), (netflow, (22, 2.8))):
        assert (summary["energy_kwh"], summary["cost"]) == pytest.approx(expected, abs=5e-4)
    assert [eager["max_loading_percent"], price["max_loading_percent"]] == pytest.approx([133.15] * 2, abs=0.005)
    assert [eager["overloaded_branch_steps"], price["overloaded_branch_steps"]] == [10, 4]
    assert price["min_voltage_pu"] == pytest.approx(0.97505, abs=5e-6)
    assert 101.75 <= netflow["max_loading_percent"] <= 101.95


def test_the_bornholm_study_shows_the_papers_finding_at_full_size():
    scenario = cosim.Scenario.load("bornholm")
    eager, price, netflow = (cosim.run(scenario, name) for name in ("eager", "price", "netflow"))
    share = "overloaded_share_at_peak"
    assert price.summary[share] > eager.summary[share] > 0
    assert price.summary[share] >= 20 * netflow.summary[share]
    assert price.summary["unmet_kwh"] == netflow.summary["unmet_kwh"] == 0
    assert price.summary["cost"] < netflow.summary["cost"] < eager.summary["cost"]
    assert netflow.stopovers.groupby("bus").vehicle.nunique().max() == 2

    step = price.steps.power_kw.argmax()
    net = price.net_at(step)
    pp.runpp(net, numba=False)
    assert np.abs(net.res_bus.vm_pu - price.voltage_pu.iloc[step]).max() < 1e-6
    loading = np.r_[net.res_line.loading_percent, net.res_trafo.loading_percent]
    assert np.abs(loading - price.loading_percent.iloc[step]).max() < 0.01


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_limit_that_only_just_suffices_leaves_nobody_short_at_the_seams(seed):
    scenario = cosim.Scenario.load("site", {"site.limit_kw": 15, "seed": seed})
    assert cosim.run(scenario, "llf").summary["unmet_kwh"] == cosim.run(scenario, "price").summary["unmet_kwh"] == 0
