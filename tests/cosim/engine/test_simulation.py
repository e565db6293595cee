import numpy as np
import pandapower as pp
import pytest

import cosim
from tests.support.cases import Fixed, Spy, feeder, random_trips, write_series


def energy_by(result, *columns):
    return (result.charging.groupby(list(columns)).power_kw.sum() * result.step_hours).to_dict()


@pytest.mark.parametrize(("vehicle_kw", "charger_kw"), [(22, 11), (11, 22)])
def test_the_weaker_of_car_and_charger_sets_the_power(case, vehicle_kw, charger_kw):
    scenario = case(trips=[("a", 5, 6, 1)], hours=1, fleet={"vehicle_kw": vehicle_kw, "charger_kw": charger_kw})
    result = cosim.run(scenario, Fixed(22))
    assert result.steps.power_kw.tolist() == [11] * 4
    assert result.steps.asked_kw.tolist() == [22] * 4
    assert result.summary["clipped_kwh"]["rating"] == 11


def test_a_full_battery_takes_nothing_and_the_result_says_why(case):
    result = cosim.run(case(trips=[("a", 1, 2, 0)], hours=2, fleet={"initial_soc": 0.9}), Fixed(11))
    assert result.charging.empty
    assert {reason: kwh for reason, kwh in result.summary["clipped_kwh"].items() if kwh} == {
        "battery_full": 11,
        "unplugged": 11,
    }


@pytest.mark.parametrize("controller", ["eager", "price"])
def test_a_trip_longer_than_the_battery_is_a_result_and_not_a_crash(case, controller):
    result = cosim.run(
        case(trips=[("van", 1, 2, 20), ("car", 1, 2, 5)], fleet={"capacity_kwh": 20, "initial_soc": 0.9}), controller
    )
    assert result.vehicles.unmet_kwh.to_dict() == pytest.approx({"van": 6, "car": 0})
    assert result.summary["notes"] == ["1 vehicle left short by 6 kWh: van."]
    assert result.summary["energy_kwh"] == pytest.approx(14 + 5)


@pytest.mark.parametrize("battery", ["linear", "saft-vl45e"])
def test_the_step_length_changes_neither_the_trips_nor_eagers_energy(battery):
    keys = {"fleet.battery": battery, "days": 1}
    first, *others = (
        cosim.run(cosim.Scenario.load("site", keys | {"step_minutes": step}), "eager") for step in (5, 15, 60)
    )
    for other in others:
        assert other.stopovers[["arrive", "depart", "trip_kwh"]].equals(
            first.stopovers[["arrive", "depart", "trip_kwh"]]
        )
        assert other.summary["energy_kwh"] == pytest.approx(first.summary["energy_kwh"], rel=1e-9)


def test_a_car_that_plugs_in_at_0807_draws_for_eight_minutes_of_that_step(case):
    result = cosim.run(case(sessions=[("08:07", "08:40", 50)]), "eager")
    assert result.charging.time.dt.strftime("%H:%M").tolist() == ["08:00", "08:15", "08:30"]
    assert result.charging.power_kw.tolist() == pytest.approx([11 * 8 / 15, 11, 11 * 10 / 15])


def test_a_move_within_one_step_lands_on_both_buses(case):
    scenario = case(trips=[("a", "00:03", "00:09", 1, 1, 2)], net=feeder([30, 30], [0, 0]), hours=0.25)
    result = cosim.run(scenario, Fixed(3))
    assert energy_by(result, "bus") == pytest.approx({1: 0.25, 2: 0.5})
    assert (1000 * result.net_at(0).load.groupby("bus").p_mw.sum()).tolist() == pytest.approx([1, 2])


def test_two_cars_on_one_bus_add_up_and_keep_their_own_state(case):
    result = cosim.run(case(sessions=[(0, 1, 5.5, 1), (0.25, 1, 20, 1)], net=feeder([22], [0]), hours=1), "eager")
    assert result.loading_percent["line 0"].tolist() == pytest.approx([50, 100, 50, 50], abs=0.2)
    assert result.vehicles.energy_kwh.tolist() == pytest.approx([5.5, 8.25])


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda plan: plan * np.nan, 'NaN for vehicle "a"'),
        (lambda plan: plan[:, :0], r"shape \(1, 0\)"),
        (lambda plan: plan[0], r"shape \(94,\)"),
        (lambda plan: np.vstack([plan, plan]), r"shape \(2, 94\); expected an array of 1 vehicles"),
        (lambda plan: None, "NoneType"),
        (lambda plan: 1 / 0, r"ZeroDivisionError: division by zero \(test_simulation.py, line"),
        (lambda plan: plan.fill(0), "read-only"),
    ],
)
def test_a_bad_answer_names_the_controller_and_the_step(case, answer, message):
    class Faulty(cosim.Controller):
        def plan(self, view):
            return view.max_power_kw[:, :2] if view.time.minute == 0 else answer(view.max_power_kw)

    with pytest.raises(cosim.ControllerError, match=rf'"Faulty" failed at step 2 \(2024-01-17 00:30\).*{message}'):
        cosim.run(case(trips=[("a", 5, 6, 1)]), Faulty())


def test_the_view_holds_the_hand_computed_needs(case):
    spy = Spy()
    trips = [("a", 2, 3, 18), ("a", 3.5, 5, 9)]
    cosim.run(case(trips=trips, hours=8, fleet={"efficiency": 0.8, "charger_kw": 10}), spy)
    (view,) = spy.views
    assert view.energy_kwh.tolist() == [12]
    assert (view.stopovers.depart - view.time).total_seconds().tolist() == [7200, 12_600, 28_800]
    # The middle stay adds only 4 kWh, so the first must leave with 18 + 5. The run ends at 12 again.
    assert view.stopovers.need_kwh == pytest.approx(np.array([11, 15, 27]) / 0.8)
    assert view.stopovers.room_kwh == pytest.approx(np.array([16, 34, 43]) / 0.8)
    assert view.max_power_kw.sum() * view.step_hours == 55
    assert view.grid is None
    assert np.isinf(view.site_limit_kw).all()


def test_a_controller_is_asked_again_when_its_plan_runs_out(case):
    spy = Spy(columns=40)
    cosim.run(case(sessions=[(1, 2, 5), (30, 31, 5)], hours=32), spy)
    assert [(view.time.hour, *view.max_power_kw.shape) for view in spy.views] == [
        (0, 1, 96),
        (10, 1, 88),
        (20, 1, 48),
        (6, 1, 8),
    ]


def test_sessions_at_the_runs_edges(case):
    scenario = case(sessions=[(-1, 1, 7), (3, 5, 15), (3, 9, 20)], prices=[1, 1, 1, 1])
    assert "left out 1 session under way at the start (7 kWh)" in " ".join(scenario.notes)
    for controller, energy_kwh in (("price", [4, 0]), ("eager", [11, 11])):
        vehicles = cosim.run(scenario, controller).vehicles
        assert vehicles.energy_kwh.tolist() == pytest.approx(energy_kwh)
        assert (vehicles.energy_kwh + vehicles.deferred_kwh).tolist() == pytest.approx([15, 20])
        assert vehicles.unmet_kwh.sum() == 0


def test_draining_the_fleet_counts_as_unmet(case):
    assert cosim.run(case(trips=[("a", 1, 2, 5)]), Fixed(0)).summary["unmet_kwh"] == pytest.approx(5)
    back_late = case(trips=[("a", 0, 23.75, 10)])
    assert cosim.run(back_late, Fixed(0)).summary["unmet_kwh"] == pytest.approx(2.75)


def test_a_stop_with_no_bus_has_no_plug(case):
    result = cosim.run(
        case(trips=[("a", 1, 2, 5, 7, None), ("a", 6, 7, 5, None, 7)], fleet={"initial_soc": 0.9}), "eager"
    )
    assert result.stopovers.energy_kwh.tolist() == pytest.approx([0, 0, 10])


def test_a_diverged_step_is_flagged_and_the_next_starts_cold(case, tmp_path):
    profile = write_series(tmp_path / "load.csv", [1, 100, 1], header="factor", minutes=15)
    result = cosim.run(
        case(sessions=[], net=feeder([50], [30], 0.5), hours=0.75, grid={"load_profile": profile}), "eager"
    )
    assert result.steps.diverged.tolist() == [False, True, False]
    assert result.voltage_pu.iloc[1].isna().all()
    assert result.voltage_pu.iloc[2].equals(result.voltage_pu.iloc[0])
    assert result.summary["diverged_steps"] == 1
    assert result.summary["max_loading_percent"] == pytest.approx(61.2, abs=0.1)


def test_a_charger_behind_a_bus_coupler_is_merged_and_then_unsupplied(case):
    net = feeder([10], [0])
    pp.create_switch(net, 1, pp.create_bus(net, 0.4), et="b")
    result = cosim.run(case(sessions=[(0, 1, 11, 2)], net=net, hours=1), "netflow")
    assert result.summary["energy_kwh"] == pytest.approx(10)
    assert result.voltage_pu[2].equals(result.voltage_pu[1])
    net.switch["closed"] = False
    with pytest.raises(cosim.InputError, match="row 2: bus 2 has no supply"):
        case(sessions=[(0, 1, 11, 2)], net=net)


class Erratic(cosim.Controller):
    def plan(self, view):
        rng = np.random.default_rng(view.time.value)
        return rng.uniform(-15, 20, (len(view.vehicles), rng.integers(1, len(view.price) + 1)))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("battery", ["linear", "saft-vl45e"])
def test_energy_balances_and_limits_hold_whatever_the_plan(case, seed, battery):
    discharge_kw = 7 * (seed % 2)
    fleet = {"battery": battery, "efficiency": 0.9, "discharge_kw": discharge_kw}
    trips = random_trips(np.random.default_rng(seed), 6, 12)
    result = cosim.run(case(trips=trips, hours=12, step_minutes=[5, 15, 60][seed % 3], fleet=fleet), Erratic())
    stays, vehicles = result.stopovers, result.vehicles

    assert stays[["arrive_kwh", "depart_kwh"]].stack().between(0, 28).all()
    assert result.charging.power_kw.between(-discharge_kw - 1e-9, 11 + 1e-9).all()
    assert stays.trip_kwh.sum() == pytest.approx(sum(trip[3] for trip in trips))
    stored_kwh = stays.depart_kwh - stays.arrive_kwh
    change_kwh = (stored_kwh - stays.trip_kwh + stays.unmet_kwh).groupby(stays.vehicle).sum()
    assert change_kwh.to_dict() == pytest.approx((vehicles.final_kwh - 12).to_dict(), abs=1e-5)
    assert energy_by(result, "vehicle") == pytest.approx(vehicles.energy_kwh.to_dict())
    assert (stored_kwh <= stays.energy_kwh + 1e-9).all()
    if battery == "linear" and not discharge_kw:
        assert stored_kwh.tolist() == pytest.approx((0.9 * stays.energy_kwh).tolist())
