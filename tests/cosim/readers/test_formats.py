"""A table reads the same in any format, encoding and dialect, and a broken file is refused."""

import gzip
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import cosim
from tests.support.cases import ROOT

COPENHAGEN = "Europe/Copenhagen"  # an hour ahead of UTC in January
SESSIONS = """vehicle,arrive,depart,energy_kwh
Zoë,2024-01-17 08:00,2024-01-17 13:30,1234.5
007,2024-01-18 09:00,2024-01-18 10:00,2
"""

# Each is a series of replacements in SESSIONS.
DIALECTS = {
    "plain": {},
    "Windows line ends": {"\n": "\r\n"},
    "semicolons and decimal commas": {",": ";", "1234.5": "1.234,5"},
    "tabs": {",": "\t", "energy_kwh": "Energy (kWh)"},
    "a title, padding and blank lines": {",": " , ", "\n": ",\n\n", "vehicle": "Export of January\n\nvehicle"},
    "German dates": {"2024-01-17": "17.01.2024", "2024-01-18": "18.01.2024"},
    "US dates": {"2024-01-17": "1/17/2024", "2024-01-18": "1/18/2024", "13:30": "1:30 PM"},
    "some offsets": {" 08:00": "T07:00:00Z", " 13:30": "T14:30:00.000+02:00"},
}
DATE_FORMATS = [
    "%Y-%m-%dT%H:%M:%S",
    "%d.%m.%Y %H:%M",
    "%m/%d/%y %I:%M %p",
    "%d/%m/%Y %H:%M:%S",
    "%d %b %Y, %H:%M",
    "%A, %B %d, %Y %H:%M",
]


def random_log(rng, rows=25):
    """Sessions in early summer, so that the clocks do not change."""
    arrive = pd.Timestamp("2024-05-20") + pd.to_timedelta(rng.integers(0, 60_000, rows), unit="min")
    return pd.DataFrame(
        {
            "vehicle": rng.choice(["Zoë", 'a, "b"; c', "007"], rows),
            "arrive": arrive,
            "depart": arrive + pd.to_timedelta(rng.integers(1, 2000, rows), unit="min"),
            "energy_kwh": rng.uniform(0, 90, rows).round(2),
        }
    )


def random_dialect(rng):
    """Arguments for `to_csv`."""
    return {
        "date_format": str(rng.choice(DATE_FORMATS)),
        "sep": str(rng.choice([",", ";", "\t", "|"])),
        "decimal": str(rng.choice([".", ","])),
        "lineterminator": str(rng.choice(["\n", "\r\n", "\r"])),
    }


def assert_same_log(read, written):
    assert read.vehicle.tolist() == written.vehicle.tolist()
    assert read.energy_kwh.tolist() == pytest.approx(written.energy_kwh.tolist())
    assert read.arrive.tolist() == written.arrive.dt.tz_localize("UTC").tolist()
    assert read.depart.tolist() == written.depart.dt.tz_localize("UTC").tolist()


# ---- Text ----


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("dialect", DIALECTS)
def test_text_reads_the_same_in_any_dialect_and_encoding(write, dialect, encoding):
    text = SESSIONS
    for old, new in DIALECTS[dialect].items():
        text = text.replace(old, new)

    sessions = cosim.read_sessions(write(text, encoding=encoding), COPENHAGEN)

    assert sessions.vehicle.tolist() == ["Zoë", "007"]
    assert sessions.energy_kwh.tolist() == [1234.5, 2]
    assert sessions.arrive.tolist() == [pd.Timestamp("2024-01-17 07:00Z"), pd.Timestamp("2024-01-18 08:00Z")]
    assert sessions.depart.tolist() == [pd.Timestamp("2024-01-17 12:30Z"), pd.Timestamp("2024-01-18 09:00Z")]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("seed", range(6))
def test_a_random_log_survives_a_random_dialect(tmp_path, seed, encoding):
    rng = np.random.default_rng([seed, *encoding.encode()])
    log = random_log(rng)
    log.to_csv(tmp_path / "log", index=False, encoding=encoding, **random_dialect(rng))
    options = {"encoding": encoding} if encoding == "cp1252" else {}  # the others show in the bytes

    assert_same_log(cosim.read_sessions(tmp_path / "log", **options), log)


def test_a_legacy_encoding_is_guessed_with_a_warning(write):
    with pytest.warns(UserWarning, match="read as Windows-1252"):
        sessions = cosim.read_sessions(write(SESSIONS, encoding="cp1252"))
    assert sessions.vehicle.iloc[0] == "Zoë"


def test_a_named_encoding_needs_no_guess(write):
    path = write(SESSIONS.replace("Zoë", "Łucja"), encoding="cp1250")
    assert cosim.read_sessions(path, encoding="cp1250").vehicle.iloc[0] == "Łucja"


# ---- Other formats, in files with no ending to go by ----


@pytest.fixture(params=range(3))
def log(request):
    return random_log(np.random.default_rng(request.param))


def test_a_log_survives_gzip(tmp_path, log):
    (tmp_path / "log").write_bytes(gzip.compress(log.to_csv().encode()))
    assert_same_log(cosim.read_sessions(tmp_path / "log"), log)


def test_a_log_survives_a_workbook_with_margins(tmp_path, log):
    log.to_excel(tmp_path / "log.xlsx", startrow=2, startcol=1)
    path = (tmp_path / "log.xlsx").rename(tmp_path / "log")
    assert_same_log(cosim.read_sessions(path), log)


def test_a_log_survives_parquet_with_its_arrivals_as_the_index(tmp_path, log):
    log.set_index("arrive").to_parquet(tmp_path / "log")
    assert_same_log(cosim.read_sessions(tmp_path / "log"), log)


@pytest.mark.parametrize("date_format", ["iso", "epoch"])
@pytest.mark.parametrize("orient", ["records", "split", "columns"])
def test_a_log_survives_json(tmp_path, log, orient, date_format):
    log.to_json(tmp_path / "log", orient=orient, date_format=date_format)
    assert_same_log(cosim.read_sessions(tmp_path / "log"), log)


def test_python_exits_cleanly_straight_after_reading_parquet(tmp_path):
    random_log(np.random.default_rng(0)).to_parquet(tmp_path / "log.parquet")
    script = "import sys, cosim; cosim.read_sessions(sys.argv[1])"
    process = subprocess.run([sys.executable, "-c", script, tmp_path / "log.parquet"], cwd=ROOT, check=False)
    assert process.returncode == 0


def test_a_workbook_with_two_tables_needs_a_choice_of_sheet(tmp_path):
    path = tmp_path / "two.xlsx"
    with pd.ExcelWriter(path) as book:
        for name, price in {"A": 1, "B": 2}.items():
            prices = pd.DataFrame({"time": ["2024-01-17 00:00"], "EUR/kWh": [price]})
            prices.to_excel(book, sheet_name=name, index=False)

    with pytest.raises(cosim.InputError, match=r"Set sheet to one of: A, B"):
        cosim.read_prices(path)
    assert cosim.read_prices(path, sheet="b").tolist() == [2]


# ---- Files that cannot be read ----

BROKEN = {
    "zip": b"PK\x03\x04junk",
    "Parquet": b"PAR1junk",
    "gzip": b"\x1f\x8bjunk",
    "old Excel": b"\xd0\xcf\x11\xe0",
    "JSON that is cut off": b'{"a": [',
    "JSON with an empty table": b"[[]]",
    "JSON with no table": b'{"a": 1}',
    "a quote that is never closed": b'a,b\n"1,2\n3,4\n5,6\n',
}


@pytest.mark.parametrize("reader", ["read_sessions", "read_trips", "read_prices", "read_series"])
@pytest.mark.parametrize("fault", BROKEN)
def test_a_broken_file_is_refused_by_name(tmp_path, fault, reader):
    (tmp_path / "broken").write_bytes(BROKEN[fault])
    with pytest.raises(cosim.InputError, match=r"broken[:,]"):
        getattr(cosim, reader)(tmp_path / "broken")


def test_an_empty_file_is_called_empty(write):
    with pytest.raises(cosim.InputError, match="it is empty"):
        cosim.read_sessions(write(""))


def test_a_name_whose_accent_is_stored_apart_in_a_workbook_reads_as_it_does_in_text(tmp_path):
    apart = "Zoe\N{COMBINING ACUTE ACCENT}"
    row = {"vehicle": apart, "arrive": "2024-01-17 08:00", "depart": "2024-01-17 09:00", "energy_kwh": 5}
    pd.DataFrame([row]).to_excel(tmp_path / "log.xlsx", index=False)
    assert cosim.read_sessions(tmp_path / "log.xlsx").vehicle.tolist() == ["Zo\N{LATIN SMALL LETTER E WITH ACUTE}"]
