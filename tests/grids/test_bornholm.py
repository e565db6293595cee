import warnings

import networkx as nx
import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import grids

START = pd.Timestamp("2024-01-01", tz="Europe/Copenhagen")


@pytest.fixture(scope="module")
def year():
    return grids.vdew_profiles(START, START + pd.Timedelta(days=366))


def test_the_full_grid_matches_the_islands_public_facts(year):
    net = grids.bornholm()
    total_mw = year @ net.load.groupby("profile").p_mw.sum()
    assert len(net.load) == 12_000
    assert total_mw.sum() / 4 == pytest.approx(250_000, rel=0.01)
    assert total_mw.max() == pytest.approx(55, rel=0.15)  # standard profiles are smoother than real load
    assert net.load.customers.sum() == pytest.approx(28_000, rel=0.03)
    assert net.sgen.p_mw[net.sgen.profile == "wind"].sum() == pytest.approx(30)
    assert net.bus.geo.notna().all()
    graph = nx.Graph(pp.topology.create_nxgraph(net))
    assert nx.is_connected(graph)
    assert set(net.bus.vn_kv[list(nx.k_core(graph, 2))]) == {60}


def test_every_radial_element_is_rated_for_twice_its_own_peak(year):
    net = grids.bornholm(150)
    tree, loads = nx.bfs_tree(pp.topology.create_nxgraph(net), net.ext_grid.bus[0]), net.load.set_index("bus")
    kv = net.bus.vn_kv[net.line.to_bus].to_numpy()
    line_mva = pd.Series((np.sqrt(3) * kv * net.line.max_i_ka * net.line.parallel).to_numpy(), net.line.to_bus)[kv < 60]
    for bus, rated_mva in pd.concat([line_mva, net.trafo.set_index("lv_bus").sn_mva]).items():
        below = loads[loads.index.isin([bus, *nx.descendants(tree, bus)])]
        peak_mva = (year[below.profile].to_numpy() @ np.hypot(below.p_mw, below.q_mvar).to_numpy()).max()
        assert rated_mva == pytest.approx(2 * max(peak_mva, net.sgen.p_mw[net.sgen.bus == bus].sum()))


@pytest.mark.parametrize("end_nodes", [1, 7, 40, 900])
@pytest.mark.parametrize("wind", [0, 1])
def test_the_base_case_is_within_limits_at_any_size(year, end_nodes, wind):
    profiles = year.iloc[np.r_[16 * 96 : 17 * 96 : 4, 200 * 96 : 201 * 96 : 4]].assign(wind=wind)
    grid = grids.Grid(grids.bornholm(end_nodes), profiles)
    solver = grids.LoadFlow(grid)
    for step in range(len(profiles)):
        state = solver.solve(step, np.zeros(len(grid.buses)))
        assert 0.9 < state.voltage_pu.min() <= state.voltage_pu.max() < 1.1
        assert state.loading_percent.max() < 75


def test_the_seed_fixes_the_grid_and_standard_sizes_only_round_up():
    net, standard = grids.bornholm(200, seed=2), grids.bornholm(200, seed=2, standard_sizes=True)
    assert pp.toolbox.nets_equal(net, grids.bornholm(200, seed=2))
    assert not net.load.p_mw.equals(grids.bornholm(200, seed=3).load.p_mw)
    assert (standard.line.max_i_ka >= net.line.max_i_ka).all()
    assert (standard.trafo.sn_mva >= net.trafo.sn_mva).all()
    assert set(standard.line.max_i_ka[standard.bus.vn_kv[standard.line.to_bus].to_numpy() == 0.4]) <= {
        0.142,
        0.242,
        0.27,
    }


def test_demandlib_leaves_the_warning_filters_alone():
    with warnings.catch_warnings():
        warnings.simplefilter("default")
        before, start = list(warnings.filters), pd.Timestamp("2011-12-31 23:00", tz="UTC")
        assert len(grids.vdew_profiles(start, start + pd.Timedelta(hours=2))) == 8
        assert warnings.filters == before
