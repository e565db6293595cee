"""Times that are split over several columns, and dates that stand on only the first row of a day."""

import pandas as pd
import pytest

import cosim

MIDNIGHT = pd.Timestamp("2024-02-01 00:00Z")  # day and month could be swapped, if they were not named


def after(*minutes):
    return [MIDNIGHT + pd.Timedelta(minutes=minute) for minute in minutes]


@pytest.mark.parametrize(
    "header",
    [
        "Year,Month,Day,Hour,Minute",
        "Jahr,Monat,Tag,Stunde,Minute",
        "Année,Mois,Jour,Heure,Minute",
        "Jaar,Maand,Dag,Uur,Minuut",
        "År,Måned,Dag,Time,Minut",
        "År,Månad,Dag,Timme,Minut",
        "Año,Mes,Día,Hora,Minuto",
        "Anno,Mese,Giorno,Ora,Minuto",
    ],
)
def test_a_series_may_have_a_column_for_each_part(write, header):
    power_kw = cosim.read_series(write(f"{header},kW", "2024,2,1,0,0,3", "2024,2,1,0,30,4"))
    assert power_kw.to_dict() == dict(zip(after(0, 30), [3, 4], strict=True))


SERIES = {
    "hours from 1": ["day,month,year,hour,kW", *(f"1,Feb,24,{hour},{hour}" for hour in range(1, 25))],
    "whole hours with minutes": ["year,month,day,hour,minute,kW", *(f"2024,2,1,{h},0,{h + 1}" for h in range(24))],
    "ends at minute 60": ["year,month,day,hour,minute,kW", *(f"2024,2,1,{h},60,{h}" for h in range(1, 25))],
    "a clock": ["YYYY,MM,DD,Time,kW", *(f"2024,02,01,{hour}:00,{hour + 1}" for hour in range(24))],
    "a stamp too": ["time,year,month,day,kW", *(f"2024-02-01 {hour}:00,2024,2,1,{hour + 1}" for hour in range(24))],
    "the date once": ["Date,Hour,kW", *(f"{'2024-02-01' if hour == 1 else ''},{hour},{hour}" for hour in range(1, 25))],
}


@pytest.mark.parametrize("form", SERIES)
def test_each_form_gives_the_same_day(write, form):
    power_kw = cosim.read_series(write(*SERIES[form]))
    assert power_kw.index.tolist() == after(*range(0, 24 * 60, 60))
    assert power_kw.tolist() == list(range(1, 25))


def parts(*templates):
    return ",".join(template.format(part) for template, words in templates for part in words.split())


ENGLISH = "year month day hour minute"
LOGS = {
    "English": [parts(("Start {}", ENGLISH), ("end_{}", ENGLISH)), "2024,2,1,8,5,2024,2,1,16,0"],
    "German": [
        parts(("Start{}", "jahr monat tag stunde minute"), ("End{}", "jahr monat tag stunde minute")),
        "2024,2,1,8,5,2024,2,1,16,0",
    ],
    "French": [
        parts(("{} de début", "Année Mois Jour Heure"), ("{} de fin", "Année Mois Jour Heure")),
        "2024,2,1,08:05,2024,2,1,16:00",
    ],
    "one date": ["Year,Month,Day,Start hour,Start minute,End hour", "2024,2,1,8,5,16"],
    "one end whole": [parts(("Start {}", ENGLISH)) + ",End", "2024,2,1,8,5,2024-02-01 16:00"],
}


@pytest.mark.parametrize("form", LOGS)
def test_sessions_and_trips_may_have_a_column_for_each_part(write, form):
    header, row = LOGS[form]
    sessions = cosim.read_sessions(write(f"{header},kWh", f"{row},12"))
    trips = cosim.read_trips(write(f"vehicle,{header},km", f"van,{row},12"))
    assert [*sessions.arrive, *sessions.depart] == [*trips.depart, *trips.arrive] == after(8 * 60 + 5, 16 * 60)


def test_the_columns_key_names_parts_in_any_language(write):
    path = write("rok,miesiąc,dzień,od,do,kWh", "2024,2,1,8,16:30,12")
    date = ["rok", "miesiąc", "dzień"]
    sessions = cosim.read_sessions(path, columns={"arrive": [*date, "od"], "depart": [*date, "do"]})
    assert [*sessions.arrive, *sessions.depart] == after(8 * 60, 16 * 60 + 30)


@pytest.mark.parametrize(
    ("row", "cause"), [("2024,2,30", "'2024-02-30' is not a real date"), ("2024,,3", "'2024 /  / 3' is not a time")]
)
def test_a_faulty_part_is_named_with_its_row(write, row, cause):
    with pytest.raises(cosim.InputError, match=f"row 4: date {cause}"):
        cosim.read_series(write("year,month,day,kW", "2024,2,1,5", "2024,2,2,5", f"{row},5"))


def test_a_log_may_give_each_date_once(write):
    path = write("Date,Start,End,kWh", "2024-02-01,08:00,09:00,5", ",10:00,11:00,5", "2024-02-02,08:00,09:00,5")
    assert cosim.read_sessions(path).arrive.tolist() == after(8 * 60, 10 * 60, 32 * 60)


def test_a_blank_date_stays_blank_where_other_dates_stand_twice(write):
    path = write("Date,Start,End,kWh", "2024-02-01,06:00,07:00,5", "2024-02-01,08:00,09:00,5", ",10:00,11:00,5")
    with pytest.raises(cosim.InputError, match=r"row 4: .* is empty"):
        cosim.read_sessions(path)
