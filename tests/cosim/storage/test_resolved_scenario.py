"""scenario.resolved.toml, and the objects that it names in inputs/."""

import shutil
import tomllib

import pandas as pd
import pytest

import cosim
from tests.support.cases import DAY, write_case
from tests.support.folders import summary_of

RESOLVED = "scenario.resolved.toml"
COST = 5 * 0.1  # the car's 5 kWh, in the cheaper hour


class TakesAnything(cosim.Controller):
    def __init__(self, **options):
        self.options = options

    def plan(self, view):
        return view.max_power_kw


def hourly(*values):
    return pd.Series(values, pd.date_range(DAY, periods=len(values), freq="h", tz="UTC"))


def run_and_save(folder, scenario, controller="price"):
    cosim.save_results(folder, scenario, [cosim.run(scenario, controller)], report=False)


def resolved_keys(folder):
    return tomllib.loads((folder / RESOLVED).read_text("utf-8"))


def cost_when_run_again(folder):
    return cosim.run(folder / RESOLVED, "price").summary["cost"]


@pytest.fixture
def path(tmp_path):
    return write_case(tmp_path / "case", sessions=[(0, 2, 5)], hours=2)


@pytest.fixture
def scenario(path):
    """Its fleet is a file, and its prices are a Series."""
    return cosim.Scenario.load(path, {"prices.source": hourly(0.3, 0.1)})


@pytest.fixture
def saved(scenario, tmp_path):
    run_and_save(tmp_path / "out", scenario)
    return tmp_path / "out"


def test_a_file_is_named_by_its_whole_path_and_an_object_by_a_relative_one(saved, path):
    keys = resolved_keys(saved)
    assert keys["fleet"]["source"] == str(path.parent / "fleet.csv")
    assert keys["prices"]["source"] == "inputs/prices.source.parquet"
    assert "inputs/prices.source.parquet" in summary_of(saved)["files"]


def test_results_that_are_made_from_saved_ones_get_their_own_copy_of_each_object(saved, tmp_path):
    run_and_save(tmp_path / "second", cosim.Scenario.load(saved / RESOLVED))
    shutil.rmtree(saved)
    assert cost_when_run_again(tmp_path / "second") == pytest.approx(COST)


def test_running_saved_results_into_their_own_folder_keeps_their_objects(saved, command, no_report):
    status, _, _ = command("run", f"out/{RESOLVED}", "--out", "out")
    assert status == 0
    assert cost_when_run_again(saved) == pytest.approx(COST)


def test_objects_go_with_the_results_that_held_them(saved, path):
    run_and_save(saved, cosim.Scenario.load(path))
    assert not (saved / "inputs").exists()


def test_a_users_own_file_in_inputs_is_never_replaced(scenario, tmp_path):
    (tmp_path / "out/inputs").mkdir(parents=True)
    (tmp_path / "out/inputs/prices.source.parquet").write_text("mine")
    with pytest.raises(cosim.InputError, match="did not write and will not replace"):
        run_and_save(tmp_path / "out", scenario)


def test_an_object_that_a_controller_reads_is_saved_too(path, tmp_path):
    scenario = cosim.Scenario.load(path, {"controller.stochastic.reference": hourly(2.0, 3.0)})
    run_and_save(tmp_path / "out", scenario)
    reference = resolved_keys(tmp_path / "out")["controller"]["stochastic"]["reference"]
    assert (tmp_path / "out" / reference).is_file()


@pytest.mark.parametrize(
    "value",
    [None, [1, None], lambda: 1, object(), pd.DataFrame({"a": [1]}), {1: "one"}],
    ids=["None", "None in a list", "a function", "an object", "a DataFrame", "a number as a key"],
)
def test_an_option_that_toml_cannot_hold_is_left_out_with_a_note(path, tmp_path, value):
    scenario = cosim.Scenario.load(path, {"controller.TakesAnything": {"odd": value, "plain": 3}})

    run_and_save(tmp_path / "out", scenario, TakesAnything)

    assert resolved_keys(tmp_path / "out")["controller"]["TakesAnything"] == {"plain": 3}
    assert "controller.TakesAnything.odd is left out" in summary_of(tmp_path / "out")["notes"][-1]
    assert "odd" in scenario.settings.controller["TakesAnything"]
