"""How the vehicles' draws reach the grid's buses. A step lasts 15 minutes, and a charger gives 11 kW."""

import pandapower as pp
import pytest

import cosim
from tests.support.cases import Fixed, feeder, write_series


def test_a_car_that_moves_within_a_step_draws_at_both_buses(case):
    trip = ("a", "00:03", "00:09", 1, 1, 2)  # so it has 3 minutes at bus 1, and 6 at bus 2
    result = cosim.run(case(trips=[trip], net=feeder([30, 30], [0, 0]), hours=0.25), Fixed(3))
    assert result.charging.set_index("bus").power_kw.to_dict() == pytest.approx({1: 1, 2: 2})
    load_kw = 1000 * result.net_at(0).load.groupby("bus").p_mw.sum()
    assert load_kw.to_dict() == pytest.approx({1: 1, 2: 2})


def test_two_cars_on_one_bus_add_up_and_keep_their_own_state(case):
    full_at_0030 = ("00:00", "01:00", 5.5, 1)
    never_full = ("00:15", "01:00", 20, 1)
    result = cosim.run(case(sessions=[full_at_0030, never_full], net=feeder([22], [0]), hours=1), "eager")
    assert result.loading_percent["line 0"].tolist() == pytest.approx([50, 100, 50, 50], abs=0.2)
    assert result.vehicles.energy_kwh.tolist() == pytest.approx([5.5, 0.75 * 11])


def test_a_step_that_diverges_is_flagged_and_does_not_affect_the_next(case, tmp_path):
    net = feeder([50], [30], length_km=0.5)
    profile = write_series(tmp_path / "load.csv", [1, 100, 1], header="factor", minutes=15)
    result = cosim.run(case(sessions=[], net=net, hours=0.75, grid={"load_profile": profile}), "eager")

    assert result.steps.diverged.tolist() == [False, True, False]
    assert result.summary["diverged_steps"] == 1
    assert result.voltage_pu.iloc[1].isna().all()
    assert result.voltage_pu.iloc[2].equals(result.voltage_pu.iloc[0])
    pp.runpp(net, numba=False)
    assert result.summary["max_loading_percent"] == pytest.approx(net.res_line.loading_percent.max(), abs=0.01)


def feeder_with_coupler(closed):
    """A 10 kVA line to bus 1, and a switch from there to bus 2."""
    net = feeder([10], [0])
    pp.create_switch(net, 1, pp.create_bus(net, vn_kv=0.4), et="b", closed=closed)
    return net


def test_a_charger_behind_a_closed_bus_coupler_shares_its_neighbours_voltage_and_limit(case):
    result = cosim.run(case(sessions=[(0, 1, 11, 2)], net=feeder_with_coupler(closed=True), hours=1), "netflow")
    assert result.summary["energy_kwh"] == pytest.approx(10)
    assert result.voltage_pu[2].equals(result.voltage_pu[1])


def test_a_charger_behind_an_open_bus_coupler_is_refused(case):
    with pytest.raises(cosim.InputError, match="row 2: bus 2 has no supply"):
        case(sessions=[(0, 1, 11, 2)], net=feeder_with_coupler(closed=False))
