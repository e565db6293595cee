import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.controllers import Stochastic, forward_selection
from experiments.benchmarking.printed_lp import PrintedLP
from tests.support.cases import feeder, write_series

QUICK = {"scenarios": 3, "samples": 30}


@pytest.mark.parametrize("seed", range(12))
def test_the_optimum_equals_that_of_the_lp_as_printed(seed):
    rng = np.random.default_rng(seed)
    keys = {"seed": seed, "fleet.vehicles": 25, "step_minutes": int(rng.choice([15, 30, 60])), "days": 2}
    scenario = cosim.Scenario.load("stochastic", keys | {"fleet.soc_max": 0.9 + seed % 2 / 10, "fleet.target_soc": 0.9})
    controller, simulation = Stochastic(**QUICK), cosim.Simulation(scenario, horizon_hours=8)
    controller.prepare(scenario.briefing())
    for _ in range(int(rng.uniform(12, 26) * 60 / keys["step_minutes"])):
        simulation.advance(0.2 * simulation.view().max_power_kw)
    view, mean = simulation.view(), controller.arrivals
    counts = rng.poisson(0.7, (3, len(view.price))) * (np.arange(len(view.price)) > 0)
    problem = counts, rng.dirichlet([1, 1, 1]), rng.uniform(0, 20 * (seed % 3), len(view.price)), [None, 7.0][seed > 2]
    expected = PrintedLP(view, (mean.need_kwh, mean.room_kwh, mean.power_kw), *problem).solve()
    assert controller.solve(view, *problem)[1] == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("seed", range(5))
def test_forward_selection_agrees_with_a_plain_loop(seed):
    samples, kept = np.random.default_rng(seed).normal(size=(25, 6)), []

    def nearest(row, among):
        return min((np.linalg.norm(samples[row] - samples[other]), other) for other in among)

    for _ in range(4):
        left = [row for row in range(25) if row not in kept]
        kept.append(min(left, key=lambda new: sum(nearest(row, [*kept, new])[0] for row in range(25))))
    owners = [nearest(row, kept)[1] for row in range(25)]
    rows, chances = forward_selection(samples, 4)
    assert rows.tolist() == kept
    assert chances.tolist() == [owners.count(row) / 25 for row in kept]


def test_control_cuts_the_peak_and_meets_every_target():
    scenario = cosim.Scenario.load("stochastic", {"days": 2})
    instant, controlled = cosim.run(scenario, "eager"), cosim.run(scenario, Stochastic(scenarios=1, samples=10))
    assert controlled.steps.power_kw[96:].max() <= 0.6 * instant.steps.power_kw[96:].max()
    assert (controlled.summary["unmet_kwh"], controlled.summary["foresight"]) == (0, "none")


def test_a_reference_of_zero_flattens(case):
    result = cosim.run(case(sessions=[(0, 4, 8), (0, 4, 12)], hours=4), "stochastic")
    assert result.steps.power_kw.tolist() == pytest.approx([5] * 16)


def test_a_series_is_followed_from_a_file_or_from_pandas(case, tmp_path):
    write_series(tmp_path / "wind.csv", [2, 9, 0, 5], "wind (kW)")
    scenario = case(sessions=[(0, 4, 16)], hours=4, controller={"stochastic": {"reference": "wind.csv"}})
    series = pd.Series([2, 9, 0, 5], pd.date_range("2024-01-17", periods=4, freq="h", tz="UTC"))
    for controller in ("stochastic", Stochastic(series)):
        assert cosim.run(scenario, controller).steps.power_kw.tolist() == pytest.approx(np.repeat([2, 9, 0, 5], 4))


def test_the_valley_of_the_base_load_is_filled(case, tmp_path):
    profile = write_series(tmp_path / "load.csv", [10, 2, 4, 9], "load (kW)")
    scenario = case(sessions=[(0, 4, 8, 1)], hours=4, net=feeder(), grid={"load_profile": profile})
    result = cosim.run(scenario, Stochastic("valley"))
    assert result.steps.power_kw.tolist() == pytest.approx(np.repeat([0, 5, 3, 0], 4), abs=1e-6)


def test_the_valley_needs_a_grid(case):
    with pytest.raises(cosim.InputError, match=r"stochastic.*needs a grid"):
        cosim.run(case(sessions=[(0, 4, 8)]), Stochastic("valley"))


def test_the_grids_cuts_are_held_on_request(case):
    scenario = case(sessions=[(0, 1, 11, 1)] * 2, hours=1, net=feeder([20], [4]))
    assert cosim.run(scenario, Stochastic()).summary["peak_kw"] == pytest.approx(16)
    assert cosim.run(scenario, Stochastic(hold_grid=False)).summary["peak_kw"] == pytest.approx(22)


def test_arrivals_are_learnt_from_before_the_start_alone(case):
    past = [(18 - 24 * day, 22 - 24 * day, 8) for day in range(1, 11) for _ in range(3)]
    notes = []
    arrivals = case(sessions=[*past, (3, 5, 99)], foresight="none").briefing(notes.append).arrivals()
    counts = arrivals.sample(pd.Timestamp("2024-01-17", tz="UTC"), 24, 1.0, 20, seed=1)
    assert (arrivals.need_kwh, notes) == (8, [])
    assert counts.mean(axis=0)[[3, 18]].tolist() == [0, 3]


@pytest.mark.parametrize("past", [[], [(-40, -30, 5)]])
def test_too_little_history_is_reported(case, past):
    result = cosim.run(case(sessions=[*past, (0, 2, 4)], hours=2, foresight="none"), Stochastic(**QUICK))
    assert "too little history" in result.summary["notes"][0]
    assert result.summary["unmet_kwh"] == 0


def test_a_markov_fleet_can_be_fitted_to_a_log(case, tmp_path):
    case(sessions=[(24 * day + 9, 24 * day + 12, 8) for day in range(14)] + [(-15, -12, 8)])
    scenario = cosim.Scenario.load("stochastic", {"fleet.fit": tmp_path / "fleet.csv", "fleet.vehicles": 5})
    stays = cosim.run(scenario, "eager").stopovers
    assert len(stays) == 15
    assert set(stays.arrive.dt.tz_convert("Europe/Berlin").dt.hour) == {9}
