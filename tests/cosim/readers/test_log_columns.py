"""Columns of logs that look like something else: headers that share a word with a role, and a spreadsheet's clocks."""

import warnings
from datetime import date

import openpyxl
import pandas as pd
import pytest

import cosim
from cosim.config.section import LogKeys
from cosim.readers.fleet_log import read_fleet_log

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TIMES = ("2024-05-06 08:00,2024-05-06 08:30", "2024-05-07 08:00,2024-05-07 08:30")


@pytest.fixture
def read(write):
    """Read two rows with a start, an end and these further columns, of whichever kind they seem to be."""

    def call(header, first, second):
        lines = [header, f"{TIMES[0]},{first}", f"{TIMES[1]},{second}"]
        return read_fleet_log(write(*lines), "UTC", LogKeys(), "fleet", report=lambda note: None)

    return call


@pytest.fixture
def workbook(tmp_path):
    def save(*rows):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(tmp_path / "log.xlsx")
        return tmp_path / "log.xlsx"

    return save


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("kWh,Smart charging", "20,On", "30,Off"),
        ("kWh,Rate type", "20,on-peak", "30,off-peak"),
        ("kWh,Status", "20,On hold", "30,Stopped"),
        ("kWh,Start requested by,Stop requested by", "20,app,car", "30,app,car"),
        ("kWh,Start port,End report", "20,1,ok", "30,1,ok"),
        ("kWh,Start latency,Stop latency", "20,1,2", "30,1,2"),
        ("kWh,Miles gained", "20,70", "30,105"),
        ("Fuel (kWh)", "20", "30"),
        ("Meter start,Meter stop,Connector", "100,120,1", "120,150,1"),
    ],
)
def test_sessions_stay_sessions_beside_other_columns(read, header, first, second):
    log = read(f"Start,End,{header}", first, second)
    assert log.holds_sessions
    assert log.table.energy_kwh.tolist() == [20, 30]


def test_chargers_may_be_numbered_0_and_1(read):
    assert read("Start,End,kWh,Charge point", "20,0", "30,1").table.charger.tolist() == ["0", "1"]


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Start,End,Vehicle,km,Eco mode", "v,20,On", "v,30,Off"),
        ("Start,End,Vehicle,km,Trip type", "v,20,Service", "v,30,Depot"),
        ("Start,End,Vehicle,km,Duty status", "v,20,On duty", "v,30,Off duty"),
        ("Start,End,Bus stop,Vehicle ID,km", "x,v,20", "y,v,30"),
        ("Start,End,Persons,Driver,km", "2,v,20", "3,v,30"),
        ("Start,End,Warehouse ID,Vehicle ID,km", "x,v,20", "y,v,30"),
        ("Start,End,Van,Destination,km", "v,Leeds,20", "v,York,30"),
        ("Start,End,Vehicle,Distance per trip (km)", "v,20", "v,30"),
        ("Start,End,Vehicle,Distance,Electric km", "v,20,5", "v,30,5"),
        ("Delivery start,Delivery end,Vehicle,km,kWh", "v,20,4", "v,30,6"),
        ("Session start,Session end,Vehicle,km", "v,20", "v,30"),
        ("Depart,Arrive,Vehicle,km,Station", "v,20,North", "v,30,North"),
    ],
)
def test_trips_keep_their_rows_and_vehicle_beside_other_columns(read, header, first, second):
    trips = read(header, first, second).table
    assert trips[["vehicle", "distance_km"]].to_numpy().tolist() == [["v", 20], ["v", 30]]


def test_numbered_trips_are_no_sessions(read):
    assert not read("Start,End,Trip ID,kWh", "1,4", "2,6").holds_sessions


def test_on_and_off_mark_duty_where_the_distances_agree(read):
    assert read("Start,End,km,Ignition status", "20,On", "0,Off").table.distance_km.tolist() == [20]


def test_a_table_with_no_spell_on_duty_is_refused(read):
    with pytest.raises(cosim.InputError, match='by "on_shift", no row is a trip'):
        read("Start,End,km,on_shift", "0,0", "0,0")


# ---- A spreadsheet's cells ----


@pytest.mark.parametrize(
    ("start", "end"),
    [(0.3125, 0.375), ("12/30/1899 7:30 AM", "12/30/1899 9:00 AM"), ("1970-01-01 07:30", "1970-01-01 09:00")],
)
def test_a_time_of_day_is_read_as_a_spreadsheet_stores_it(workbook, start, end):
    day = date(2024, 5, 6)
    sessions = cosim.read_sessions(workbook(["Date", "Start time", "Duration", "kWh"], [day, start, "1:30", 9]))
    assert sessions.arrive.tolist() == [pd.Timestamp("2024-05-06 07:30Z")]
    trips = cosim.read_trips(workbook(["Weekday", "Heure de départ", "Heure d'arrivée", "km"], ["Mon", start, end, 9]))
    assert trips[["depart", "arrive"]].iloc[0].tolist() == [pd.Timedelta("7:30:00"), pd.Timedelta("9:00:00")]


def test_a_log_may_count_its_time_from_1970(write):
    trips = cosim.read_trips(write("depart,arrive,km", "1970-01-01 07:30,1970-01-01 09:00,9"))
    assert trips.depart.tolist() == [pd.Timestamp("1970-01-01 07:30Z")]


def test_a_time_that_is_not_understood_does_not_become_midnight(workbook):
    path = workbook(["Date", "Start time", "Duration", "kWh"], [date(2024, 5, 6), "half past 7", "1:30", 9])
    with pytest.raises(cosim.InputError, match="Date holds no time of day"):
        cosim.read_sessions(path)


def test_reading_a_workbook_mutes_no_warning(workbook):
    path = workbook(["Start", "End", "kWh"], [*TIMES[0].split(","), 9])
    filters = list(warnings.filters)
    cosim.read_sessions(path)
    assert warnings.filters == filters


def test_a_point_in_a_workbooks_text_may_part_the_thousands(workbook):
    path = workbook(["Start", "End", "Wh"], [*TIMES[0].split(","), "22.000"])
    with pytest.warns(UserWarning, match="'22.000' is read as a decimal mark"):
        cosim.read_sessions(path)
    assert cosim.read_sessions(path, decimal=",").energy_kwh.tolist() == [22]
