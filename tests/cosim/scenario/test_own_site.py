"""A user's own hardware, tariff and grid."""

import json
import pickle

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import cosim
from tests.support.cases import SHARED, at, feeder, needs_shared, write_series


def load(tmp_path, fleet_rows, **keys):
    (tmp_path / "fleet.csv").write_text("\n".join(fleet_rows))
    (tmp_path / "scenario.toml").write_text('[fleet]\nsource = "fleet.csv"')
    return cosim.Scenario.load(tmp_path / "scenario.toml", keys)


def test_ratings_are_derived_so_that_every_logged_session_is_served(tmp_path):
    rows = ["start,end,kwh,station", f"{at(0)},{at(4)},4,slow", f"{at(5)},{at(6)},7,slow", f"{at(0)},{at(0.5)},24,fast"]
    result = cosim.run(load(tmp_path, rows), "eager")
    assert result.stopovers.rating_kw.tolist() == [7.4, 50, 7.4]
    assert (result.summary["energy_kwh"], result.summary["unmet_kwh"]) == pytest.approx((35, 0))
    assert "1 session took more than the given rating allows (row 4)" in " ".join(
        load(tmp_path, rows, **{"fleet.charger_kw": 11}).notes
    )


def test_a_table_of_chargers_gives_ratings_and_buses(tmp_path):
    (tmp_path / "chargers.csv").write_text("Ladepunkt;Leistung (W);Bus\nA;22000;2\nB;3700;1\n")
    pp.to_json(feeder([50, 50], [1, 1]), str(tmp_path / "grid.json"))
    rows = ["start,end,kwh,evse", *(f"{at(0)},{at(4)},4,{name}" for name in "ABC")]
    keys = {"fleet.charger_table": tmp_path / "chargers.csv", "grid.source": tmp_path / "grid.json", "fleet.buses": 0}
    scenario = load(tmp_path, rows, **keys)
    assert cosim.run(scenario, "eager").stopovers[["rating_kw", "bus"]].to_numpy().tolist() == [
        [22, 2],
        [3.7, 1],
        [3.7, 0],
    ]
    assert "lacks charger C" in " ".join(scenario.notes)


def test_a_table_of_vehicles_gives_each_its_battery(tmp_path):
    (tmp_path / "cars.csv").write_text(
        "vehicle,Battery (kWh),Max power (kW),Initial SoC (%),kwh_per_km\nbig,100,7,90,0.5\nsmall,20,,,\n"
    )
    rows = ["Fahrzeug;Start;Ende;Strecke (km)", *(f"{name};{at(8)};{at(9)};10" for name in ("small", "big"))]
    result = cosim.run(load(tmp_path, rows, **{"fleet.vehicle_table": tmp_path / "cars.csv"}), "eager")
    assert result.vehicles[["usable_kwh", "initial_kwh"]].to_numpy().tolist() == [[14, 6], [70, 70]]
    assert result.stopovers[["rating_kw", "trip_kwh"]].to_numpy()[::2].ravel().tolist() == pytest.approx(
        [11, 1.95, 7, 5]
    )


def test_a_time_of_use_table_and_fees_make_the_price():
    periods = [
        {"hours": [22, "06:06"], "price": 0.1},
        {"hours": [17, 20], "days": "Mon-Friday", "fee": 0.5},
        {"months": [7], "price": 9},
    ]
    scenario = cosim.Scenario.load(
        "site", {"start": "2024-01-19", "days": 2, "prices": {"source": 0.3, "fee": 0.05, "periods": periods}}
    )
    friday, saturday = scenario.price.reshape(2, 96)[:, [0, 24, 25, 68, 80, 88]].tolist()
    assert friday == pytest.approx([0.15, 0.27, 0.35, 0.8, 0.35, 0.15])
    assert saturday == pytest.approx([0.15, 0.27, 0.35, 0.35, 0.35, 0.15])


@pytest.mark.parametrize("controller", ["price", "netflow", "quadratic", "v2g"])
@pytest.mark.parametrize(("per_kw", "peak_kw", "cost"), [(0.05, 10, 1 + 0.5), (0.15, 5, 1.5 + 0.75)])
def test_planners_weigh_the_demand_charge_against_the_price(case, tmp_path, controller, per_kw, peak_kw, cost):
    case(sessions=[(0, 2, 10)], prices=[0.1, 0.2])
    summary = cosim.run(
        cosim.Scenario.load(tmp_path / "scenario.toml", {"prices.demand_charge": per_kw}), controller
    ).summary
    assert (summary["peak_kw"], summary["cost"], summary["demand_cost"]) == pytest.approx(
        (peak_kw, cost, per_kw * peak_kw), abs=1e-4
    )


def test_each_month_pays_for_its_own_peak_and_a_paid_peak_is_free(case, tmp_path):
    case(sessions=[(0, 1, 8), (48, 50, 8), (15 * 24, 15 * 24 + 2, 8)], prices=[0.1, 0.2] * 192)
    result = cosim.run(cosim.Scenario.load(tmp_path / "scenario.toml", {"prices.demand_charge": 10}), "price")
    assert result.steps.power_kw[lambda kw: kw > 0].tolist() == pytest.approx([8] * 8 + [4] * 8)
    assert result.summary["demand_cost"] == pytest.approx(10 * (8 + 4))


def test_fees_are_not_earned_back_by_selling(case, tmp_path):
    case(trips=[("a", 9, 10, 1)], prices=[0.1, 0.3], fleet={"discharge_kw": 10})
    costs = [
        cosim.run(cosim.Scenario.load(tmp_path / "scenario.toml", {"prices.fee": fee}), "v2g").summary["cost"]
        for fee in (0.15, 0.25)
    ]
    assert costs == pytest.approx([10 * (0.25 - 0.3), 0], abs=1e-4)


def test_wind_and_solar_follow_files(case, tmp_path):
    net = feeder([300], [50])
    pp.create_sgens(net, [1, 1, 1], [0.03, 0.01, 0.02], type=["WP", "WP", "PV"])
    wind, solar = (
        write_series(tmp_path / "w.csv", [0.008, None, 0.02], "power"),
        write_series(tmp_path / "s.csv", [0, 0.5, 1], "pv"),
    )
    grid = {"wind": {"source": wind, "unit": "MW"}, "solar": solar}
    with pytest.raises(cosim.InputError, match=r"no values from 2024-01-17 01:00.*grid\.wind\.gaps"):
        case(sessions=[], hours=2, net=net, grid=grid)
    grid["wind"]["gaps"] = "zero"
    result = cosim.run(case(sessions=[], hours=3, step_minutes=60, net=net, grid=grid), "eager")
    assert result.steps.generation_kw.tolist() == pytest.approx([8, 10, 40])
    assert (1000 * result.net_at(2).sgen.p_mw).tolist() == pytest.approx([15, 5, 20])


def test_meter_readings_in_kwh_become_power_and_bare_numbers_need_a_unit(case, tmp_path):
    meter = write_series(tmp_path / "m.csv", [1, 2], "Verbrauch (kWh)", minutes=15)
    assert case(sessions=[], hours=0.5, base_load={"source": meter}).base_load_kw.tolist() == [4, 8]
    with pytest.raises(cosim.InputError, match=r"gives no unit of power\. Set grid\.unit"):
        case(sessions=[], hours=1, net=feeder(), grid={"load_profile": write_series(tmp_path / "l.csv", [350], "load")})


def test_the_result_separates_what_the_base_load_breaks_from_what_vehicles_add(case):
    net = feeder([10, 4, 10], [0, 5, 1], parents=[0, 0, 0])
    result = cosim.run(case(sessions=[(0, 0.5, 5.5, 3), (0, 0.25, 1, 2)], net=net, hours=1), "eager")
    assert result.by_branch[["base_overloaded_steps", "added_overloaded_steps"]].to_numpy().tolist() == [
        [0, 0],
        [4, 1],
        [0, 2],
    ]
    summary = result.summary
    assert (
        summary["overloaded_branch_steps"],
        summary["base"]["overloaded_branch_steps"],
        summary["added_overloaded_branch_steps"],
    ) == (6, 4, 3)
    assert "The base load alone breaks the limits of line 1." in summary["notes"]


def day_on(source):
    scenario = cosim.Scenario.load(
        "site", {"grid.source": source, "days": 1, "step_minutes": 120, "site.limit_kw": None}
    )
    for controller in ("eager", "netflow"):
        result = cosim.run(scenario, controller)
        step = int(result.steps.power_kw.argmax())
        pp.runpp(net := result.net_at(step), numba=False)
        assert np.abs(net.res_bus.vm_pu - result.voltage_pu.iloc[step]).max() < 1e-6
    return result


def test_a_workbook_is_the_same_grid(tmp_path):
    pp.to_excel(pp.networks.create_cigre_network_lv(), str(tmp_path / "grid.xlsx"))
    assert np.allclose(
        day_on(tmp_path / "grid.xlsx").voltage_pu, day_on("pandapower:create_cigre_network_lv").voltage_pu
    )


@pytest.mark.filterwarnings("ignore")
def test_simbench_runs_on_its_own_profiles():
    import simbench

    code, net = "1-LV-rural1--2-sw", simbench.get_simbench_net("1-LV-rural1--2-sw")
    result = day_on(f"simbench:{code}")
    own = simbench.get_absolute_values(net, profiles_instead_of_study_cases=True)
    noon = slice(19 * 96 + 44, 19 * 96 + 52)  # 11:00 to 13:00 on Wednesday, 20 January 2016
    ours = result.net_at(3)
    assert ours.load[["p_mw", "q_mvar"]].sum().tolist() == pytest.approx(
        [own["load", name][noon].mean().sum() for name in ("p_mw", "q_mvar")]
    )
    assert ours.sgen.p_mw.sum() == pytest.approx(
        own["sgen", "p_mw"][noon].mean().sum() - own["storage", "p_mw"][noon].mean().sum()
    )


@needs_shared
@pytest.mark.parametrize("name", ["mv_oberrhein_pp2", "user_cigre_lv", "user_132_33kv", "multivoltage_pp1.6.1"])
def test_the_real_grids_run_a_day(name):
    assert day_on(SHARED / f"data/grids/{name}.json").summary["diverged_steps"] == 0


class Marks:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_loading_a_grid_never_unpickles(tmp_path):
    (tmp_path / "grid.p").write_bytes(pickle.dumps(Marks(tmp_path / "mark")))
    net = json.loads(pp.to_json(feeder()))
    net["_object"]["name"] = {"_module": "pandas", "_class": "read_pickle", "_object": str(tmp_path / "grid.p")}
    (tmp_path / "grid.json").write_text(json.dumps(net))
    for name in ("grid.p", "grid.json"):
        with pytest.raises(cosim.InputError):
            cosim.Scenario.load("site", {"grid.source": tmp_path / name})
    assert not (tmp_path / "mark").exists()


@needs_shared
def test_a_month_of_the_real_acn_log(tmp_path):
    (tmp_path / "s.toml").write_text(
        'start = 2019-10-01\ndays = 31\ntimezone = "America/Los_Angeles"\n[site]\nlimit_kw = 15'
    )
    scenario = cosim.Scenario.load(tmp_path / "s.toml", {"fleet.source": SHARED / "data/sessions/acn_office001.json"})
    eager, llf, price = (cosim.run(scenario, name).summary for name in ("eager", "llf", "price"))
    assert len(scenario.fleet.vehicles) == 148
    assert eager["energy_kwh"] == pytest.approx(2269, rel=1e-3)
    assert eager["steps_over_site_limit"] > llf["steps_over_site_limit"] == price["steps_over_site_limit"] == 0


@needs_shared
def test_the_real_series_and_trips():
    pjm = cosim.Scenario.load(
        "v2g",
        {
            "base_load.source": SHARED / "data/series/pjm_east_load.csv",
            "base_load.range_kw": None,
            "start": "2014-11-02",
            "hours": 4,
        },
    )
    assert pjm.base_load_kw.tolist() == [23_538e3, 22_935e3, 23_755e3, 22_789e3]
    path = SHARED / "data/trips/simbev_bev_medium_events.csv"
    car = cosim.run(cosim.Scenario.load("site", {"fleet.source": path, "start": "2021-09-17", "days": 14}), "eager")
    assert car.stopovers.trip_kwh.sum() == pytest.approx(-pd.read_csv(path).energy.clip(upper=0).sum())
    assert car.vehicles.usable_kwh.tolist() == pytest.approx([0.7 * 90], abs=0.1)
