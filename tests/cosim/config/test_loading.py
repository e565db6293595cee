"""A scenario from a dict, from another scenario, and with overrides."""

import copy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.config.schema import BUILT_IN_PRICES
from tests.support.cases import DAY, write_series


def test_a_dict_gives_the_run_of_the_file_with_the_same_keys(tmp_path):
    (tmp_path / "own.toml").write_text("days = 2\n[site]\nlimit_kw = 9\n[fleet]\nvehicles = 3")
    from_file = cosim.run(tmp_path / "own.toml", "price")
    from_dict = cosim.run({"days": 2, "site": {"limit_kw": 9}, "fleet": {"vehicles": 3}}, "price")
    assert len(from_file.charging)
    assert from_dict.charging.equals(from_file.charging)


def test_a_dict_takes_dotted_keys_paths_and_numpys_numbers(tmp_path):
    prices = Path(write_series(tmp_path / "prices.csv", [0.1, 0.3]))
    scenario = cosim.Scenario.load(
        {"hours": np.float64(2), "step_minutes": 60, "fleet.vehicles": np.int64(3), "prices": {"source": prices}}
    )
    assert len(scenario.fleet.vehicles) == 3
    assert scenario.price.tolist() == [0.1, 0.3]


def test_dotted_keys_are_added_to_their_section_whichever_comes_first():
    scenario = cosim.Scenario.load({"fleet.vehicles": 3, "fleet": {"charger_kw": 7}})
    assert len(scenario.fleet.vehicles) == 3
    assert scenario.fleet.stopovers.power_kw.max() == 7


def test_the_users_dicts_are_not_changed():
    keys = {"hours": 2, "fleet": {"vehicles": 3}}
    overrides = {"days": 1, "site": {"scale": 1}, "site.limit_kw": 5, "fleet.vehicles": 4}
    before = copy.deepcopy((keys, overrides))
    cosim.Scenario.load(keys, overrides)
    assert (keys, overrides) == before


def test_a_scenario_is_varied_as_its_source_would_be():
    scenario = cosim.Scenario.load("battery-models", {"fleet.vehicles": 4})
    varied = cosim.Scenario.load(scenario, {"fleet.charger_kw": 3.5})
    assert len(varied.fleet.vehicles) == 4
    assert varied.fleet.stopovers.power_kw.max() == 3.5  # the types still take it from the fleet
    assert scenario.fleet.stopovers.power_kw.max() == 22


@pytest.mark.parametrize(
    ("source", "overrides", "message"),
    [
        ({"fleet": {"vehicels": 3}}, None, 'the scenario: unknown key "fleet.vehicels". Did you mean "fleet.vehicles"'),
        ({"days": 1}, None, r"the scenario: it needs a \[fleet\] section"),
        ({3: 1}, None, "a key is text"),
        ("site", {"fleet.vehicles": -1}, "overrides: fleet.vehicles = -1: should be greater than or equal to 0"),
        ("site", {"fleet.source": 1}, r"^overrides: fleet.source = 1: should be a valid string.$"),
        ("site", {"fleet.vehicles": pd.Series([1])}, "fleet.vehicles cannot be a Series"),
        ("site", {"fleet": pd.DataFrame({"a": [1]})}, "fleet cannot be a DataFrame. .* such as fleet.source"),
        ("site", {"prices.source": np.ones(3)}, "prices.source cannot be bare .*Series on a time index"),
        ("site", {"prices.source": [0.1, 0.2]}, "prices.source cannot be bare .*Series on a time index"),
        ("site", ["fleet.vehicles=3"], "overrides must be a dict"),
        (pd.DataFrame({"arrive": [DAY]}), None, "a TOML file or a dict, not a DataFrame"),
    ],
)
def test_a_faulty_dict_or_override_names_its_place_and_key(source, overrides, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.Scenario.load(source, overrides)


@pytest.mark.parametrize("name", BUILT_IN_PRICES)
def test_each_built_in_price_has_a_daily_curve_in_euros(name):
    scenario = cosim.Scenario.load("site", {"prices.source": name, "fleet.vehicles": 1, "step_minutes": 60})
    first_day, second_day, _ = scenario.price.reshape(3, 24)
    assert first_day == pytest.approx(second_day)
    assert first_day.min() < first_day.max()
    assert scenario.currency == "EUR"


@pytest.mark.parametrize(
    ("key", "takes"),
    [("fleet.source", "a DataFrame"), ("prices.source", "a Series of prices"), ("grid.source", "a pandapower net")],
)
@pytest.mark.parametrize(("value", "cause"), [(None, "is None"), (pd.read_csv, "is a function or a class. Call it")])
def test_a_source_that_is_none_or_a_function_is_told_in_one_line_what_it_may_be(key, takes, value, cause):
    with pytest.raises(cosim.InputError, match=rf"\Aoverrides: {key} {cause}.*It takes a file.*{takes}.*\Z"):
        cosim.Scenario.load("site", {key: value})
