"""How results show themselves. The car needs one hour at 11 kW, and the second of its two hours is the cheaper."""

import pytest

import cosim
from cosim.results.comparison import comparison_cells
from tests.support.cases import Fixed, feeder

ONE_CAR = {"sessions": [(0, 2, 11, 1)], "prices": [0.3, 0.1]}
ADDED = "  caused or worsened by vehicles"


@pytest.fixture
def results(case):
    return cosim.compare(case(**ONE_CAR), ["eager", "price"])


def test_printed_results_are_a_table_of_the_measures_that_say_something(results):
    *lines, run_time = repr(results).splitlines()
    assert lines == [
        "foresight: perfect    eager    price",
        "Energy (kWh)           11.0     11.0",
        "Cost (EUR)             3.30     1.10",
        "Cost per kWh (EUR)  0.30000  0.10000",
        "Fleet's peak (kW)      11.0     11.0",
        "Unmet energy (kWh)      0.0      0.0",
    ]
    assert run_time.startswith("Run time (s)")


def test_one_printed_result_is_a_line(results):
    assert repr(results["price"]) == "Result('price', energy_kwh=11, cost=1.1, peak_kw=11, unmet_kwh=0)"


def test_no_results_can_be_shown_too():
    assert repr(cosim.Results()) == "Results()"
    assert cosim.Results()._repr_html_() == ""


def test_a_value_that_one_controller_lacks_is_a_dash(case):
    cells = comparison_cells(cosim.compare(case(**ONE_CAR), ["eager", Fixed(0)]))
    assert cells.loc["Cost per kWh (EUR)"].tolist() == ["0.30000", "–"]


def test_results_that_were_saved_before_a_metric_existed_are_shown_without_it(results):
    for result in results.values():
        del result.summary["cost_per_kwh"]
    assert "Cost per kWh (EUR)" not in comparison_cells(results).index


def test_a_site_limit_gets_its_row_even_if_nobody_passes_it(case):
    cells = comparison_cells(cosim.compare(case(**ONE_CAR, site={"limit_kw": 50}), ["eager"]))
    assert cells.loc["Steps over the site limit"].tolist() == ["0"]


@pytest.mark.parametrize(("base_load_kw", "is_shown"), [(15, False), (25, True)])
def test_the_vehicles_share_of_the_overloads_is_shown_only_if_the_base_load_has_some(case, base_load_kw, is_shown):
    cells = comparison_cells(cosim.compare(case(**ONE_CAR, net=feeder([20], [base_load_kw])), ["eager"]))
    assert (ADDED in cells.index) == is_shown
