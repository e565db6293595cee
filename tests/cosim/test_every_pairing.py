from itertools import product

import numpy as np
import pytest

import cosim
from cosim.controllers.registry import BUILT_IN, resolve
from tests.support.cases import feeder, random_trips, write_case


@pytest.fixture(
    scope="module", params=product(["trips", "sessions"], [False, True], ["perfect", "none", "forecast"]), ids=str
)
def scenario(request, tmp_path_factory):
    (kind, on_grid, foresight), rng = request.param, np.random.default_rng(request.param_index)
    keys = {"foresight": foresight, "prices": rng.uniform(-0.05, 0.4, 8), "site": {"limit_kw": 25}, "step_minutes": 30}
    keys |= {
        "controller": {"stochastic": {"samples": 10, "scenarios": 2}},
        "net": feeder([22, 12], [2, 1]) if on_grid else None,
    }
    if kind == "trips":
        battery = {"battery": "saft-vl45e"} if foresight == "none" else {"efficiency": 0.9}
        keys |= {"trips": random_trips(rng, 5, 8, [1, 2]), "fleet": {"discharge_kw": 7, "fade_beta": 1e-5} | battery}
    else:
        stays = rng.uniform([0, 0.1, 1], [7, 6, 20], (9, 3))
        keys["sessions"] = [(at, at + hours, kwh, rng.integers(1, 3), at + 1.2 * hours) for at, hours, kwh in stays]
    return cosim.Scenario.load(write_case(tmp_path_factory.mktemp("case"), **keys))


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_controller_keeps_the_invariants_on_every_kind_of_scenario(scenario, name):
    controller = resolve(name, scenario.settings.controller)[1]
    result = cosim.run(scenario, controller)
    summary, stays, vehicles = result.summary, result.stopovers, result.vehicles
    energies = [result.charging.power_kw.sum() / 2, stays.energy_kwh.sum(), vehicles.energy_kwh.sum()]
    assert energies == pytest.approx([summary["energy_kwh"]] * 3)
    assert summary["cost"] == pytest.approx(result.steps.power_kw @ result.steps.price / 2)
    assert stays.depart_kwh.between(0, vehicles.usable_kwh[stays.vehicle].to_numpy() + 1e-9).all()
    assert (stays.depart_kwh - stays.arrive_kwh <= stays.energy_kwh + 1e-9).all()
    assert (
        stays.energy_kwh.abs() <= stays.rating_kw * (stays.depart - stays.arrive).dt.total_seconds() / 3600 + 1e-9
    ).all()
    assert summary["clipped_kwh"]["rating"] < 1e-5
    assert not (controller.holds_site_limit and summary["steps_over_site_limit"])
    if controller.holds_grid and scenario.grid and summary["foresight"] == "perfect":
        assert summary["max_loading_percent"] < 101


def test_a_horizon_that_cannot_fit_in_memory_is_refused_before_step_0(command):
    status, _, err = command("run", "v2g", "--set", "fleet.vehicles=100000", "--set", "step_minutes=5")
    assert status == 2
    assert 'Controller "v2g": horizon_hours = inf is too long' in err


def test_the_list_says_which_controllers_ignore_the_grid(command):
    lines = {line.split()[0]: line.lower() for line in command("list")[1].partition("Controllers\n")[2].splitlines()}
    for name in BUILT_IN:
        assert ("ignores" in lines[name] and "the grid" in lines[name].partition("ignores")[2]) != resolve(name, {})[
            1
        ].holds_grid
