"""The tables of vehicles and of chargers."""

import pytest

import cosim
from cosim.config.section import FileKeys
from cosim.notes import Notes
from cosim.readers.equipment import read_chargers, read_vehicles


def read(reader, path):
    return reader(path, FileKeys(), Notes().add)


def test_vehicles_come_in_kwh_kw_and_shares(write):
    path = write("Fahrzeug;Akku (kWh);Leistung (W);Min SoC (%);kWh/100 km", "van-3;52,5;7400;20;18")
    vehicle = read(read_vehicles, path).loc["van-3"]
    expected = {"capacity_kwh": 52.5, "vehicle_kw": 7.4, "soc_min": 0.2, "kwh_per_km": 0.18}
    assert vehicle.to_dict() == pytest.approx(expected)


@pytest.mark.parametrize("listed_by", ["charger", "bus"])
def test_chargers_are_listed_by_name_or_by_bus(write, listed_by):
    chargers = read(read_chargers, write(f"{listed_by},power_kw", "7,22"))
    assert chargers.index.name == listed_by
    assert chargers.power_kw.to_dict() == {"7": 22}


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("b,lots,0.2", "capacity_kwh 'lots' is not a number"),
        ("b,52000,0.2", "capacity_kwh '52000' is out of range"),
        ("b,52,20", "soc_min '20' is out of range"),
        ("a,52,0.2", "vehicle 'a' stands twice"),
    ],
)
def test_one_faulty_row_refuses_the_table(write, row, cause):
    with pytest.raises(cosim.InputError, match=f"row 3: {cause}"):
        read(read_vehicles, write("vehicle,capacity_kwh,soc_min", "a,52,0.2", row))


def test_a_charger_with_a_row_for_each_connector_gets_the_rating_of_its_strongest(write):
    path = write("Station;Connector;Power (kW);Bus", "A;1;22;4", "B;1;11;5", "A;2;50;")
    notes = Notes()
    assert read_chargers(path, FileKeys(), notes.add).to_dict("index") == {
        "A": {"power_kw": 50, "bus": 4, "plugs": 2},
        "B": {"power_kw": 11, "bus": 5, "plugs": 1},
    }
    (text,) = notes.texts()
    assert "a row for each connector of 1 charger" in text
    assert "A 50 kW" in text


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (
            ["charger,side,kW", "A,left,22", "A,right,50"],
            r"another power_kw\. .* name their column in columns\.connector",
        ),
        (["charger,socket,kW", "A,1,22", "A,1,50"], "another power_kw"),
        (["charger,socket,kW,bus", "A,1,22,4", "A,2,22,5"], "another bus"),
    ],
)
def test_rows_of_one_charger_that_contradict_each_other_are_refused(write, lines, cause):
    with pytest.raises(cosim.InputError, match=f"row 3: charger 'A' stands twice, with {cause}"):
        read(read_chargers, write(*lines))


def test_the_columns_key_names_the_connectors(write):
    path = write("charger,side,kW", "A,left,22", "A,right,50")
    assert read_chargers(path, FileKeys(columns={"connector": "side"}), Notes().add).power_kw.to_dict() == {"A": 50}


def test_unusable_rows_are_left_out_only_on_request(write):
    path = write("vehicle,capacity_kwh", "a,52", "b,lots")
    assert read_vehicles(path, FileKeys(max_unusable=0.5), Notes().add).index.tolist() == ["a"]
