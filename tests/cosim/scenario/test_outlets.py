"""Which charger, circuit and phases each stay gets, and which sites are refused."""

import numpy as np
import pytest

import cosim
from cosim.scenario.scenario import resize_fleet
from tests.support.wired import wired_scenario

MAIN = {"name": "main", "limit_a": 63}
GARAGE = {"name": "garage", "limit_a": 20, "parent": "main"}
THREE_CARS = [
    "arrive,depart,energy_kwh,vehicle,charger",
    "08:20,12:00,5,c,C",
    "08:00,12:00,5,a,A",
    "08:10,12:00,5,b,B",
]


def phases_of(scenario):
    return ["".join(np.array(["1", "2", "3"])[on]) for on in scenario.wiring.outlets.on_phase]


def test_a_stay_takes_the_values_of_its_charger_and_the_keys_fill_the_blanks(tmp_path):
    chargers = ["charger,power_kw,plugs,min_current_a,circuit,phase", "B,7.4,2,10,garage,l3", "A,22,,,,L2-L3-L1"]
    keys = {"chargers.min_current_a": 6, "chargers.power_factor": 0.9}
    scenario = wired_scenario(tmp_path, THREE_CARS, chargers, circuits=[GARAGE, MAIN], keys=keys)
    outlets = scenario.wiring.outlets
    assert outlets.charger.tolist() == [1, 0, -1]
    assert outlets.circuit.tolist() == [1, 0, 1]
    assert phases_of(scenario) == ["123", "3", "123"]
    assert outlets.min_kw == pytest.approx([6 * 0.621, 10 * 0.207, 6 * 0.621])
    assert scenario.wiring.chargers.plugs.tolist() == [2, np.inf]
    assert scenario.wiring.chargers.power_kw.tolist() == [7.4, 22]


def test_a_car_with_fewer_phases_takes_the_first_of_the_order_and_only_their_power(tmp_path):
    chargers = ["charger,power_kw,phase", "A,22.08,L2L3L1", "B,22.08,L3L1L2", "C,7.36,L1"]
    vehicles = ["vehicle,phases", "a,1", "b,2", "c,3"]
    scenario = wired_scenario(tmp_path, THREE_CARS, chargers, vehicles, [MAIN])
    assert phases_of(scenario) == ["2", "13", "1"]
    assert scenario.fleet.stopovers.power_kw == pytest.approx([7.36, 14.72, 7.36])


def test_a_session_on_one_phase_of_a_listed_charger_gets_a_third_of_its_rating(tmp_path):
    sessions = ["arrive,depart,energy_kwh,charger,phase", "08:00,12:00,5,A,L3", "13:00,15:00,5,A,"]
    scenario = wired_scenario(tmp_path, sessions, ["charger,power_kw,phase", "A,12,L1L2L3"], circuits=[MAIN])
    assert phases_of(scenario) == ["3", "123"]
    assert scenario.fleet.stopovers.power_kw == pytest.approx([4, 12])


def test_one_phase_chargers_are_dealt_to_the_phases_in_turn(tmp_path):
    sessions = [*THREE_CARS, "13:00,14:00,1,d,B", "15:00,16:00,1,e,D"]
    scenario = wired_scenario(tmp_path, sessions, circuits=[MAIN], keys={"chargers.phases": 1})
    assert phases_of(scenario) == ["1", "2", "3", "2", "1"]
    assert any("dealt to L1, L2 and L3 in turn" in note for note in scenario.notes)


def test_a_derived_rating_serves_the_session_on_its_phases_and_allows_the_minimum(tmp_path):
    sessions = ["arrive,depart,energy_kwh,vehicle,charger", "08:00,09:00,7,a,A", "08:00,18:00,1,b,B"]
    vehicles = ["vehicle,phases", "a,1", "b,3"]
    scenario = wired_scenario(tmp_path, sessions, vehicles=vehicles, keys={"chargers.min_current_a": 6})
    assert scenario.fleet.stopovers.power_kw == pytest.approx([22 / 3, 7.4])


def test_trips_find_their_chargers_by_bus(tmp_path):
    trips = ["depart,arrive,vehicle,energy_kwh,from_bus,to_bus", "08:00,09:00,a,5,1,2", "08:00,09:00,b,5,1,3"]
    chargers = ["bus,power_kw,plugs,circuit,phase", "1,12,2,garage,L2L3L1", "2,6,,,L3"]
    scenario = wired_scenario(tmp_path, trips, chargers, ["vehicle,phases", "a,1", "b,"], [MAIN, GARAGE])
    assert scenario.fleet.stopovers.power_kw == pytest.approx([4, 6, 12, 11])
    assert phases_of(scenario) == ["2", "3", "123", "123"]
    assert scenario.wiring.outlets.charger.tolist() == [0, 1, 0, -1]
    assert scenario.wiring.outlets.circuit.tolist() == [1, 0, 1, 0]
    assert np.isinf(scenario.wiring.chargers.power_kw).all()


def test_copies_of_a_charger_keep_its_rating_circuit_and_phase(tmp_path):
    chargers = ["charger,power_kw,circuit,phase", "A,7,garage,L2", "B,11,,", "C,22,,"]
    scenario = resize_fleet(wired_scenario(tmp_path, THREE_CARS, chargers, circuits=[MAIN, GARAGE]), 6, seed=1)
    wiring = scenario.wiring
    assert len(set(wiring.outlets.charger)) == 6
    assert wiring.chargers.power_kw[wiring.outlets.charger].tolist() == [7, 7, 11, 11, 22, 22]
    assert wiring.outlets.circuit.tolist() == [1, 1, 0, 0, 0, 0]
    assert phases_of(scenario)[:3] == ["2", "2", "123"]


@pytest.mark.parametrize(("second_arrives", "is_wired"), [("12:00", False), ("11:59", True)])
def test_a_table_matters_only_where_a_charger_holds_two_cars_at_once(tmp_path, second_arrives, is_wired):
    sessions = ["arrive,depart,energy_kwh,charger", "08:00,12:00,5,A", f"{second_arrives},14:00,5,A"]
    assert (wired_scenario(tmp_path, sessions, ["charger,power_kw", "A,22"]).wiring is not None) == is_wired


def test_a_column_called_phase_that_names_none_is_not_used(tmp_path):
    scenario = wired_scenario(tmp_path, ["arrive,depart,energy_kwh,Phase", "08:00,12:00,5,Pilot"])
    assert any("Not used: Phase" in note for note in scenario.notes)


@pytest.mark.parametrize(
    ("circuits", "message"),
    [
        ([MAIN | {"parent": "main"}], 'site.circuits: circuit "main" is its own parent'),
        ([MAIN | {"parent": "garage"}, GARAGE], 'site.circuits: .* loop: "main" → "garage" → "main"'),
        ([MAIN, GARAGE | {"parent": "mian"}], 'circuit "garage" has the unknown parent "mian". Did you mean "main"'),
        ([MAIN, GARAGE, MAIN], 'circuits 1 and 3 are both named "main"'),
        ([MAIN, {"name": "garage"}], 'site.circuits.2: circuit "garage" has no limit'),
        ([MAIN | {"limit_kw": 40}], 'site.circuits.1: circuit "main" has both limit_a and limit_kw'),
        ([MAIN | {"limit_a": -1}], "site.circuits.1.limit_a = -1: should be greater than 0"),
        ([MAIN | {"parnet": "x"}], 'unknown key "site.circuits.1.parnet". Did you mean "site.circuits.1.parent"'),
        ([{"limit_a": 5}], "site.circuits.1.name: .*required"),
    ],
)
def test_circuits_that_make_no_tree_of_fuses_are_refused(tmp_path, circuits, message):
    with pytest.raises(cosim.InputError, match=message):
        wired_scenario(tmp_path, THREE_CARS, circuits=circuits)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"chargers": ["charger,circuit", "A,garrage"]}, 'table.csv: charger "A" hangs on the unknown circuit "garr'),
        ({"chargers": ["charger,phase", "A,L1", "B,L4"]}, "charger_table.csv, row 3: phase 'L4' is an unknown phase"),
        ({"chargers": ["charger,phase", "A,L1L1"]}, "row 2: phase 'L1L1' is an unknown phase"),
        ({"chargers": ["charger,Phase", "A,L1", "B,3"]}, "row 3: .* A number of phases goes in chargers.phases"),
        ({"keys": {"prices.demand_hours": "8-18"}}, r"demand_hours must be two times of day, .* such as \[8, 18\]"),
        ({"chargers": ["charger,plugs", "A,1.5"]}, "row 2: plugs '1.5' is no number of plugs"),
        ({"vehicles": ["vehicle,phases", "a,4"]}, "row 2: phases '4' is no number of phases"),
        ({"sessions": ["arrive,depart,energy_kwh,phase", "08:00,09:00,1,N"]}, "source.csv, row 2: phase 'N' is an unk"),
        (
            {"chargers": ["charger,power_kw,min_current_a", "A,11,", "B,11,20"]},
            'charger "B": a minimum of 20 A on 3 phases is 13.8 kW, above the rating of 11 kW',
        ),
        (
            {"keys": {"chargers.min_current_a": 6, "fleet.charger_kw": 3.7}},
            "chargers.min_current_a: a minimum of 6 A on 3 phases is 4.14 kW, above the rating of 3.7 kW",
        ),
    ],
)
def test_tables_that_contradict_the_site_are_refused(tmp_path, given, message):
    with pytest.raises(cosim.InputError, match=message):
        wired_scenario(tmp_path, **{"sessions": THREE_CARS, "circuits": [MAIN, GARAGE]} | given)


@pytest.mark.parametrize(
    ("circuits", "min_current_a", "expected"),
    [
        ([MAIN, GARAGE], 6, None),
        ([MAIN, GARAGE | {"limit_a": 6}], 6, None),
        ([MAIN, GARAGE | {"limit_a": 5}], 0, None),
        ([MAIN, GARAGE | {"limit_a": 5}], 6, '"garage" is too small for its chargers\' minimum of 6 A, so 2 stays can'),
        (
            [{"name": "main", "limit_kw": 4}, GARAGE],
            6,
            '"main" is too small for its chargers\' minimum of 6 A, so 2 st',
        ),
        ([MAIN, GARAGE, GARAGE | {"name": "shed"}], 6, 'on 1 circuit, which therefore cannot limit anything: "shed"'),
        ([MAIN, GARAGE | {"parent": None}], 6, 'circuits "main" and "garage" have no parent'),
    ],
)
def test_a_doubtful_tree_of_fuses_gets_a_note(tmp_path, circuits, min_current_a, expected):
    chargers = ["charger,power_kw,circuit,phase", "A,11,garage,L1L2L3", "B,3.7,garage,L1", "C,11,,L1L2L3"]
    keys = {"chargers.min_current_a": min_current_a}
    notes = wired_scenario(tmp_path, THREE_CARS, chargers, circuits=circuits, keys=keys).notes
    of_circuits = [note for note in notes if "circuit" in note.lower() and ".csv" not in note]
    assert [expected in note for note in of_circuits] == ([True] if expected else [])


@pytest.mark.parametrize("meter", [{}, {"site.connection_kw": 50}])
def test_a_base_load_beside_a_meter_gets_a_note(tmp_path, meter):
    notes = wired_scenario(tmp_path, THREE_CARS, keys={"base_load.source": 5} | meter).notes
    assert any("[base_load] is not on the site's meter" in note for note in notes) == bool(meter)
