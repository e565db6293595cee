"""What the author of a controller relies on: the contract, the LP, entry points, stepping and the manual's examples."""

import ast
import re
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import cosim
import cosim.gym
from cosim.controllers.registry import BUILT_IN
from cosim.testing import check_controller
from tests.support.cases import feeder, random_trips
from tests.support.plain_lp import optimum

ROOT = Path(__file__).parents[3]


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_built_in_controller_keeps_the_contract(name):
    assert check_controller(name) is None


def controller_with(plan, **attributes):
    return type("Faulty", (cosim.Controller,), {"plan": plan} | attributes)


def peek(self, view):
    """Waits if the run will see a sixth vehicle."""
    return view.max_power_kw * (len(view.report.__self__._fleet.vehicles) < 6)


def tire(self, view):
    self.calls += 1
    return view.max_power_kw / self.calls


@pytest.mark.parametrize(
    ("controller", "fault"),
    [
        (controller_with(lambda _, view: view.max_power_kw.T), "the plan has shape"),
        (controller_with(lambda _, view: 2 * view.max_power_kw), "more than view.max_power_kw"),
        (controller_with(lambda _, view: view.max_power_kw * (view.max_power_kw.max() > 0)), "empty fleet"),
        (controller_with(lambda _, view: view.max_power_kw * np.random.default_rng().random()), "two runs of one"),
        (controller_with(tire, calls=0), "reset its state"),
        (controller_with(lambda _, view: view.max_power_kw, holds_site_limit=True), "claims holds_site_limit"),
        (controller_with(lambda _, view: view.max_power_kw, holds_grid=True), "claims holds_grid"),
        (controller_with(lambda _, view: -view.max_discharge_kw, holds_site_limit=True), "claims holds_site_limit"),
        (controller_with(peek), "one more vehicle arrives at 18:00"),
    ],
)
def test_the_contract_names_each_kind_of_fault(controller, fault):
    with pytest.raises(AssertionError, match=fault):
        check_controller(controller)


@pytest.mark.parametrize("seed", range(6))
def test_the_charging_lp_alone_is_the_cheapest_plan(case, seed):
    rng, net = np.random.default_rng(seed), feeder([25, 12], [1, 1])
    trips, prices = random_trips(rng, 5, 8, [1, 2]), rng.uniform(-0.05, 0.4, 8).round(3)
    plain = controller_with(lambda _, view: cosim.ChargingLP(view, hold_grid=True).solve())
    summary = cosim.run(case(trips=trips, prices=prices, net=net, site={"limit_kw": 20}), plain).summary
    assert (summary["unmet_kwh"], summary["cost"]) == pytest.approx(optimum(trips, prices, net, 20), abs=2e-3)


@pytest.mark.parametrize(("per_kw", "peak_kw"), [(0.05, 10), (0.15, 5)])
def test_a_cost_on_the_peak_is_weighed_against_the_prices(case, per_kw, peak_kw):
    def plan(_, view):
        lp = cosim.ChargingLP(view)
        lp.add_constraints((1, lp.total), (-1, lp.add_variables(cost=per_kw)), upper=0)
        return lp.solve()

    result = cosim.run(case(sessions=[(0, 2, 10)], prices=[0.1, 0.2]), controller_with(plan))
    assert result.summary["peak_kw"] == pytest.approx(peak_kw)


def test_an_installed_package_offers_a_controller_by_name(command, tmp_path, monkeypatch):
    (tmp_path / "tiny-1.dist-info").mkdir()
    (tmp_path / "tiny-1.dist-info/METADATA").write_text("Metadata-Version: 2.1\nName: tiny\nVersion: 1\n")
    (tmp_path / "tiny-1.dist-info/entry_points.txt").write_text("[cosim.controllers]\ncapped = tiny_capped:Capped\n")
    (tmp_path / "tiny_capped.py").write_text(
        "import cosim\nclass Capped(cosim.Controller):\n    def __init__(self, kw: float): self.kw = kw\n"
        "    def plan(self, view): return view.max_power_kw.clip(max=self.kw)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert "from the package tiny" in command("list")[1]
    result = cosim.run(cosim.Scenario.load("site", {"controller.capped.kw": 0.5}), "capped")
    assert (result.name, result.summary["peak_kw"]) == ("capped", pytest.approx(40 * 0.5))


def test_stepping_from_outside_gives_the_result_of_a_run(case):
    scenario = case(trips=random_trips(np.random.default_rng(1), 4, 6, [1]), prices=[3, 1, 2, 5, 4, 1], net=feeder())
    simulation, controller, outcomes = cosim.Simulation(scenario), cosim.controllers.Price(), []
    with pytest.raises(RuntimeError, match="no result yet"):
        simulation.result()
    while not simulation.done:
        outcomes.append(simulation.advance(controller.plan(simulation.view()) if simulation.plan_due else None))
    expected = cosim.run(scenario, "price")
    assert simulation.result().charging.equals(expected.charging)
    for key in ("cost", "unmet_kwh"):
        assert sum(getattr(outcome, key) for outcome in outcomes) == pytest.approx(expected.summary[key])


@pytest.mark.parametrize("scenario", ["site", "stochastic"])
def test_the_environment_passes_gymnasiums_own_check(scenario):
    assert check_env(gymnasium.make("cosim/Charging-v0", scenarios=scenario).unwrapped) is None


def test_an_episodes_reward_is_minus_its_cost_and_penalties(case):
    scenario = case(sessions=[(0, 1, 20), (0, 2, 11)], prices=[0.1, 0.2], site={"limit_kw": 20})
    env, total, done = cosim.gym.ChargingEnv(scenario, unmet_penalty=3), 0, False
    assert env.reset()[0]["hours_left"].tolist() == [1, 2]
    while not done:
        _, reward, done, _, _ = env.step(np.ones(2))
        total += reward
    assert total == pytest.approx(-(22 * 0.1 + 3 * 9 + 2))


@pytest.mark.parametrize(
    "page",
    [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if "```python" in page.read_text("utf-8")],
    ids=lambda page: page.name,
)
def test_the_manuals_examples_run_and_keep_the_contract(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        exec(block, names)
    for value in names.values():
        if isinstance(value, type) and issubclass(value, cosim.Controller):
            check_controller(value)
    assert "cosim" in names


def test_editors_see_every_public_name():
    stub = ast.parse((ROOT / "cosim/__init__.pyi").read_text())
    homes = {node.names[0].name: node.module for node in stub.body if node.module != "cosim"}
    assert homes == cosim._HOMES
    assert all(getattr(cosim, name) for name in cosim.__all__)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda lp: lp.total[1:] - lp.total[:-1], "no arithmetic"),
        (lambda lp: lp.total[1] + lp.total[0], "no arithmetic"),
        (lambda lp: lp.power.sum(axis=0), "no arithmetic"),
        (lambda lp: lp.add_constraints((lp.total, 1), upper=1), "coefficients come first"),
        (lambda lp: lp.add_cost(lp.total, np.ones(96)), "coefficients come first"),
        (lambda lp: lp.add_constraints(lp.total, upper=1), "must be a pair"),
        (lambda lp: lp.add_constraints((1, lp.total)), "needs lower="),
    ],
)
def test_a_mistake_with_the_lp_is_refused_and_not_misread(case, mistake, message):
    with pytest.raises(TypeError, match=message):
        mistake(cosim.ChargingLP(cosim.Simulation(case(sessions=[(0, 2, 5)])).view()))
