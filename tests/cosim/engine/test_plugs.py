"""Queues for plugs, in whole runs."""

import math

import numpy as np
import pandas as pd
import pytest

import cosim
from tests.support.cases import DAY, Fixed, Spy, at, controller_with, random_trips, write_case
from tests.support.event_list import Visit, serve

THREE_CARS = [("08:00", "12:00", 11), ("08:30", "11:00", 11), ("09:00", "13:00", 16)]
WHEN_FULL = {"plugs": 1, "unplug": "when_full"}
FALLING_PRICES = list(np.linspace(0.5, 0.1, 24))


def hours_of(times):
    """A column of times as hours of the test day, with NaN for none."""
    return ((times - pd.Timestamp(DAY, tz="UTC")) / pd.Timedelta(hours=1)).to_numpy()


def has_note(result, words):
    return any(words in note for note in result.summary["notes"])


@pytest.mark.parametrize(
    ("keys", "unmet_kwh", "waited_hours", "turned_away"),
    [({}, 16, 5.5, 1), ({"unplug": "when_full"}, 0, 1.5, 0), ({"patience_minutes": 60}, 27, 2, 2)],
)
def test_three_cars_at_one_plug(tmp_path, keys, unmet_kwh, waited_hours, turned_away):
    case = write_case(tmp_path, sessions=THREE_CARS, chargers={"plugs": 1, **keys})
    result = cosim.run(case, "eager")
    assert result.summary["unmet_kwh"] == pytest.approx(unmet_kwh)
    assert result.summary["waited_hours"] == pytest.approx(waited_hours)
    assert result.summary["turned_away"] == turned_away
    assert has_note(result, f"not a lack of power, left {unmet_kwh} of the {unmet_kwh} kWh") == (unmet_kwh > 0)


def test_the_tables_say_who_held_the_plug_and_how_many_waited(tmp_path):
    result = cosim.run(write_case(tmp_path, sessions=THREE_CARS, chargers={"plugs": 1}, step_minutes=60), "eager")
    np.testing.assert_array_equal(hours_of(result.stopovers.plug_in), [8, np.nan, 12])
    np.testing.assert_array_equal(hours_of(result.stopovers.unplug), [12, np.nan, 13])
    assert result.stopovers.waited_hours.tolist() == [0, 2.5, 3]
    assert result.steps.plugs_in_use.iloc[7:14].tolist() == [0, 1, 1, 1, 1, 1, 0]
    assert result.steps.waiting.iloc[7:14].tolist() == [0, 0.5, 2, 2, 1, 0, 0]


def test_of_25_cars_at_10_plugs_15_wait_and_are_not_in_view(tmp_path):
    case = write_case(tmp_path, sessions=[(8, 16, 11)] * 25, chargers={"plugs": 10}, foresight="none")
    spy = Spy()
    cosim.run(case, spy)
    at_eight = next(view for view in spy.views if view.time.hour == 8)
    assert (len(at_eight.vehicles), at_eight.waiting) == (10, 15)

    summary = cosim.run(case, "eager").summary
    assert (summary["peak_kw"], summary["turned_away"], summary["waited_hours"]) == (110, 15, 15 * 8)


def test_ideal_chargers_have_no_waits_and_no_columns_for_them(tmp_path):
    result = cosim.run(write_case(tmp_path, sessions=THREE_CARS), "eager")
    assert (result.summary["waited_hours"], result.summary["turned_away"]) == (0, 0)
    assert "waiting" not in result.steps


@pytest.mark.parametrize("seed", range(8))
def test_waits_under_eager_equal_an_event_list(tmp_path, monkeypatch, seed):
    monkeypatch.setattr("cosim.engine.plugs._FIRST_BATCH", 1)  # as in a queue that is far longer than a batch
    rng = np.random.default_rng(seed)
    arrive_s = np.sort(300 * rng.integers(0, 40, 25)).tolist()
    stay_s = (300 * rng.integers(1, 25, 25)).tolist()
    fill_s = [min(int(rng.choice([100, 300, 900, 1234, 3000])), most_s) for most_s in stay_s]
    keys = {"plugs": 1 + seed % 3, "unplug": "when_full" if seed % 4 else "at_departure"}
    patience_s = [math.inf, 1200][seed % 2]
    if seed % 2:
        keys["patience_minutes"] = 20
    rows = list(zip(arrive_s, stay_s, fill_s, strict=True))
    sessions = [(begin / 3600, (begin + stay) / 3600, 11 * fill / 3600) for begin, stay, fill in rows]
    visits = [Visit(begin, begin + stay, None, fill if seed % 4 else math.inf) for begin, stay, fill in rows]
    serve(visits, keys["plugs"], patience=patience_s)

    case = write_case(tmp_path, sessions=sessions, chargers=keys, hours=6, foresight=["perfect", "none"][seed // 4])
    stays = cosim.run(case, "eager").stopovers
    np.testing.assert_allclose(3600 * stays.waited_hours, [visit.waited for visit in visits])
    np.testing.assert_allclose(3600 * hours_of(stays.unplug), [visit.unplug or np.nan for visit in visits])
    plugged_s = [0 if visit.plug_in is None else visit.unplug - visit.plug_in for visit in visits]
    np.testing.assert_allclose(stays.energy_kwh, 11 * np.minimum(plugged_s, fill_s) / 3600, atol=1e-9)


@pytest.mark.parametrize(("on_arrival", "minutes"), [("full", 24), ("wait", 15)])
def test_on_arrival_governs_a_car_that_is_handed_a_plug_within_a_step(tmp_path, on_arrival, minutes):
    sessions = [("08:00", "12:00", 6.6), ("08:10", "09:00", 9)]  # the first is full at 08:36; the next tick is 08:45
    case = write_case(tmp_path, sessions=sessions, chargers=WHEN_FULL, hours=10)
    controller = controller_with(lambda view: view.max_power_kw, on_arrival=on_arrival)
    assert cosim.run(case, controller).stopovers.energy_kwh[1] == pytest.approx(11 * minutes / 60)


@pytest.mark.parametrize(("site", "plug_in_hours"), [({}, [0, 2, 1, 1]), ({"plugs": 2}, [0, 2, 1, 3])])
def test_a_driver_waits_for_a_plug_of_the_listed_charger_and_of_the_site(tmp_path, site, plug_in_hours):
    stays = [("left", 0, 2), ("left", 0.5, 4), ("right", 1, 3), ("right", 1, 4)]
    sessions = pd.DataFrame(
        [(charger, at(arrive), at(depart), 5) for charger, arrive, depart in stays],
        columns=["charger", "arrive", "depart", "energy_kwh"],
    )
    sessions.to_csv(tmp_path / "sessions.csv", index=False)
    (tmp_path / "chargers.csv").write_text("charger,power_kw,plugs\nleft,11,1\nright,22,2\n")
    fleet = {"source": "sessions.csv", "charger_table": "chargers.csv"}
    result = cosim.run(write_case(tmp_path, fleet=fleet, chargers=site, hours=4), "eager")
    assert hours_of(result.stopovers.plug_in).tolist() == plug_in_hours


@pytest.mark.parametrize("seed", range(2))
def test_optimum_behind_a_queue_equals_that_of_sessions_which_arrive_when_they_get_a_plug(tmp_path, seed):
    rng = np.random.default_rng(seed)
    arrive_s = np.sort(rng.integers(0, 5 * 3600, 14)).tolist()
    visits = serve([Visit(begin, begin + int(rng.integers(3600, 3 * 3600))) for begin in arrive_s], site_plugs=3)
    served = [visit for visit in visits if visit.plug_in is not None]
    assert any(visit.waited for visit in served)
    keys = {"prices": list(rng.uniform(0.1, 0.4, 8)), "site": {"limit_kw": 12}}
    queued = [(visit.arrive / 3600, visit.depart / 3600, 8) for visit in visits]
    shifted = [
        (visit.plug_in / 3600, visit.depart / 3600, min(8, 11 * (visit.depart - visit.plug_in) / 3600))
        for visit in served
    ]
    one = cosim.run(write_case(tmp_path, sessions=queued, chargers={"plugs": 3}, **keys), "optimum").summary
    other = cosim.run(write_case(tmp_path, sessions=shifted, **keys), "optimum").summary
    assert one["energy_kwh"] == pytest.approx(other["energy_kwh"], abs=1e-3)
    assert one["cost"] == pytest.approx(other["cost"], abs=1e-3)


def test_the_moment_of_filling_follows_the_planned_power(tmp_path):
    case = write_case(tmp_path, sessions=[(8, 12, 5), (8, 12, 5)], chargers=WHEN_FULL, step_minutes=60)
    assert hours_of(cosim.run(case, Fixed(4)).stopovers.unplug)[0] == 9.25


@pytest.mark.parametrize("fleet", [{"battery": "saft-vl45e"}, {"battery": "a123-26650", "soc_max": 1.0}])
def test_any_battery_hands_on_its_plug_in_the_second_in_which_it_is_full(tmp_path, fleet):
    trips = [("a", 5, 6, 1), ("b", 5, 6, 1)]
    case = write_case(tmp_path, trips=trips, chargers=WHEN_FULL, fleet={"charger_kw": 22, **fleet}, hours=6)
    scenario = cosim.Scenario.load(case)
    stays = cosim.run(scenario, "eager").stopovers
    unplug_hours = hours_of(stays.unplug)[0]
    assert hours_of(stays.plug_in[stays.vehicle == "b"])[0] == unplug_hours

    vehicles = scenario.fleet.vehicles
    hours = unplug_hours - np.array([1 / 3600, 0])
    level_kwh = scenario.fleet.charge(np.zeros(2, int), vehicles.initial_kwh, np.full(2, 22.0), hours).after_kwh
    assert level_kwh[0] < vehicles.usable_kwh[0]
    assert level_kwh[1] == pytest.approx(vehicles.usable_kwh[0], abs=2e-4)


@pytest.mark.parametrize("controller", ["price", "optimum"])
def test_perfect_foresight_plans_with_the_true_times_at_the_plug(tmp_path, controller):
    sessions = [(0, 2, 11), (0, 4, 11)]  # the second has the plug from 02:00, and so misses the cheapest hour
    case = write_case(tmp_path, sessions=sessions, prices=[0.1, 0.2, 0.4, 0.3], chargers={"plugs": 1})
    summary = cosim.run(case, controller).summary
    assert summary["cost"] == pytest.approx(11 * (0.1 + 0.3))
    assert summary["unmet_kwh"] == 0
    assert sum(summary["clipped_kwh"].values()) == 0


@pytest.mark.parametrize("keys", [{}, {"unplug": "when_full", "patience_minutes": 0}])
def test_a_car_charges_beforehand_for_a_stay_that_will_get_no_plug(tmp_path, keys):
    # Each holds 12 kWh. "a" needs 20 kWh for its trips, and 12 to end with. In the cheap hours "b" has the plug.
    trips = [("a", 2, 3, 10), ("a", 4, 5.9, 6), ("b", 0, 2.5, 12), ("b", 5, 5.9, 0)]
    prices = [0.4, 0.4, 0.1, 0.1, 0.1, 0.1]
    case = write_case(tmp_path, trips=trips, prices=prices, chargers={"plugs": 1, **keys}, fleet={"charger_kw": 8})
    result = cosim.run(case, "price")
    own = result.stopovers[result.stopovers.vehicle == "a"]
    assert own.turned_away.tolist() == [False, True, False]
    assert result.vehicles.unmet_kwh["a"] == 0


@pytest.mark.parametrize("foresight", ["perfect", "none"])
@pytest.mark.parametrize("controller", ["price", "llf", "v2g"])
def test_planners_fill_a_car_at_once_while_others_wait(tmp_path, controller, foresight):
    case = write_case(tmp_path, sessions=THREE_CARS, prices=FALLING_PRICES, chargers=WHEN_FULL, foresight=foresight)
    summary = cosim.run(case, controller).summary
    assert summary["unmet_kwh"] == 0
    learns_late = foresight == "none" and controller != "llf"  # it starts the first car at 08:30, when the second comes
    assert summary["waited_hours"] == pytest.approx(2.5 if learns_late else 1.5)


def test_a_car_that_nobody_waits_for_still_takes_the_cheap_hours(tmp_path):
    sessions = [(0, 2, 11), (1, 4, 11)]
    case = write_case(tmp_path, sessions=sessions, prices=[0.4, 0.3, 0.2, 0.1], chargers=WHEN_FULL)
    assert cosim.run(case, "price").summary["cost"] == pytest.approx(11 * (0.4 + 0.1))


def test_optimum_is_a_yardstick_only_where_plans_do_not_decide_who_has_a_plug(tmp_path):
    fixed = cosim.compare(write_case(tmp_path, sessions=THREE_CARS, chargers={"plugs": 1}), ["eager", "optimum"])
    assert fixed["eager"].summary["cost_gap_percent"] is not None
    assert not has_note(fixed["optimum"], "no true optimum")

    results = cosim.compare(write_case(tmp_path, sessions=THREE_CARS, chargers=WHEN_FULL), ["eager", "optimum"])
    assert results["eager"].summary["cost_gap_percent"] is None
    assert results["eager"].summary["avoidable_unmet_kwh"] is None
    assert has_note(results["optimum"], "no true optimum")
    assert "no gap is shown" in " ".join(str(results).split())


@pytest.mark.parametrize(
    ("unplug", "deferred_kwh", "unmet_kwh", "turned_away"), [("at_departure", 22, 22, 1), ("when_full", 44, 0, 0)]
)
def test_a_session_defers_only_what_the_queue_lets_it_have_after_the_run(
    tmp_path, unplug, deferred_kwh, unmet_kwh, turned_away
):
    # The run ends at 02:00. The first is full at 03:00 and leaves at 06:00, with the third. The second leaves at 07:00.
    sessions = [(1, 6, 22), (1.5, 7, 22), (1.6, 6, 11)]
    case = write_case(tmp_path, sessions=sessions, chargers={"plugs": 1, "unplug": unplug}, hours=2)
    summary = cosim.run(case, "eager").summary
    assert summary["deferred_kwh"] == pytest.approx(deferred_kwh)
    assert summary["unmet_kwh"] == pytest.approx(unmet_kwh)
    assert summary["turned_away"] == turned_away
    assert summary["waited_hours"] == pytest.approx(0.9)


def test_unmanaged_cars_queue_too_and_count_as_load_only_at_a_plug(tmp_path):
    case = write_case(tmp_path, sessions=[(0, 2, 11), (0, 4, 11)], chargers={"plugs": 1}, fleet={"managed_share": 0})
    spy = Spy()
    result = cosim.run(case, spy)
    expected_kw = np.repeat([11, 0, 11, 0], 4)
    np.testing.assert_allclose(spy.views[0].unmanaged_kw[:16], expected_kw)
    np.testing.assert_allclose(result.steps.power_kw.iloc[:16], expected_kw)


def test_a_stay_with_no_rating_or_no_time_takes_no_plug_and_is_not_turned_away(tmp_path):
    trips = [("a", 0, 1, 1), ("a", 1, 24, 1), ("b", 23, 24, 1)]
    assert cosim.run(write_case(tmp_path, trips=trips, chargers={"plugs": 1}), "eager").summary["turned_away"] == 0
    case = write_case(tmp_path, trips=trips, chargers={"plugs": 0}, fleet={"charger_kw": 0})
    assert cosim.run(case, "eager").summary["turned_away"] == 0


def test_drivers_plug_in_only_when_low_or_when_they_must(tmp_path):
    # 40 kWh with a floor of 8. The levels on arrival are 32, 22, 14 (low), 30 (its trip takes 25) and 11 kWh.
    trips = [("a", 1, 2, 10), ("a", 3, 4, 8), ("a", 8, 9, 6), ("a", 12, 13, 25)]
    case = write_case(tmp_path, trips=trips, fleet={"initial_soc": 0.8, "plug_below_soc": 0.4, "charger_kw": 11})
    result = cosim.run(case, "eager")
    assert result.stopovers.plug_in.notna().tolist() == [False, False, True, True, True]
    assert (result.summary["unmet_kwh"], result.summary["turned_away"]) == (0, 0)


@pytest.mark.parametrize("foresight", ["perfect", "forecast", "none"])
@pytest.mark.parametrize("controller", ["eager", "price"])
def test_every_choice_agrees_with_the_levels_that_were_booked(tmp_path, controller, foresight):
    """Some trips are shorter than a step, so that a level on arrival depends on what the same step has charged."""
    trips = random_trips(np.random.default_rng(3), vehicles=8, hours=12)
    keys = {"plugs": 3, "unplug": "when_full", "patience_minutes": 90}
    fleet = {"plug_below_soc": 0.8, "charger_kw": 22, "efficiency": 0.9}
    case = write_case(tmp_path, trips=trips, chargers=keys, fleet=fleet, hours=12, step_minutes=60, foresight=foresight)
    result = cosim.run(case, controller)
    stays = result.stopovers
    unplugged_early = stays[stays.unplug < stays.depart]
    assert len(unplugged_early) > 3
    np.testing.assert_allclose(unplugged_early.depart_kwh, 28, atol=1e-4)
    asked = stays.plug_in.notna() | stays.turned_away
    assert asked[(stays.arrive_kwh < 23.9) & (stays.depart > stays.arrive)].all()
    assert (stays.energy_kwh[stays.plug_in.isna()] == 0).all()
    assert result.steps.plugs_in_use.max() == 3


@pytest.mark.parametrize("unplug", ["at_departure", "when_full"])
def test_without_foresight_a_later_arrival_changes_no_earlier_step(tmp_path, unplug):
    keys = {"prices": FALLING_PRICES, "chargers": {"plugs": 1, "unplug": unplug}, "foresight": "none"}
    one, other = (
        cosim.run(write_case(tmp_path / name, sessions=[(6, 12, 44), *later], **keys), "price").steps.power_kw
        for name, later in [("one", []), ("other", [(9, 13, 5)])]
    )
    assert one.iloc[:36].any()
    assert one.iloc[:36].tolist() == other.iloc[:36].tolist()


def test_waits_in_the_warm_up_are_left_out(tmp_path):
    sessions = [(-2, 1, 5), (-1, 3, 5), (-1, -0.5, 5)]
    summary = cosim.run(write_case(tmp_path, sessions=sessions, chargers={"plugs": 1}, warmup_days=1), "eager").summary
    assert (summary["waited_hours"], summary["turned_away"]) == (1, 0)


def test_keys_that_can_do_nothing_get_a_note(tmp_path):
    case = write_case(tmp_path, sessions=THREE_CARS, chargers={"patience_minutes": 5}, fleet={"plug_below_soc": 0.5})
    notes = cosim.Scenario.load(case).notes
    assert "Not used with a plug for everyone: chargers.patience_minutes." in notes
    assert "Not used with stays that have no trips: fleet.plug_below_soc." in notes
