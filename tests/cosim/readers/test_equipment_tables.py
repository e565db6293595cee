"""The tables of vehicles and of chargers."""

import pytest

import cosim
from cosim.config.schema import FileKeys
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
