"""Cells of numbers and of times, in the spellings that a whole column is read in at once."""

import json

import pandas as pd
import pytest

import cosim


def prices(write, *cells, header="price (EUR/kWh)", **keys):
    rows = [f"2024-01-17 {hour:02}:00;{cell}" for hour, cell in enumerate(cells)]
    return cosim.read_prices(write(f"time;{header}", *rows), **keys)


@pytest.mark.parametrize(
    ("negative", "positive"),
    [
        ("(1,012.50)", "3.25"),
        ("( 1012.5 )", "3.25"),
        ("($1,012.50)", "$3.25"),
        ("$(1,012.50)", "$3.25"),
        ("$ (1,012.50)", "$ 3.25"),
        ("(€ 1.012,50)", "€ 3,25"),
        ("(1012,50 €)", "3,25 €"),
        ("(1012,50) EUR", "3,25 EUR"),
        ("1.012,50-", "3,25"),
        ("1012.50 -", "3.25"),
        ("1012,50\N{MINUS SIGN}", "3,25"),
        ("1012,50- €", "3,25 €"),
        ("1012,50 €-", "3,25 €"),
        ("-€ 1012,50", "€ 3,25"),
    ],
)
def test_a_negative_may_stand_in_brackets_or_before_its_minus(write, negative, positive):
    assert prices(write, negative, positive, header="price per kWh").tolist() == [-1012.5, 3.25]
    assert prices(write, negative, negative, header="price per kWh").tolist() == [-1012.5, -1012.5]


def test_a_dash_in_place_of_the_cents_is_no_minus(write):
    assert prices(write, "12,-", "1.200,--", "7,–", "3,50-").tolist() == [12, 1200, 7, -3.5]


def test_brackets_are_pointed_out(write):
    assert "such as price (EUR/kWh) '(2.5)', is read as negative" in prices(write, "1.5", "(2.5)").attrs["notes"][0]


@pytest.mark.parametrize(
    "cell", ["(-2.5)", "-2.5-", "(2.5-)", "(2.5", "2.5 (3)", "2-5", "(about 2.5)", "2.5--", "2-ct"]
)
def test_two_signs_or_stray_brackets_make_no_number(write, cell):
    with pytest.raises(cosim.InputError, match=r"row 3: .* is not a number"):
        prices(write, "1.5", cell, "3.5")


def test_a_bracketed_energy_is_negative_and_so_unusable(write):
    rows = [f"2024-01-17 08:00,2024-01-17 12:00,{energy}" for energy in ("9.5", "(4.5)", "4.5-")]
    with pytest.raises(cosim.InputError, match=r"2: energy_kwh is negative \(row 3, 4\)"):
        cosim.read_sessions(write("arrive,depart,energy_kwh", *rows))


def test_full_width_digits_are_digits(write):
    assert prices(write, "\uff11\uff12\uff0e5", "3.5").tolist() == [12.5, 3.5]


def test_half_a_character_spoils_only_its_row(write):
    good = {"arrive": "2024-01-17 08:00", "depart": "2024-01-17 12:00", "energy_kwh": "9.5"}
    records = [good, good, good | {"energy_kwh": "9\ud800"}, good | {"arrive": "\ud800"}]
    with pytest.warns(UserWarning, match="left out 1 of 4"):
        sessions = cosim.read_sessions(write(json.dumps(records), name="log.json"), max_unusable=0.5)
    assert sessions.energy_kwh.tolist() == [9.5, 9.5]


@pytest.mark.parametrize(
    ("cell", "utc"),
    [
        ("2024-01-17T08:31:15.75+05:30", "2024-01-17 03:01:16"),
        ("2024-01-17 08.31+05:30", "2024-01-17 03:01:00"),
        ("1/17/2024 12:31:15 AM", "2024-01-17 00:31:15"),
        ("Wed, 17 Jan 2024 8:31:15 PM GMT", "2024-01-17 20:31:15"),
        ("17.01.2024 24:00", "2024-01-18 00:00:00"),
        ("2024-01-17 08:31:60", "2024-01-17 08:32:00"),
        ("1705480275", "2024-01-17 08:31:15"),
        ("1705480275400", "2024-01-17 08:31:15"),
        ("45308,355035", "2024-01-17 08:31:15"),
    ],
)
def test_a_stamp_keeps_its_minutes_and_seconds(write, cell, utc):
    sessions = cosim.read_sessions(write("arrive;depart;energy_kwh", f"{cell};2024-01-19 12:00;9"))
    assert sessions.arrive.tolist() == [pd.Timestamp(utc, tz="UTC")]


@pytest.mark.parametrize("cell", ["2024-01-17 24:30", "2024-01-17 25:30", "2024-01-17 08:61", "2024-01-17 08:30 soon"])
def test_a_time_that_no_clock_shows_is_unusable(write, cell):
    with pytest.raises(cosim.InputError, match=f"row 2: arrive '{cell}' is not a time"):
        cosim.read_sessions(write("arrive;depart;energy_kwh", f"{cell};2024-01-19 12:00;9"))


@pytest.mark.parametrize("stamp", ["2024-01-17T{:02}:00:00-05:00", "2024-01-17 {:02}:00-05:00"])
def test_an_offset_west_of_greenwich_is_not_the_end_of_an_interval(write, stamp):
    path = write("time,price (USD/kWh)", *(f"{stamp.format(hour)},0.2" for hour in (3, 4, 5)))
    assert cosim.read_prices(path).index.hour.tolist() == [8, 9, 10]


def test_the_end_of_an_interval_is_no_offset(write):
    path = write("time,price (USD/kWh)", *(f"2024-01-17 {hour:02}:00-{hour + 1:02}:00,0.2" for hour in (3, 4, 5)))
    assert cosim.read_prices(path).index.hour.tolist() == [3, 4, 5]


def test_a_long_file_keeps_its_lines_across_cells_of_two_lines(write):
    rows = [f'2024-01-17 08:00,2024-01-17 12:00,{number % 9 + 1},"first line\nsecond line"' for number in range(4000)]
    sessions = cosim.read_sessions(write("arrive,depart,energy_kwh,remark", *rows))
    assert sessions.index.tolist() == list(range(2, 8002, 2))
