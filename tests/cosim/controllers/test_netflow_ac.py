import numpy as np
import pandapower as pp
import pytest
from scipy.optimize import brentq

import cosim
from cosim.controllers import NetflowAC, Stochastic, VehicleToGrid
from tests.support.cases import SHARED, feeder, needs_shared


def replayed(net):
    pp.runpp(net, numba=False)
    return np.r_[net.res_line.loading_percent, net.res_trafo.loading_percent], net.res_bus.vm_pu.to_numpy()


def assert_clean(result, low=0.9, high=1.1, most_steps=6):
    """The steps of highest power, replayed with plain runpp, with and without the vehicles."""
    assert result.summary["added_overloaded_branch_steps"] == result.summary["added_voltage_violation_bus_steps"] == 0
    assert result.summary["diverged_steps"] == 0 < result.summary["peak_kw"]
    for step in np.argsort(-result.steps.power_kw.abs().to_numpy())[:most_steps]:
        loading, voltage = replayed(net := result.net_at(int(step)))
        net.load = net.load[net.load.name != "charging"]
        base_loading, base_voltage = replayed(net)
        assert not (loading > np.maximum(base_loading, 100) + 0.1).any()
        assert not (voltage < np.minimum(base_voltage, low) - 5e-4).any()
        assert not (voltage > np.maximum(base_voltage, high) + 5e-4).any()


@pytest.mark.parametrize("seed", range(12))
def test_random_feeders_end_clean(case, seed):
    rng = np.random.default_rng(seed)
    net = feeder(
        rng.uniform(15, 90, 8),
        rng.uniform(0, 4, 8),
        rng.uniform(0.1, 0.9),
        [int(rng.integers(max(bus - 2, 0), bus + 1)) for bus in range(8)],
    )
    net.load["q_mvar"] = 0.4 * net.load.p_mw
    for _ in range(seed % 3):
        pp.create_line_from_parameters(
            net, *rng.choice(9, 2, replace=False), 0.3, 0.2, 0.08, 0, rng.uniform(0.02, 0.08)
        )
    sessions = [(rng.uniform(0, 2), rng.uniform(4, 8), rng.uniform(5, 30), rng.integers(1, 9)) for _ in range(14)]
    result = cosim.run(
        case(sessions=sessions, prices=rng.uniform(0.1, 0.4, 8), net=net, grid={"min_voltage_pu": 0.95}), "netflow-ac"
    )
    assert_clean(result, low=0.95, most_steps=3)


@pytest.mark.parametrize(
    "keys",
    [
        {"grid.source": "pandapower:create_cigre_network_lv"},
        {"grid.source": "pandapower:create_cigre_network_lv", "foresight": "none", "fleet.managed_share": 1},
        {
            "grid.source": "pandapower:create_cigre_network_lv",
            "grid.load_profile": "constant",
            "grid.min_voltage_pu": 0.92,
        },
        {"grid.source": "pandapower:example_multivoltage", "step_minutes": 240, "fleet.vehicles": 400},
        {"grid.end_nodes": 1200, "fleet.vehicles": 1500, "grid.min_voltage_pu": 0.96},
    ],
)
def test_larger_nets_end_clean(keys):
    keys = {"days": 1, "step_minutes": 60, "site.limit_kw": None, "fleet.vehicles": 150} | keys
    assert_clean(
        cosim.run(cosim.Scenario.load("site", keys), "netflow-ac"), keys.get("grid.min_voltage_pu", 0.9), most_steps=2
    )


def limit_by_bisection(net, excess, high_kw):
    load = pp.create_load(net, net.bus.index[-1], 0)

    def over(power_kw):
        net.load.loc[load, "p_mw"] = power_kw / 1000
        return excess(*replayed(net))

    return brentq(over, 0, high_kw, xtol=1e-4)


@pytest.mark.parametrize("controller", ["netflow-ac", Stochastic(hold_grid="ac"), VehicleToGrid(hold_grid="ac")])
@pytest.mark.parametrize("rating_kva", [500, 25])
def test_it_charges_up_to_the_limit_that_bisection_finds(case, controller, rating_kva):
    net = feeder([rating_kva] * 2, [3, 2], length_km=1)
    scenario = case(sessions=[(0, 1, 50, 2)] * 4, prices=[0.1], net=net, fleet={"charger_kw": 50})
    limit_kw = limit_by_bisection(net, lambda loading, voltage: max(loading.max() / 100 - 1, 0.9 - voltage.min()), 60)
    result = cosim.run(scenario, controller)
    assert result.steps.power_kw.tolist() == pytest.approx([limit_kw] * 4, rel=2e-3)
    assert_clean(result, most_steps=1)
    if controller == "netflow-ac":
        binding = "the voltage at bus 2" if rating_kva == 500 else "line 0"
        assert any("cannot serve session-" in note and binding in note for note in result.summary["notes"])


def test_a_voltage_above_nominal_lets_a_line_carry_more_than_maximum_flow_allows(case):
    net = feeder([20], [4])
    net.ext_grid["vm_pu"] = 1.05
    scenario = case(sessions=[(0, 1, 11, 1)] * 2, prices=[0.1], net=net)
    assert cosim.run(scenario, "netflow-ac").summary["peak_kw"] == pytest.approx(
        limit_by_bisection(net, lambda loading, _: loading[0] - 100, 30), rel=1e-3
    )


def test_export_stops_at_the_top_of_the_voltage_band(case):
    net, fleet = feeder([500], [2], length_km=2), {"discharge_kw": 11}
    scenario = case(
        trips=[(name, 9, 10, 1, 1, 1) for name in "abcde"],
        prices=[0.1, 9, 0.1, 0.1],
        net=net,
        fleet=fleet,
        grid={"max_voltage_pu": 1.05},
    )
    result = cosim.run(scenario, VehicleToGrid(hold_grid="ac"))
    assert_clean(result, high=1.05)
    assert result.steps.power_kw.min() == pytest.approx(
        limit_by_bisection(net, lambda _, voltage: voltage.max() - 1.05, -60), rel=3e-3
    )


def test_what_the_base_load_breaks_gets_no_worse(case):
    scenario = case(sessions=[(0, 2, 5, 1), (0, 2, 5, 2)], net=feeder([30, 4], [1, 5], parents=[0, 0]), prices=[1, 1])
    result = cosim.run(scenario, "netflow-ac")
    assert result.vehicles.energy_kwh.tolist() == pytest.approx([5, 0], abs=0.01)
    assert "The base load alone breaks the limits of line 1." in result.summary["notes"]
    assert "What binds: what the base load already overloads" in result.summary["notes"][0]


def test_it_says_so_if_it_stops_before_the_plan_is_clean(case):
    result = cosim.run(
        case(sessions=[(0, 1, 11, 1)] * 2, prices=[0.1], net=feeder([20], [4], 0.5)), NetflowAC(max_rounds=0)
    )
    assert "The plan is not clean" in result.summary["notes"][0]
    assert "line 0" in result.summary["notes"][0]


@needs_shared
def test_two_cars_reach_the_true_optimum():
    result = cosim.run(SHARED / "cases/two-cars/scenario.toml", "netflow-ac")
    assert (result.summary["energy_kwh"], result.summary["cost"]) == pytest.approx((22, 2.8345), rel=5e-4)
    assert 99.9 < result.summary["max_loading_percent"] <= 100


def test_bornholm_ends_clean_with_nothing_unmet():
    result = cosim.run("bornholm", "netflow-ac")
    assert_clean(result, most_steps=1)
    assert result.summary["unmet_kwh"] == 0


def test_the_simpler_tangents_of_a_large_grid_cost_next_to_nothing(monkeypatch):
    keys = {
        "grid.end_nodes": 400,
        "fleet.vehicles": 250,
        "grid.min_voltage_pu": 0.95,
        "grid.standard_sizes": True,
        "step_minutes": 60,
    }
    scenario = cosim.Scenario.load("bornholm", keys)
    simple = cosim.run(scenario, "netflow-ac")
    monkeypatch.setattr("grids.limits.tangents.SMALL_GRID_NODES", 10_000)
    assert simple.summary["cost"] == pytest.approx(cosim.run(scenario, "netflow-ac").summary["cost"], rel=1e-3)
    assert_clean(simple, low=0.95, most_steps=1)
    assert cosim.run(scenario, "netflow").summary["added_voltage_violation_bus_steps"] > 0
