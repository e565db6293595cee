"""The summary's numbers, against hand calculations. A step lasts an hour, and a charger gives 11 kW."""

import json

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.results.comparison import MEASURES
from cosim.results.metrics import GridMetrics, loading_at_peak
from cosim.results.summary import Summary
from cosim.results.violations import by_branch_table, by_bus_table
from tests.support.cases import feeder


@pytest.fixture
def summary_with(case):
    """Eager charging draws 22 kW and then 5 kW. The second car leaves 4 kWh short."""
    two_cars = {"sessions": [(0, 2, 16, 1), (0, 1, 15, 1)], "prices": [0.3, 0.1], "step_minutes": 60}
    return lambda **keys: cosim.run(case(**two_cars, **keys), "eager").summary


def test_the_fleets_metrics(summary_with):
    summary = summary_with(site={"limit_kw": 20})
    expected = {
        "energy_kwh": 22 + 5,
        "cost": 22 * 0.3 + 5 * 0.1,
        "cost_per_kwh": 7.1 / 27,
        "peak_kw": 22,
        "unmet_kwh": 4,
        "vehicles_short": 1,
        "departures_short": 1,
        "steps_over_site_limit": 1,
    }
    assert {key: summary[key] for key in expected} == pytest.approx(expected)


def test_the_grids_metrics_tell_the_vehicles_from_the_base_load(summary_with):
    summary = summary_with(net=feeder([20], [4], length_km=0.001))  # too short to have losses
    assert summary["max_loading_percent"] == pytest.approx(100 * (22 + 4) / 20, abs=0.1)
    assert summary["overloaded_branch_steps"] == 1
    assert summary["added_overloaded_branch_steps"] == 1
    assert summary["base"]["max_loading_percent"] == pytest.approx(100 * 4 / 20, abs=0.1)
    assert summary["base"]["overloaded_branch_steps"] == 0


def test_with_no_grid_the_grids_metrics_are_none(summary_with):
    summary = summary_with()
    assert {summary[key] for key in GridMetrics.__annotations__} == {None}


def test_with_no_energy_there_is_no_cost_per_kwh(case):
    assert cosim.run(case(sessions=[], hours=1), "eager").summary["cost_per_kwh"] is None


@pytest.mark.parametrize("keys", [{}, {"net": feeder()}], ids=["no grid", "grid"])
def test_a_summary_has_the_declared_keys_and_plain_values(summary_with, keys):
    summary = summary_with(**keys)
    assert set(summary) == set(Summary.__annotations__)
    assert json.loads(json.dumps(summary, allow_nan=False)) == summary


def test_the_comparison_names_only_keys_that_exist():
    assert {measure.key for measure in MEASURES} <= {*Summary.__annotations__, "like_for_like_cost"}


def test_the_loading_at_peak_is_a_mean_over_four_steps_and_a_tie_goes_to_the_earlier():
    steps = pd.DataFrame({"power_kw": [5, 9, 9, 9, 5 + 1e-9, 0]})
    loading_percent = pd.DataFrame({"line 0": [10, 20, 30, 40, 50, 60]})
    assert loading_at_peak(steps, loading_percent).tolist() == [(10 + 20 + 30 + 40) / 4]


def test_an_overload_counts_as_added_if_the_vehicles_cause_it_or_worsen_it_noticeably():
    base_percent = np.array([[90, 90, 120, 120, np.nan]])
    loading_percent = pd.DataFrame([[100, 101, 120.05, 121, np.nan]])
    table = by_branch_table(loading_percent, base_percent)
    assert table.overloaded_steps.tolist() == [0, 1, 1, 1, 0]
    assert table.base_overloaded_steps.tolist() == [0, 0, 1, 1, 0]
    assert table.added_overloaded_steps.tolist() == [0, 1, 0, 1, 0]


def test_a_voltage_violation_counts_as_added_by_the_same_rule_on_either_side_of_the_band():
    base_pu = np.array([[0.95, 0.88, 0.88, 1.12, 1.12]])
    voltage_pu = pd.DataFrame([[0.89, 0.8799, 0.87, 1.11, 1.13]])
    table = by_bus_table(voltage_pu, base_pu, low_pu=0.9, high_pu=1.1)
    assert table.violation_steps.tolist() == [1, 1, 1, 1, 1]
    assert table.base_violation_steps.tolist() == [0, 1, 1, 1, 1]
    assert table.added_violation_steps.tolist() == [1, 0, 1, 0, 1]
