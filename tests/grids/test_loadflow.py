import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import grids
from tests.support.cases import feeder


def constant(net, steps=1):
    return grids.Grid(net, pd.DataFrame(index=range(steps)))


def reference(net, buses, extra_kw):
    """Plain pandapower, with none of our code in between."""
    pp.create_loads(net, buses, np.asarray(extra_kw) / 1000)
    pp.runpp(net, numba=False)
    loading = [net[f"res_{table}"].loading_percent.to_numpy(float) for table in ("line", "trafo", "trafo3w")]
    return net.res_bus.vm_pu.to_numpy(), np.concatenate(loading)


def multivoltage_without_generators():
    net = grids.example_net("example_multivoltage")
    net.gen["in_service"] = net.xward["in_service"] = False
    net.trafo3w["tap_pos"], net.trafo["tap_pos"] = 3, -1
    return net


def odd_net():
    net = grids.example_net("create_cigre_network_lv")
    net.line.loc[3, ["parallel", "df"]] = 2, 0.8
    net.trafo.loc[0, ["parallel", "df", "shift_degree"]] = 2, 0.9, 150
    net.line.loc[16, "in_service"] = net.load.loc[2, "in_service"] = False
    net.load["scaling"] = 0.7
    pp.create_storage(net, 5, 0.01, 1)
    pp.create_shunt(net, 6, 0.005)
    pp.toolbox.reindex_buses(net, {bus: 500 - 3 * bus for bus in net.bus.index})
    return net


NETS = {
    "bornholm": (lambda: grids.bornholm(1200), False),
    "cigre_lv": (lambda: grids.example_net("create_cigre_network_lv"), False),
    "cigre_mv": (lambda: grids.example_net("create_cigre_network_mv"), False),
    "cigre_hv": (lambda: grids.example_net("create_cigre_network_hv"), True),
    "oberrhein": (lambda: grids.example_net("mv_oberrhein"), False),
    "multivoltage": (lambda: grids.example_net("example_multivoltage"), True),
    "three windings, taps and 150 degrees": (multivoltage_without_generators, False),
    "renumbered, with dead parts": (odd_net, False),
}


@pytest.mark.parametrize("name", NETS)
def test_load_flow_equals_runpp(name):
    build, needs_runpp = NETS[name]
    grid = constant(build())
    extra_kw = np.random.default_rng(1).uniform(0, 2, len(grid.buses)) * grid.supplied
    solver = grids.LoadFlow(grid)
    solver.solve(0, 0 * extra_kw)
    state = solver.solve(0, extra_kw)
    voltage_pu, loading_percent = reference(grid.net, grid.buses, extra_kw)
    assert state.by_runpp == bool(solver.needs_runpp) == needs_runpp
    np.testing.assert_allclose(state.voltage_pu, voltage_pu, rtol=0, atol=1e-6)
    np.testing.assert_allclose(state.loading_percent, loading_percent, rtol=0, atol=0.01)


def test_a_step_that_the_iteration_cannot_settle_goes_to_runpp(monkeypatch):
    monkeypatch.setattr("grids.powerflow.fixed_point.MAX_ITERATIONS", 1)
    state = grids.LoadFlow(constant(feeder())).solve(0, np.array([0, 50.0]))
    assert state.by_runpp
    np.testing.assert_allclose(state.voltage_pu, reference(feeder(), [1], [50])[0], atol=1e-9)


@pytest.mark.parametrize("charger_kw", [0, 1e-9, 40])
def test_a_charger_beside_a_voltage_dependent_load_draws_constant_power(charger_kw):
    net = feeder(loads_kw=[30], length_km=1)
    net.load["const_z_p_percent"] = 100.0
    state = grids.LoadFlow(constant(net)).solve(0, np.array([0, charger_kw]))
    net.load["in_service"] = False
    pp.create_shunt(net, 1, q_mvar=0, p_mw=0.03)  # the same constant impedance, out of reach of the averaging
    np.testing.assert_allclose(state.voltage_pu, reference(net, [1], [charger_kw])[0], atol=1e-6)


def test_a_tap_controller_acts():
    net = grids.example_net("mv_oberrhein")
    pp.control.DiscreteTapControl(net, net.trafo.index[0], 1.04, 1.06)
    grid = constant(net)
    state = grids.LoadFlow(grid).solve(0, np.zeros(len(grid.buses)))
    assert 1.04 <= state.voltage_pu[grid.buses.get_loc(net.trafo.lv_bus.iloc[0])] <= 1.06


def test_kw_entered_as_mw_names_the_largest_loads():
    with pytest.raises(grids.GridError, match=r"load 1 at bus 2 \(70 MW\), load 0.*kW entered as MW"):
        constant(feeder([30, 30], [5000, 70_000]))


def test_a_net_cut_off_from_its_source_says_how_much_load_has_no_supply():
    net = feeder([30, 30], [5, 7])
    net.line.loc[0, "in_service"] = False
    with pytest.raises(grids.GridError, match=r"12 kW of its 12 kW of load.*no supply"):
        constant(net)
    net.ext_grid["in_service"] = False
    with pytest.raises(grids.GridError, match="12 kW of load have no supply"):
        constant(net)


@pytest.mark.parametrize(
    ("table", "column", "value", "message"),
    [
        ("line", "max_i_ka", 0, "line 0: its rating"),
        ("load", "bus", 9, "load 0: its bus"),
        ("load", "p_mw", np.nan, "load 0: its p_mw is missing"),
    ],
)
def test_a_faulty_element_is_named(table, column, value, message):
    net = feeder()
    net[table][column] = value
    with pytest.raises(grids.GridError, match=message):
        constant(net)


def test_a_file_from_a_newer_pandapower_names_both_versions():
    net = feeder()
    net.version = net.format_version = "9.1.0"
    with pytest.raises(grids.GridError, match=rf"9\.1\.0.*{pp.__version__}"):
        grids.parse_net(pp.to_json(net).encode())
