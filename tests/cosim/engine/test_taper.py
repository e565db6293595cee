"""Tapers and standing losses. By default a 40 kWh pack with no losses goes from 50 % on a 10 kW plug."""

import math

import numpy as np
import pandas as pd
import pytest

import cosim
from tests.support.cases import DAY, Fixed, random_trips, write_case
from tests.support.taper_lp import cheapest_with_taper

TAPER = {"taper_soc": 0.8, "soc_max": 1}
STANDBY = {"standby_kw": 0.5}


def one_stay(folder, controller, hours, fleet=None, **keys):
    keys = {"hours": hours, "fleet": {"charger_kw": 10, **(fleet or {})}, **keys}
    return cosim.run(write_case(folder, trips=[("car", 30, 31, 1)], **keys), controller)


@pytest.mark.parametrize("step_minutes", [5, 60])
@pytest.mark.parametrize(("power_kw", "hours", "knee_hours", "band_kwh"), [(10, 3, 1.2, 8), (5, 4, 3.2, 4)])
def test_the_level_nears_100_percent_exponentially(tmp_path, step_minutes, power_kw, hours, knee_hours, band_kwh):
    result = one_stay(tmp_path, Fixed(power_kw), hours, TAPER, step_minutes=step_minutes)
    stored_kwh = 20 - band_kwh * math.exp(-(hours - knee_hours) / 0.8)
    assert result.summary["energy_kwh"] == pytest.approx(stored_kwh)
    assert result.summary["clipped_kwh"]["battery_power"] == pytest.approx(power_kw * hours - stored_kwh)


def test_a_tapering_battery_is_full_at_last_and_its_standing_loss_ends(tmp_path):
    summary = one_stay(tmp_path, "eager", 12, TAPER, chargers=STANDBY).summary
    hours_on = 12 / 9.5 + 8 / 9.5 * math.log(8 / 0.04)
    assert summary["standby_kwh"] == pytest.approx(0.5 * hours_on)
    assert summary["energy_kwh"] == pytest.approx(19.96 + 0.5 * hours_on)
    assert any("full at 99.9 %" in note for note in cosim.Scenario.load(tmp_path / "scenario.toml").notes)


@pytest.mark.parametrize(("power_kw", "lost_kwh"), [(8.5, 0.5 * 2.5), (2.5, 0.5 * 10), (0.25, 0.25 * 12), (-0.5, 0)])
def test_slow_charging_wastes_more_and_discharge_wastes_nothing(tmp_path, power_kw, lost_kwh):
    fleet = {"efficiency": 0.8, "discharge_kw": 5}  # 20 kWh fill it
    summary = one_stay(tmp_path, Fixed(power_kw), 12, fleet, chargers=STANDBY, prices=[2] * 12).summary
    metered_kwh = 20 + lost_kwh if power_kw > 1 else 12 * power_kw
    assert summary["standby_kwh"] == pytest.approx(lost_kwh)
    assert summary["cost"] == pytest.approx(2 * metered_kwh)


@pytest.mark.parametrize("controller", ["llf", "price", "optimum", "dp", "aggregate", "quadratic", "v2g"])
def test_controllers_leave_no_more_unmet_than_eager(tmp_path, controller):
    rng = np.random.default_rng(3)
    fleet = {"taper_soc": 0.6, "soc_max": 1, "leave_full": True, "efficiency": 0.9, "discharge_kw": 5}
    case = write_case(
        tmp_path,
        trips=random_trips(rng, vehicles=2, hours=10),
        prices=rng.uniform(0.1, 0.4, 10),
        step_minutes=30,
        fleet=fleet,
        chargers=STANDBY,
    )
    eager_kwh = cosim.run(case, "eager").summary["unmet_kwh"]
    assert cosim.run(case, controller).summary["unmet_kwh"] <= eager_kwh + 1e-3


def test_a_stay_that_is_too_short_leaves_the_next_its_allowance(tmp_path):
    trips = [("car", "00:24", "00:27", 0.1), ("car", "02:15", "02:40", 8.8)]
    keys = {"fleet": {"initial_soc": 0.1}, "chargers": STANDBY, "prices": [0.1, 0.3, 0.2], "step_minutes": 30}
    unmet_kwh = cosim.run(write_case(tmp_path, trips=trips, **keys), "price").stopovers.unmet_kwh
    assert unmet_kwh.tolist() == [0, 0, 0]


@pytest.mark.parametrize(("seed", "site", "gap"), [(4, {}, 0.005), (1, {"limit_kw": 12}, 0.03)])
def test_optimum_comes_close_to_a_plain_lp(seed, site, gap):
    hours = pd.date_range(DAY, periods=24, freq="h", tz="UTC")
    prices = pd.Series(np.random.default_rng(seed).uniform(0.1, 0.4, 24), hours, name="price (EUR/kWh)")
    fleet = {"source": "visitors", "vehicles": 8, **TAPER}
    tree = {"start": DAY, "hours": 24, "seed": seed, "fleet": fleet, "site": site, "prices": {"source": prices}}
    with pytest.warns(UserWarning, match="counts as full"):
        scenario = cosim.Scenario.load(tree)
    unmet_kwh, cost = cheapest_with_taper(scenario, parts=3)
    summary = cosim.run(scenario, "optimum").summary
    assert summary["cost"] == pytest.approx(cost, rel=gap)
    assert summary["unmet_kwh"] == pytest.approx(unmet_kwh, abs=0.25 if site else 0.01)
    assert any("not exact" in note for note in summary["notes"])


def test_the_vehicle_table_gives_each_car_its_taper(tmp_path):
    (tmp_path / "cars.csv").write_text("vehicle,taper_soc\nslow,0.5\nquick,\n")
    fleet = {"vehicle_table": "cars.csv", "charger_kw": 10}
    case = write_case(tmp_path, trips=[("slow", 30, 31, 1), ("quick", 30, 31, 1)], hours=1, fleet=fleet)
    assert cosim.run(case, "eager").vehicles.energy_kwh.tolist() == pytest.approx([20 * (1 - math.exp(-0.5)), 10])


def test_logged_sessions_use_neither(tmp_path):
    scenario = cosim.Scenario.load(write_case(tmp_path, sessions=[(1, 2, 11)], fleet=TAPER, chargers=STANDBY))
    assert cosim.run(scenario, "eager").summary["energy_kwh"] == pytest.approx(11)
    for key in ("fleet.taper_soc", "chargers.standby_kw"):
        assert any("logged sessions" in note and key in note for note in scenario.notes)


@pytest.mark.parametrize(
    ("fleet", "chargers", "message"),
    [
        ({"battery": "saft-vl45e", **TAPER}, {}, "fleet.taper_soc: .* detailed battery"),
        ({"battery": "saft-vl45e"}, STANDBY, "chargers.standby_kw: .* detailed battery"),
        ({}, {"standby_kw": 10}, "must be below every rating"),
    ],
)
def test_what_cannot_be_simulated_is_refused(tmp_path, fleet, chargers, message):
    with pytest.raises(cosim.InputError, match=message):
        one_stay(tmp_path, "eager", 1, fleet, chargers=chargers)


def test_a_plug_is_handed_on_when_the_taper_has_filled_the_battery(tmp_path):
    fleet = {"taper_soc": 0.8, "soc_max": 0.95, "charger_kw": 10}
    trips = [("first", 30, 31, 1), ("second", 30, 31, 1)]
    case = write_case(tmp_path, trips=trips, hours=5, fleet=fleet, chargers={"plugs": 1, "unplug": "when_full"})
    full_hours = 3.2 + 0.8 * math.log(2)  # at 5 kW the taper begins at 90 %
    assert cosim.run(case, Fixed(5)).summary["waited_hours"] == pytest.approx(full_hours, abs=1e-3)
