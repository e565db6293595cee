import json
import os
import shutil
from pathlib import Path

import pandapower as pp
import pandas as pd
import pytest

import cosim
from cosim import figures

TABLES = (
    "charging",
    "steps",
    "vehicles",
    "stopovers",
    "voltage_pu",
    "loading_percent",
    "buses",
    "branches",
    "by_bus",
    "by_branch",
)


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.setattr("cosim.report.write_report", lambda *_: None)


@pytest.mark.parametrize(
    ("name", "keys"),
    [("bornholm", {"grid.end_nodes": 60, "fleet.vehicles": 15}), ("site", {}), ("site", {"fleet.vehicles": 0})],
)
def test_results_open_as_they_were_saved(tmp_path, name, keys):
    scenario = cosim.Scenario.load(name, keys)
    result = cosim.run(scenario, "price")
    cosim.save_results(tmp_path, scenario, [result])
    loaded = cosim.load_results(tmp_path)["price"]
    assert loaded.summary == result.summary
    for table in TABLES:
        pd.testing.assert_frame_equal(
            getattr(loaded, table), getattr(result, table), check_index_type=bool(len(result.vehicles))
        )
    assert len(list(tmp_path.glob("figures/*"))) == (14 if scenario.grid else 4)
    if scenario.grid:
        shutil.rmtree(tmp_path / "grid")
        step = result.steps.power_kw.argmax()
        pp.runpp(net := loaded.net_at(step), numba=False)
        assert net.res_bus.vm_pu.tolist() == pytest.approx(result.voltage_pu.iloc[step].tolist(), abs=1e-6)


@pytest.mark.parametrize("dies_at", [None, 0, 3, 10])
def test_dying_while_saving_leaves_the_old_results_or_the_new(case, tmp_path, monkeypatch, quick, dies_at):
    scenario, out = case(sessions=[(0, 2, 5)], prices=[2, 1]), tmp_path / "out"
    cosim.save_results(out, scenario, [cosim.run(scenario, "eager")])
    moves, replace = iter(range(100)), os.replace

    def die(*paths):
        if dies_at in (None, next(moves)):
            raise KeyboardInterrupt
        replace(*paths)

    with monkeypatch.context() as patch:
        patch.setattr("cosim.report.write_report" if dies_at is None else "os.replace", die)
        with pytest.raises(KeyboardInterrupt):
            cosim.save_results(out, scenario, [cosim.run(scenario, "price")])
    costs = {name: result.steps.power_kw @ result.steps.price / 4 for name, result in cosim.load_results(out).items()}
    assert costs == pytest.approx({"eager": 10} if dies_at is None else {"price": 5})
    assert not list(out.glob(".*"))


def test_results_that_cannot_be_opened_say_why(case, tmp_path, quick):
    with pytest.raises(cosim.InputError, match="holds no results"):
        cosim.load_results(tmp_path)
    scenario = case(sessions=[(0, 2, 5)])
    cosim.save_results(tmp_path, scenario, [cosim.run(scenario, "eager")])
    (tmp_path / "eager/steps.parquet").write_text("damaged")
    with pytest.raises(cosim.InputError, match="cannot be read"):
        cosim.load_results(tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    (tmp_path / "summary.json").write_text(json.dumps(summary | {"format": 99}))
    with pytest.raises(cosim.InputError, match="format 99"):
        cosim.load_results(tmp_path)


def test_a_name_is_never_a_formula_in_a_csv(case, tmp_path, quick):
    scenario = case(trips=[("=1+1", 1, 2, 5)])
    cosim.save_results(tmp_path, scenario, [cosim.run(scenario, "eager")])
    assert set(pd.read_csv(tmp_path / "eager/charging.csv").vehicle) == {"'=1+1"}
    assert set(cosim.load_results(tmp_path)["eager"].charging.vehicle) == {"=1+1"}


def test_the_load_figure_draws_each_controllers_power(case):
    scenario = case(sessions=[(0, 2, 11)], prices=[2, 1])
    (axes,) = figures.load({name: cosim.run(scenario, name) for name in ("eager", "price")}).axes
    lines = {line.get_label(): list(line.get_ydata()[:-1]) for line in axes.get_lines()}
    assert (lines["eager"], lines["price"]) == ([11] * 4 + [0] * 4, [0] * 4 + [11] * 4)


def test_results_of_format_1_keep_opening():
    folder = Path(__file__).parents[2] / "stored/format-1"
    result = cosim.load_results(folder)["eager"]
    assert result.charging.power_kw.sum() * result.step_hours == pytest.approx(result.summary["energy_kwh"])
    pp.runpp(net := result.net_at(0), numba=False)
    assert net.res_bus.vm_pu.tolist() == pytest.approx(result.voltage_pu.iloc[0].tolist(), abs=1e-6)
    assert cosim.run(folder / "scenario.resolved.toml", "eager").summary["cost"] == pytest.approx(
        result.summary["cost"]
    )
