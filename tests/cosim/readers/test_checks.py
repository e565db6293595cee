"""Faulty rows are named, and left out as long as they are few."""

import json

import pytest

import cosim

HEADER = "arrive,depart,energy_kwh"
GOOD_ROW = "2024-01-17 08:00,2024-01-17 12:00,9"
BAD_ROWS = [
    "2024-02-30 08:00,2024-03-01 09:00,1",
    "2024-01-17 08:00,2024-01-17 07:00,1",
    "2024-01-17 08:00,2024-01-17 09:00,N/A",
]
SCENARIO = ["site", "--set", "fleet.source=file.csv", "--set", "days=1", "-c", "eager"]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2024-01-17 08:00,2024-01-17 12:00,lots", "energy_kwh 'lots' is not a number"),
        ("2024-01-17 08:00,2024-01-17 12:00,-1", "energy_kwh '-1' is negative"),
        ("2024-01-17 08:00,2024-01-17 12:00,", "energy_kwh is empty"),
        ("2024-01-17 08:00,2024-01-17 12:00,12,5", "it has more cells than the header"),
        ("2024-02-30 08:00,2024-03-01 12:00,9", "arrive .* is not a real date"),
        ("soon,2024-01-17 12:00,9", "arrive 'soon' is not a time"),
        ("2024-03-31 01:00,2024-03-31 02:30,9", "depart .* does not exist in Europe/Copenhagen"),
        ("2024-01-17 08:00,2024-01-17 07:00,9", "depart .* is before the session's arrival"),
        ("2024-01-17 08:00,2024-01-17 08:00,9", "depart .* leaves no time for the energy"),
    ],
)
def test_a_faulty_row_is_named_with_its_cause(write, row, cause):
    with pytest.raises(cosim.InputError, match=f"file.csv, row 3: {cause}"):
        cosim.read_sessions(write(HEADER, GOOD_ROW, row), "Europe/Copenhagen")


def test_a_missing_column_is_named_with_the_option_that_supplies_it(write):
    with pytest.raises(cosim.InputError, match=r'no column for "energy_kwh".*columns\.energy_kwh'):
        cosim.read_sessions(write("arrive,depart,amount", GOOD_ROW))


def test_a_few_faulty_rows_are_left_out_with_a_note(write, command):
    write(HEADER, *BAD_ROWS, *[GOOD_ROW] * 97)
    status, _, notes = command("check", *SCENARIO)
    assert status == 0
    assert "left out 1 of 100 rows: arrive is not a real date (row 2)" in notes


def test_the_saved_summary_lists_the_rows_that_were_left_out(write, command, tmp_path):
    write(HEADER, *BAD_ROWS, *[GOOD_ROW] * 97)
    command("run", *SCENARIO, "--out", "out")
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert {entry["cause"]: entry["rows"] for entry in summary["unusable_rows"]} == {
        "arrive is not a real date": [2],
        "depart is before the session's arrival": [3],
        "energy_kwh is empty": [4],
    }


def test_many_faulty_rows_are_refused_until_the_user_accepts_their_share(write, command):
    write(HEADER, *BAD_ROWS, *[GOOD_ROW] * 7)

    status, _, error = command("check", *SCENARIO)
    assert status == 2
    assert "3 of 10 rows cannot be used" in error
    assert "fleet.max_unusable = 0.31" in error

    status, output, _ = command("check", *SCENARIO, "--set", "fleet.max_unusable=0.31")
    assert status == 0
    assert "7 sessions" in output


def test_a_declared_departure_before_the_arrival_is_dropped_but_its_session_is_kept(write):
    path = write(f"{HEADER},declared_depart", f"{GOOD_ROW},2024-01-17 07:00")
    with pytest.warns(UserWarning, match="row 2: declared_depart is impossible"):
        sessions = cosim.read_sessions(path)
    assert sessions.declared_depart.isna().tolist() == [True]
