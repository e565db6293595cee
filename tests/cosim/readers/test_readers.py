import pandas as pd
import pytest

import cosim

SESSIONS = """vehicle,arrive,depart,energy_kwh
Zoë,2024-01-17 08:00,2024-01-17 13:30,1234.5
007,2024-01-18 09:00,2024-01-18 10:00,2
"""


def written(tmp_path, text, encoding="utf-8"):
    (tmp_path / "file.csv").write_bytes(text.encode(encoding))
    return tmp_path / "file.csv"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize(
    "respell",
    [
        lambda text: text,
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace(",", ";").replace("1234.5", "1.234,5"),
        lambda text: text.replace(",", "\t").replace("energy_kwh", "Energy (kWh)"),
        lambda text: "Export of January\n\n" + text.replace(",", " , ").replace("\n", ",\n\n"),
        lambda text: text.replace("2024-01-17", "17.01.2024").replace("2024-01-18", "18.01.2024"),
        lambda text: (
            text.replace("2024-01-17", "1/17/2024").replace("2024-01-18", "1/18/2024").replace("13:30", "1:30 PM")
        ),
        lambda text: text.replace(" 08:00", "T07:00:00Z").replace(" 13:30", "T14:30:00.000+02:00"),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding, respell):
    sessions = cosim.read_sessions(written(tmp_path, respell(SESSIONS), encoding), timezone="Europe/Copenhagen")
    assert sessions.vehicle.tolist() == ["Zoë", "007"]
    assert sessions.energy_kwh.tolist() == [1234.5, 2]
    assert sessions.arrive.tolist() == [pd.Timestamp("2024-01-17 07:00Z"), pd.Timestamp("2024-01-18 08:00Z")]
    assert sessions.depart.iloc[0] == pd.Timestamp("2024-01-17 12:30Z")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1234.5", "lots", "row 2: energy_kwh 'lots' is not a number"),
        ("1234.5", "-1", "row 2: energy_kwh '-1' is negative"),
        ("1234.5", "", "row 2: energy_kwh is empty"),
        ("1234.5", "1234,5", "row 2: it has more cells"),
        ("1234.5", '"1,234"', "row 2: .*Set decimal"),
        ("01-18 09:00", "02-30 09:00", "row 3: .*not a real date"),
        ("2024-01-18 09:00", "soon", "row 3: arrive 'soon' is not a time"),
        ("2024-01-18 09:00", "01/02/2024 09:00", "row 3: .*Set dayfirst"),
        ("01-18 10:00", "03-31 02:30", "row 3: .*does not exist in Europe/Copenhagen"),
        ("01-18 10:00", "01-18 08:00", "row 3: depart .* is before"),
        ("energy_kwh", "amount", 'no column for "energy_kwh".*columns.energy_kwh'),
        (SESSIONS, "", "it is empty"),
    ],
)
def test_a_faulty_table_names_the_row_and_the_cause(tmp_path, old, new, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.read_sessions(written(tmp_path, SESSIONS.replace(old, new)), timezone="Europe/Copenhagen")


def test_a_legacy_encoding_is_reported_until_it_is_named(tmp_path):
    with pytest.warns(UserWarning, match="read as Windows-1252"):
        assert cosim.read_sessions(written(tmp_path, SESSIONS, "cp1252")).vehicle.iloc[0] == "Zoë"
    path = written(tmp_path, SESSIONS.replace("Zoë", "Łucja"), "cp1250")
    assert cosim.read_sessions(path, encoding="cp1250").vehicle.iloc[0] == "Łucja"


def test_a_column_of_remarks_leaves_no_choice_of_prices(tmp_path):
    assert cosim.read_prices(written(tmp_path, "time,EUR/kWh,remark\n2024-01-17 00:00,0.5,day 1\n")).tolist() == [0.5]


def test_a_column_that_is_not_used_is_reported(tmp_path):
    with pytest.warns(UserWarning, match='"vehcile" is not used. Did you mean "vehicle"'):
        cosim.read_sessions(written(tmp_path, SESSIONS.replace("vehicle", "vehcile")))


@pytest.mark.parametrize(
    ("header", "unit", "per_kwh"),
    [
        ("price (EUR/MWh)", None, 0.05),
        ("price_per_kwh", None, 50),
        ("Preis [ct/kWh]", None, 0.5),
        ("price", "DKK/MWh", 0.05),
    ],
)
def test_price_units(tmp_path, header, unit, per_kwh):
    prices = cosim.read_prices(written(tmp_path, f"time,{header}\n2024-01-17 00:00,50\n"), unit=unit)
    assert prices.tolist() == pytest.approx([per_kwh])


@pytest.mark.parametrize(
    ("header", "options", "message"),
    [
        ("a,b", {"column": "a"}, "gives no unit. Set prices.unit"),
        ("a EUR/MWh,b", {"column": "a", "unit": "EUR/kWh"}, "contradicts"),
        ("DK1 EUR/MWh,DK2 EUR/MWh", {}, "2 columns of values. Set prices.column"),
        ("DK1 EUR/MWh,DK2 EUR/MWh", {"column": "DK"}, '2 columns match "DK"'),
        ("DK1 EUR/MWh,DK2 EUR/MWh", {"column": "SE"}, 'no column matches "SE"'),
    ],
)
def test_unclear_prices_name_the_setting_that_settles_them(tmp_path, header, options, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.read_prices(written(tmp_path, f"time,{header}\n2024-01-17 00:00,50,60\n"), **options)


def test_trips_by_distance_and_sessions_of_one_car(tmp_path):
    keys = {"start": "2024-01-17", "fleet.kwh_per_km": 0.2, "fleet.source": tmp_path / "file.csv"}
    written(tmp_path, "vehicle,depart,arrive,distance_km\na,2024-01-17 08:00,2024-01-17 09:00,50\n")
    assert cosim.run(cosim.Scenario.load("site", keys), "eager").summary["energy_kwh"] == pytest.approx(10 / 0.9)
    written(tmp_path, SESSIONS.replace("007", "Zoë").replace("1234.5", "3"))
    result = cosim.run(cosim.Scenario.load("site", keys), "eager")
    assert result.vehicles.energy_kwh.to_dict() == pytest.approx({"Zoë": 3, "Zoë#2": 2})
    assert set(result.charging.vehicle) == {"Zoë"}
