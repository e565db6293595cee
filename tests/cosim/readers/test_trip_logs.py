"""Logs of trips as fleets keep them. The fixtures are our own, in their forms."""

import ast
from pathlib import Path

import pandas as pd
import pytest

import cosim
from cosim.readers.sniffing import value_words, vocabulary

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

MILE_KM = 1.609344
OWN_HEADER = "vehicle,depart,arrive,distance_km"


def at(clock, day=6):
    return pd.Timestamp(f"2024-05-{day:02} {clock}Z")


def scenario_of(path, **keys):
    return cosim.Scenario.load({"timezone": "UTC", "fleet": {"source": path, "kwh_per_km": 0.2}}, keys)


def driven_km(scenario):
    return scenario.fleet.stopovers.trip_kwh.sum() / 0.2


def said(read, words):
    notes = read.notes if isinstance(read, cosim.Scenario) else read.attrs["notes"]
    return any(words in note for note in notes)


# ---- Forms ----

# Each holds one trip of 16.09344 km, from 08:00 to 08:30 on 6 May 2024.
FORMS = {
    "taxi": ["vehicle,pickup_datetime,dropoff_datetime,distance_km", "c,2024-05-06 08:00,2024-05-06 08:30,16.09344"],
    "miles": ["Cab,Trip Start,Trip End,Trip Miles", "k,2024-05-06 08:00,2024-05-06 08:30,10"],
    "miles within a word": ["start,end,TRPMILES", "2024-05-06 08:00,2024-05-06 08:30,10"],
    "miles by another header": ["Start,End,Distance,Top speed (mph)", "2024-05-06 08:00,2024-05-06 08:30,10,55"],
    "km beside miles": ["Start,End,Distance (km),Distance (mi)", "2024-05-06 08:00,2024-05-06 08:30,16.09344,10"],
    "a total of two": ["Start,End,Business mi,Private mi,Total mi", "2024-05-06 08:00,2024-05-06 08:30,7,3,10"],
    "German odometer": ["Abfahrt;Ankunft;km Start;km Ende", "06.05.2024 08:00;06.05.2024 08:30;51000;51016,09344"],
    "Dutch odometer": [
        "Datum;Vertrektijd;Aankomsttijd;Van;Naar;Beginstand;Eindstand",
        "2024-05-06;08:00;08:30;Gouda;Delft;51000;51016,09344",
    ],
    "French odometer": [
        "Date;Heure départ;Heure arrivée;Compteur départ;Compteur arrivée",
        "2024-05-06;08h00;08h30;51000;51016,09344",
    ],
    "Swedish odometer": [
        "Starttid;Sluttid;Mätarställning start;Mätarställning slut",
        "2024-05-06 08:00;2024-05-06 08:30;51000;51016,09344",
    ],
    "a bare meter": ["Start,End,Meter start,Meter end", "2024-05-06 08:00,2024-05-06 08:30,51000,51016.09344"],
    "odometer in miles": ["Date,Time out,Time in,Start miles,End miles", "2024-05-06,08:00,08:30,51000,51010"],
    "a distance beside a reading": ["Start,End,Mileage,Distance (mi)", "2024-05-06 08:00,2024-05-06 08:30,51010,10"],
    "start and duration": ["Start,Trip seconds,Miles", "2024-05-06 08:00,1800,10"],
    "end and duration": ["End of trip,Travel time (min),Miles", "2024-05-06 08:30,30,10"],
    "a duration with no unit": ["Date,Start time,Drive time,Miles", "20240506,080000,30,10"],
    "an end with no date": ["Start date,Start time,End time,Miles", "2024-05-06,08:00,08:30,10"],
    "a zone after the offset": [
        "Begin,Dropoff,Miles",
        "2024-05-06 08:00:00 +0000 UTC,2024-05-06 08:30:00 +0000 UTC,10",
    ],
    "a padded year": ["Start,End,Miles", "0024-05-06 08:00,0024-05-06 08:30,10"],
    "drives among charges": [
        "Type,Start,End,Miles",
        "Drive,2024-05-06 08:00,2024-05-06 08:30,10",
        "Charge,2024-05-06 09:00,2024-05-06 12:00,",
    ],
}


@pytest.mark.parametrize("form", FORMS)
def test_a_trip_is_told_from_a_session_and_reads_the_same_in_any_usual_form(write, form):
    path = write(*FORMS[form])
    (trip,) = cosim.read_trips(path).itertuples()
    assert (trip.depart, trip.arrive) == (at("08:00"), at("08:30"))
    assert trip.distance_km == pytest.approx(10 * MILE_KM)
    assert trip.vehicle != "Gouda"
    assert said(scenario_of(path), "taken for trips")


def test_a_logbook_with_the_newest_first_is_one_vehicle(write):
    path = write(
        "Abfahrt;Ankunft;km Start;km Ende",
        "14.05.2024 09:00;14.05.2024 09:10;51090;51095",
        "13.05.2024 16:10;13.05.2024 16:40;51067;51090",
        "07.05.2024 07:05;07.05.2024 07:40;51045;51067",
        "06.05.2024 16:00;06.05.2024 16:35;51022;51045",
        "06.05.2024 07:00;06.05.2024 07:30;51000;51022",
    )
    scenario = scenario_of(path)
    assert len(scenario.fleet.vehicles) == 1
    assert driven_km(scenario) == pytest.approx(95)


def test_one_reading_for_each_trip_gives_all_distances_but_the_first(write):
    rows = [f"2024-05-06 {hour}:00,2024-05-06 {hour}:30,{km}" for hour, km in [(14, 9030), (12, 9012), (10, 9000)]]
    trips = cosim.read_trips(write("Start,End,Odometer (km)", *rows))
    assert trips.distance_km.to_dict() == {2: 18, 3: 12}
    assert said(trips, "row 4: ")


@pytest.mark.parametrize(("second_start_km", "vehicles"), [(120, 1), (7000, 2)])
def test_drivers_share_a_car_if_its_odometer_runs_on(write, second_start_km, vehicles):
    path = write(
        "Driver,Start,End,Start km,End km",
        "Ann,2024-05-06 08:00,2024-05-06 08:30,100,120",
        f"Ben,2024-05-06 10:00,2024-05-06 10:30,{second_start_km},{second_start_km + 5}",
    )
    assert cosim.read_trips(path).vehicle.nunique() == vehicles


def test_energy_that_leaves_the_battery_may_be_negative(write):
    scenario = scenario_of(write("Car,Start,End,Energy (kWh)", "a,2024-05-06 08:00,2024-05-06 08:30,-4.5"))
    assert scenario.fleet.stopovers.trip_kwh.sum() == 4.5


def test_a_consumption_for_each_100_km_is_not_taken_for_energy(write):
    rows = [f"2024-05-06 {hour}:00,2024-05-06 {hour}:40,{3 * (hour - 9)},{17 + hour % 3}" for hour in range(10, 20)]
    path = write("Start,End,Distance (km),Consumption", *rows)
    with pytest.raises(cosim.InputError, match=r"may be per 100 km.*columns.energy_kwh"):
        cosim.read_trips(path)
    assert "energy_kwh" not in cosim.read_trips(path, columns={"energy_kwh": ""})


def test_two_distances_need_a_choice(write):
    path = write("Start,End,Road km,Straight km", "2024-05-06 08:00,2024-05-06 08:30,12,9")
    with pytest.raises(cosim.InputError, match=r"columns.distance_km.*\n  Road km\n  Straight km"):
        cosim.read_trips(path)


@pytest.mark.parametrize("module", [vocabulary, value_words])
def test_the_vocabulary_defines_each_name_once(module):
    statements = ast.parse(Path(module.__file__).read_text(encoding="utf-8")).body
    names = [statement.targets[0].id for statement in statements if isinstance(statement, ast.Assign)]
    assert sorted(names) == sorted(set(names))


# ---- Trips or sessions ----

TRIPS_BETWEEN_STATIONS = [
    "Vehicle,Start time,End time,Start station,End station,Distance (km),Energy used (kWh)",
    "car1,2024-05-06 08:00,2024-05-06 08:30,North,Harbour,20,3.8",
    "car1,2024-05-06 16:00,2024-05-06 16:35,Harbour,North,21,4.1",
    "car2,2024-05-06 09:00,2024-05-06 10:00,Mill,North,60,11.5",
    "car2,2024-05-06 14:00,2024-05-06 15:00,North,Mill,61,12",
    "car3,2024-05-06 11:00,2024-05-06 11:20,Mill,Mill,9,1.6",
]
SESSIONS_WITH_DISTANCES = [
    "Charge start,Charge end,Vehicle,Distance since last charge (km),Energy charged (kWh)",
    "2024-05-06 18:00,2024-05-07 06:30,Zed,120,21.5",
    "2024-05-08 17:10,2024-05-08 21:00,Zed,60,9.25",
    "2024-05-09 19:00,2024-05-10 07:00,Zed,150,25",
    "2024-05-13 18:30,2024-05-14 06:00,Zed,90,14",
    "2024-05-14 12:00,2024-05-14 15:00,Zed,35,6",
]
SESSIONS_CREATED = [
    "Created,Finished,Charging point,Vehicle,Energy (kWh)",
    "2024-05-06 18:00:00,2024-05-07 06:30:00,Yard,Zed,21.5",
    "2024-05-08 17:10:00,2024-05-08 21:00:00,Yard,Zed,9.25",
    "2024-05-09 19:00:00,2024-05-10 07:00:00,Shed,Ypsilon,30",
    "2024-05-13 18:30:00,2024-05-14 06:00:00,Yard,Zed,14",
    "2024-05-14 12:00:00,2024-05-14 15:00:00,Shed,Ypsilon,6",
]


def test_trips_between_stations_are_no_sessions(write):
    path = write(*TRIPS_BETWEEN_STATIONS)
    scenario = scenario_of(path)
    assert len(scenario.fleet.vehicles) == 3
    assert (scenario.fleet.stopovers.trip_kwh > 0).sum() == 5
    assert said(scenario, "taken for trips, since 'Start station' and 'End station' are different places")
    with pytest.warns(UserWarning, match="read as sessions, but looks like trips"):
        cosim.read_sessions(path)


@pytest.mark.parametrize(("lines", "energy_kwh"), [(SESSIONS_WITH_DISTANCES, 75.75), (SESSIONS_CREATED, 80.75)])
def test_sessions_are_no_trips(write, lines, energy_kwh):
    result = cosim.run(scenario_of(write(*lines)), "eager")
    assert len(result.vehicles) == 5
    assert result.summary["energy_kwh"] == pytest.approx(energy_kwh)


@pytest.mark.parametrize(
    ("header", "cells", "kind"),
    [
        ("SoC start,SoC end", "80,70", "trips"),
        ("SoC start,SoC end", "70,80", "sessions"),
        ("Odometer start,Odometer end", "900,925", "trips"),
        ("Odometer start,Odometer end", "900,900", "sessions"),
        ("From,To", "Mill,Harbour", "trips"),
        ("Charger,Range added (km)", "A1,30", "sessions"),
        ("Charger,Distance (km)", "A1,30", "sessions"),
        ("Colour,Cost", "red,3", "sessions"),
    ],
)
def test_the_other_columns_show_what_the_rows_are(write, header, cells, kind):
    path = write(f"Start time,End time,kWh,{header}", f"2024-05-06 08:00,2024-05-06 09:00,5,{cells}")
    assert said(scenario_of(path), f"taken for {kind}")


def test_levels_at_arrival_and_departure_do_not_contradict_a_session(write):
    path = write(
        "Arrival,Departure,L'énergie (Wh),SOC arrival,SOC departure", "2024-05-06 8:00,2024-05-06 9:00,900,5,9"
    )
    assert said(scenario_of(path), "taken for sessions")


@pytest.mark.parametrize(
    "lines",
    [
        ["Start,End,kWh,Charger,From,To", "2024-05-06 08:00,2024-05-06 09:00,5,A1,Mill,Harbour"],
        ["arrive,depart,energy_kwh,charger", "2024-05-06 09:00,2024-05-06 08:00,5,A1"],
        ["Start,End,kWh", *(f"2024-05-06 {hour}:00,2024-05-06 {hour}:20,3" for hour in range(10, 16))],
    ],
    ids=["a charger and places", "swapped times", "as short as drives"],
)
def test_split_evidence_is_refused_until_the_kind_is_set(write, lines):
    path = write(*lines)
    with pytest.raises(cosim.InputError, match=r"may be trips, since .*; or sessions, since .*fleet.kind"):
        scenario_of(path)
    assert not scenario_of(path, **{"fleet.kind": "trips"}).fleet.sessions


@pytest.mark.parametrize("rounded", ["Rounded kWh", "Billed kWh"])
def test_a_rounded_energy_does_not_win_by_its_unit(write, rounded):
    energies = [("420", 0), ("6480", 6), ("310", 0), ("9400", 9), ("2450", 2)]
    rows = [f"2024-05-06 08:00,2024-05-06 10:00,N1,{wh},{kwh} kWh" for wh, kwh in energies]
    path = write(f"Start,End,Charger,Consumption,{rounded}", *rows)
    with pytest.raises(cosim.InputError, match=f"columns.energy_kwh.*\n  Consumption\n  {rounded}"):
        cosim.read_sessions(path)
    sessions = cosim.read_sessions(path, columns={"energy_kwh": "Consumption"}, unit="Wh")
    assert sessions.energy_kwh.sum() == pytest.approx(19.06)


# ---- Vehicles ----

TAXI_TRIPS = [
    "t1,2024-05-06 08:00,2024-05-06 08:30,12",
    "t2,2024-05-06 08:10,2024-05-06 08:50,15",
    "t1,2024-05-06 17:00,2024-05-06 17:30,12",
    "t2,2024-05-06 17:10,2024-05-06 18:40,15",
    "t3,2024-05-06 08:40,2024-05-06 09:20,7",
]


def test_a_taxi_is_a_vehicle(write):
    assert cosim.read_trips(write("Taxi ID,depart,arrive,distance_km", *TAXI_TRIPS)).vehicle.nunique() == 3


def test_overlaps_show_which_unknown_column_names_the_vehicles(write):
    with pytest.raises(cosim.InputError, match=r"one vehicle cannot drive all.*columns.vehicle.*\n  Callsign"):
        cosim.read_trips(write("Callsign,depart,arrive,distance_km", *TAXI_TRIPS))


@pytest.mark.parametrize(("minutes", "vehicles"), [(10, 2), (11, 3)])
def test_trips_with_no_vehicle_are_dealt_to_the_fewest(write, minutes, vehicles):
    path = write("depart,arrive,distance_km", *(row[3:] for row in TAXI_TRIPS))
    with pytest.raises(cosim.InputError, match="turnaround_minutes"):
        cosim.read_trips(path)
    trips = cosim.read_trips(path, turnaround_minutes=minutes)
    assert (len(trips), trips.vehicle.nunique()) == (5, vehicles)


# ---- Rows that cannot be used ----

GOOD_TRIPS = [f"b1,2024-05-06 {hour}:00,2024-05-06 {hour}:40,10" for hour in (11, 12, 13, 14)]


@pytest.mark.parametrize(
    ("bad_row", "cause"),
    [
        ("b1,2024-05-06 09:30,2024-05-06 09:22,4", "arrive is before the trip's departure"),
        ("b1,2024-05-06 11:30,2024-05-06 11:50,4", "depart overlaps another trip of the same vehicle"),
        ("b1,2024-05-06 09:30,2025-05-06 09:50,4", "depart overlaps another trip of the same vehicle"),
        ("b1,1970-01-01 00:00,2024-05-06 09:50,4", "depart is only a placeholder for a missing time"),
        ("b1,2024-05-06 09:30,2024-05-06 09:50,far", "distance_km is not a number"),
    ],
)
def test_one_bad_trip_is_counted_and_listed(write, bad_row, cause):
    path = write(OWN_HEADER, bad_row, *GOOD_TRIPS)
    scenario = scenario_of(path)
    assert driven_km(scenario) == pytest.approx(40)
    assert said(scenario, f"left out 1 of 5 rows: {cause} (row 2)")
    with pytest.raises(cosim.InputError, match="max_unusable"):
        cosim.read_trips(path, max_unusable=0)


def test_many_bad_trips_are_refused_with_the_first_explained(write):
    bad_rows = ["b1,2024-05-06 11:30,2024-05-06 11:50,4", "b1,2024-05-06 19:30,2024-05-06 19:22,4"]
    explained = 'row 6: vehicle "b1" leaves at 2024-05-06 11:30, before its previous trip ends at 2024-05-06 11:40'
    with pytest.raises(cosim.InputError, match=f"(?s){explained}.*2 of 6 rows.*max_unusable = 0.34"):
        cosim.read_trips(write(OWN_HEADER, *GOOD_TRIPS, *bad_rows))


def test_an_exact_copy_is_dropped_with_a_note(write):
    trips = cosim.read_trips(write(OWN_HEADER, GOOD_TRIPS[0], GOOD_TRIPS[0]), max_unusable=0)
    assert trips.index.tolist() == [2]
    assert said(trips, "row 3: dropped 1 trip")


def test_the_trip_after_an_unusable_one_leaves_from_where_the_vehicle_stands(write):
    rows = [
        f"{trip},{bus},{bus + 1}" for bus, trip in enumerate([*GOOD_TRIPS, "b1,2024-05-06 15:00,2024-05-06 16:00,9"])
    ]
    rows[1] = rows[1].replace(",10,", ",,")
    trips = cosim.read_trips(write(f"{OWN_HEADER},from_bus,to_bus", *rows))
    assert trips.from_bus.tolist() == [0, 1, 3, 4]


# ---- No date ----

SURVEY = [
    "person,weekday,depart,arrive,distance_km",
    "1,Mon,07:15,07:40,14",
    "1,Mon,16:30,17:00,14",
    "2,Mon,08:00,08:20,6",
    "2,Mon,12:00,12:15,3",
    "2,Mon,18:00,18:25,7",
]
SHIFTS = [
    "truck,start_time,end_time,on_shift,vmt",
    "1,00:00:00,08:00:00,0,0.0",
    "1,08:00:00,17:00:00,1,50",
    "1,17:00:00,23:59:59,0,0.0",
    "2,05:00:00,22:00:00,0,0.0",
    "2,22:00:00,05:00:00,1,30",
]


@pytest.mark.parametrize(
    ("keys", "mondays"),
    [({}, 1), ({"start": "2024-05-01", "days": 31}, 4), ({"start": "2024-05-07", "days": 2}, 0)],
)
def test_a_survey_repeats_on_its_weekday(write, keys, mondays):
    scenario = scenario_of(write(*SURVEY), **keys)
    assert len(scenario.fleet.vehicles) == 2
    assert driven_km(scenario) == pytest.approx(44 * mondays)
    assert not said(scenario, "outside the run")


def test_a_survey_without_its_weekday_repeats_daily(write):
    assert driven_km(scenario_of(write(*SURVEY), days=3, **{"fleet.columns": {"weekday": ""}})) == pytest.approx(132)


@pytest.mark.parametrize(
    ("cell", "options", "days"),
    [
        ("Dienstag", {}, "Tue"),
        ("sábado", {}, "Sat"),
        ("Fri-Mon", {}, "Mon Fri Sat Sun"),
        ("Sa + So", {}, "Sat Sun"),
        ("Weekend", {}, "Sat Sun"),
        ("1", {"monday": 2}, "Sun"),
        ("0", {"monday": 0}, "Mon"),
    ],
)
def test_weekdays_are_names_ranges_or_numbers(write, cell, options, days):
    path = write(SURVEY[0], f"1,{cell},07:15,07:40,14")
    assert cosim.read_trips(path, **options).weekday.tolist() == [days]
    if options:
        with pytest.raises(cosim.InputError, match="Set monday"):
            cosim.read_trips(path)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("STRTTIME,ENDTIME", "0730,0815"),
        ("depart (min),arrive (min)", "450,495"),
        ("start hour,end hour", "7.5,8.25"),
        ("start hour,start minute,end hour,end minute", "7,30,8,15"),
    ],
)
def test_a_surveys_times_may_be_numbers(write, header, cells):
    (trip,) = cosim.read_trips(write(f"person,{header},km", f"1,{cells},14")).itertuples()
    assert (trip.depart, trip.arrive) == (pd.Timedelta("7:30:00"), pd.Timedelta("8:15:00"))


def test_a_survey_numbers_people_within_households_and_lists_their_walks(write):
    path = write("hhid,person,depart,arrive,km,mode", "7,1,07:15,07:40,14,car", "8,1,07:20,07:30,1,walk")
    trips = cosim.read_trips(path)
    assert trips.vehicle.tolist() == ["7/1", "8/1"]
    assert said(trips, 'every row counts as a drive, though "mode" holds car, walk')


def test_a_date_that_is_not_understood_does_not_make_trips_repeat(write):
    with pytest.raises(cosim.InputError, match='"Date" was not understood'):
        cosim.read_trips(write("Date,depart,arrive,km", "6 May,07:15,07:40,14"))


def test_shifts_keep_their_clock_times_over_midnight_and_a_clock_change(write):
    scenario = scenario_of(write(*SHIFTS), start="2024-03-30", days=2, timezone="Europe/Berlin")
    stops = cosim.run(scenario, "eager").stopovers
    night_truck = stops[stops.vehicle == "2"]
    assert [f"{time:%d %H:%M}Z" for time in night_truck.arrive] == ["30 04:00Z", "31 03:00Z"]
    assert [f"{time:%d %H:%M}Z" for time in night_truck.depart] == ["30 21:00Z", "31 20:00Z"]
    assert driven_km(scenario) == pytest.approx(2 * 80 * MILE_KM)


def test_a_shift_that_runs_into_the_next_days_first_is_unusable(write):
    with pytest.raises(cosim.InputError, match="overlaps another trip"):
        cosim.read_trips(write(OWN_HEADER, "a,05:00,09:00,40", "a,22:00,30:00,90"))


@pytest.mark.parametrize("lines", [SURVEY, SHIFTS])
def test_trips_with_no_date_go_through_a_dataframe(write, lines):
    path = write(*lines)
    from_file, from_frame = (scenario_of(source, days=9) for source in (path, cosim.read_trips(path)))
    assert from_frame.fleet.stopovers.depart_s.tolist() == from_file.fleet.stopovers.depart_s.tolist()
    assert driven_km(from_frame) == pytest.approx(driven_km(from_file))


def test_a_chain_can_be_fitted_to_shifts(write):
    scenario = cosim.Scenario.load({"days": 3, "fleet": {"source": "markov", "fit": write(*SHIFTS), "vehicles": 20}})
    arrive_hour = scenario.fleet.stopovers.arrive_s[scenario.fleet.stopovers.arrive_s > 0] // 3600 % 24
    assert set(arrive_hour) == {5, 17}


def test_a_roster_ticks_its_days_and_plans_its_distances(write):
    path = write(
        "Vehicle;Start;End;Planned km;Mon;Tue;Wed;Thu;Fri;Sat;Sun",
        "T1;06:00;14:00;90;x;x;x;x;x;;",
        "T2;22:00;06:00;80;;;;;;x;x",
    )
    assert driven_km(scenario_of(path)) == pytest.approx(5 * 90 + 2 * 80)


# ---- The vehicles that drive them ----


@pytest.mark.parametrize(
    ("number", "unit", "kwh"),
    [(1.8, "kWh/mi", 18), (250, "Wh/mile", 2.5), (4, "mi/kWh", 2.5), (20, "kWh/100 km", 2 * MILE_KM)],
)
def test_a_consumption_may_be_in_any_usual_unit(write, number, unit, kwh):
    path = write("vehicle,depart,arrive,miles", "a,08:00,09:00,10")
    vehicles = write(f"vehicle,Consumption ({unit})", f"a,{number}", name="vehicles.csv")
    for keys in ({"fleet.kwh_per_km": f"{number} {unit}"}, {"fleet.vehicle_table": vehicles}):
        assert scenario_of(path, **keys).fleet.stopovers.trip_kwh.sum() == pytest.approx(kwh)


def test_a_truck_with_a_cars_battery_is_pointed_out(write):
    scenario = scenario_of(write(OWN_HEADER, "truck,08:00,18:00,400"))
    assert said(scenario, "a car's defaults: fleet.capacity_kwh = 40, fleet.charger_kw = 11")
    assert said(scenario, "1 trip of truck cannot be driven on a full battery")


def test_names_that_differ_only_in_spelling_are_pointed_out(write):
    trips = cosim.read_trips(write(OWN_HEADER, "van 2,08:00,09:00,4", "van 3,08:00,09:00,4", "Van2,10:00,11:00,4"))
    assert said(trips, "'van 2', 'Van2' differ only in spelling")


def test_sessions_that_cannot_be_true_are_pointed_out(write):
    path = write("Start,End,kWh", "2024-05-06 08:00,2024-05-06 18:00,29152", "2024-05-06 08:00,2025-05-06 18:00,9")
    sessions = cosim.read_sessions(path)
    assert said(sessions, "row 2: kept 1 session with more energy than any vehicle takes")
    assert said(sessions, "row 3: kept 1 stay of over 60 days")
