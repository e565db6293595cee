import numpy as np
import pytest

from cosim.optimisation.storage_dp import Stages, cheapest_charging


def three_stages(**changes):
    """The middle one is the cheapest. Each can charge 4 kWh into a store of 10."""
    values = {
        "price": [0.2, 0.1, 0.3],
        "free_kwh": [4, 4, 4],
        "dear_kwh": [0, 0, 0],
        "top_kwh": [10, 10, 10],
        "wanted_kwh": [0, 0, 0],
        "drop_kwh": [0, 0, 0],
    }
    return Stages(**{name: np.array(column, float) for name, column in (values | changes).items()})


def test_a_drop_is_bought_in_the_cheapest_stages_before_it():
    schedule = cheapest_charging(three_stages(drop_kwh=[0, 0, 7]), start_kwh=1)

    assert schedule.charged_kwh.tolist() == pytest.approx([2, 4, 0])
    assert schedule.cost == pytest.approx(2 * 0.2 + 4 * 0.1)


@pytest.mark.parametrize(
    ("changes", "expected_kwh"),
    [
        pytest.param({"drop_kwh": [-5, 0, 7]}, [0, 2, 0], id="a gain saves buying"),
        pytest.param({"drop_kwh": [0, 0, 7], "top_kwh": [3, 3, 10]}, [0, 3, 4], id="a low top forces buying late"),
        pytest.param({"drop_kwh": [9, 0, 0]}, [4, 0, 0], id="what a drop lacks is not made up"),
        pytest.param({"wanted_kwh": [6, 0, 0], "dear_kwh": [7, 7, 7]}, [6, 0, 0], id="dear energy meets a want"),
        pytest.param({"price": [-0.2, -0.1, -0.3]}, [4, 2, 4], id="negative prices fill the store"),
    ],
)
def test_an_empty_store_charges_as_solved_by_hand(changes, expected_kwh):
    schedule = cheapest_charging(three_stages(**changes), start_kwh=0)

    assert schedule.charged_kwh.tolist() == pytest.approx(expected_kwh)
