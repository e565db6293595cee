"""How a grid's loads and generators follow its profiles."""

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import grids
from tests.support.cases import feeder
from tests.support.load_flows import plain_runpp


@pytest.fixture(scope="module")
def grid():
    """10 kW of load and 6 kW of generation follow profiles. 4 kW of load and 1 kW of generation follow none."""
    net = feeder(ratings_kva=[30, 30], loads_kw=[10, 4])
    net.load["profile"] = ["homes", None]
    pp.create_sgens(net, buses=[2, 2], p_mw=[0.006, 0.001])
    net.sgen["profile"] = ["wind", None]
    return grids.Grid(net, pd.DataFrame({"homes": [1, 0.5, 1], "wind": [0, 1, 0]}))


def test_only_what_names_a_profile_follows_it(grid):
    assert grid.base_load_kw == pytest.approx([14, 9, 14])
    assert grid.generation_kw == pytest.approx([1, 7, 1])
    np.testing.assert_allclose(grid.demand_kw(slice(None)), [[0, 0, 0], [10, 5, 10], [3, -3, 3]], atol=1e-9)


def test_scaling_moves_all_loads_but_only_the_generators_with_a_profile(grid):
    scaled = grid.scaled(load=np.full(3, 2.0), wind=np.full(3, 0.5))
    assert scaled.base_load_kw == pytest.approx([28, 18, 28])
    assert scaled.generation_kw == pytest.approx([1, 4, 1])
    assert grid.base_load_kw == pytest.approx([14, 9, 14])


def test_the_base_case_is_runpp_on_each_steps_net(grid):
    expected_pu = [plain_runpp(grid.net_at(step)).voltage_pu for step in range(3)]
    np.testing.assert_allclose(grid.base_case().voltage_pu, expected_pu, atol=1e-6)
