"""A file past a limit is refused, whatever its format, and one at the limit is read. Large limits are lowered here."""

import gzip
import io
import json
import zipfile

import openpyxl
import pandas as pd
import pytest

import cosim
from cosim import rawfiles
from cosim.readers.sniffing import limits, opening, xlsx
from tests.support.table_files import as_csv, as_frame, as_html, as_xls, as_xlsx, as_xml, saved, xml_workbook

WRITERS = {
    "CSV": lambda rows: as_csv(rows).encode(),
    "HTML": lambda rows: as_html(rows).encode(),
    "XML": lambda rows: as_xml(rows).encode(),
    "xlsx": as_xlsx,
    "xls": as_xls,
    "Parquet": lambda rows: as_frame(rows).to_parquet(),
    "JSON records": lambda rows: as_frame(rows).to_json(orient="records").encode(),
    "JSON lines": lambda rows: as_frame(rows).to_json(orient="records", lines=True).encode(),
    "JSON columns": lambda rows: as_frame(rows).to_json().encode(),
}


@pytest.fixture
def read(tmp_path):
    def read_content(content):
        (tmp_path / "prices").write_bytes(content.encode() if isinstance(content, str) else content)
        return cosim.read_prices(tmp_path / "prices", column="EUR")

    return read_content


def prices(rows, columns=2, remark="x"):
    header = ["time", "EUR/kWh", *(f"remark {number}" for number in range(2, columns))]
    times = pd.date_range("2024-01-17", periods=rows, freq="h")
    return [header, *([str(time), 1, *[remark] * (columns - 2)] for time in times)]


@pytest.mark.parametrize("form", WRITERS)
def test_the_limits_on_rows_columns_and_cells_hold_in_each_format(read, monkeypatch, form):
    for name, limit in {"MAX_ROWS": 30, "HEAD_ROWS": 5, "MAX_COLUMNS": 33, "MAX_CELLS": 400}.items():
        monkeypatch.setattr(limits, name, limit)
    write = WRITERS[form]
    assert len(read(write(prices(30)))) == 30
    assert len(read(write(prices(2, columns=32)))) == 2
    for rows, columns, excess in [(40, 2, "30 rows"), (2, 34, "33 columns"), (25, 20, "400 cells")]:
        with pytest.raises(cosim.InputError, match=f"more than {excess}"):
            read(write(prices(rows, columns)))


def test_a_file_of_too_many_bytes_is_refused(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(500_000_001)
    with pytest.raises(cosim.InputError, match="more than 500 MB"):
        cosim.read_sessions(tmp_path / "big.csv")


def test_records_that_each_have_a_key_of_their_own_are_refused(read):
    with pytest.raises(cosim.InputError, match="more than 50,000,000 cells"):
        read(json.dumps([{f"key {number}": 1} for number in range(30_000)]))


def test_a_stray_value_in_the_last_column_of_a_workbook_is_named(read):
    book = openpyxl.load_workbook(io.BytesIO(as_xlsx(prices(3))))
    book.active["XFD2"].number_format = "0.0"  # an empty cell does not count
    assert len(read(saved(book))) == 3
    book.active["XFD3"] = "x"
    with pytest.raises(cosim.InputError, match="row 3: it has more than 10,000 columns"):
        read(saved(book))


def test_one_endless_line_is_refused(read):
    with pytest.raises(cosim.InputError, match="row 2: it has more than 1,000,000 characters in a row"):
        read(gzip.compress(b"time,EUR/kWh\n" + b"a," * 500_001))


@pytest.mark.parametrize("form", ["HTML", "JSON records", "Parquet"])
def test_one_endless_text_is_refused(read, form):
    with pytest.raises(cosim.InputError, match=r"^\S+ row \d: it has more than 1,000,000 characters in a row"):
        read(WRITERS[form](prices(1, columns=3, remark="a" * 1_000_001)))


REPEATING = {
    "gzip": lambda rows: gzip.compress(as_csv(rows).encode()),
    "Parquet": WRITERS["Parquet"],
    "Parquet with categories": lambda rows: as_frame(rows).astype({"remark 2": "category"}).to_parquet(),
    "Parquet with lists": lambda rows: (
        as_frame(rows).assign(**{"remark 2": [[row[2]] for row in rows[1:]]}).to_parquet()
    ),
    "xls": as_xls,
}


@pytest.mark.parametrize("form", REPEATING)
def test_a_text_that_is_stored_once_counts_each_time_that_it_is_used(read, monkeypatch, form):
    monkeypatch.setattr(rawfiles, "MAX_FILE_BYTES", 1_000_000)
    data = REPEATING[form](prices(60, columns=3, remark="x" * 20_000))
    assert len(data) < 100_000
    with pytest.raises(cosim.InputError, match="more than 1 MB"):
        read(data)


@pytest.mark.parametrize(("part", "after"), [("xl/styles.xml", b"<fonts"), ("xl/worksheets/sheet1.xml", b"</row>")])
def test_a_workbook_that_is_swollen_by_other_xml_is_refused(read, monkeypatch, part, after):
    monkeypatch.setattr(xlsx, "_MOST_XML_BYTES", 1_000_000)
    swollen = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(as_xlsx(prices(1)))) as source, zipfile.ZipFile(swollen, "w") as target:
        for name in source.namelist():
            head, mark, tail = source.read(name).rpartition(after)
            target.writestr(name, head + b"<a/>" * (300_000 if name == part else 0) + mark + tail)
    with pytest.raises(cosim.InputError, match="1 MB of XML"):
        read(swollen.getvalue())


SMALL_BUT_VAST = {
    "colspan": ("<table><tr><td colspan=20000>a</td>", "10,000 columns"),
    "colspan and rowspan": ("<table><tr><td colspan=9000 rowspan='60000'>a", "50,000,000 cells"),
    "tables in tables": ("<table><tr><td>" * 101, "100 levels"),
    "an index of a column": (xml_workbook('<Row><Cell ss:Index="999999999"/></Row>'), "10,000 columns"),
    "an index of a row": (xml_workbook('<Row ss:Index="999999999"/>'), "5,000,000 rows"),
    "elements in elements": (xml_workbook("<a>" * 101), "100 levels"),
    "lists in lists": ("[" * 100_000 + "]" * 100_000, "100 levels"),
    "objects in objects": ('{"a":' * 101 + "1" + "}" * 101, "100 levels"),
    "tables": (json.dumps({f"car {number}": [{"a": 1}] for number in range(1001)}), "1,000 tables"),
}


@pytest.mark.parametrize("form", SMALL_BUT_VAST)
def test_a_small_file_that_unfolds_past_a_limit_is_refused(read, form):
    content, excess = SMALL_BUT_VAST[form]
    with pytest.raises(cosim.InputError, match=f"more than {excess}"):
        read(content)


def test_brackets_within_strings_are_no_nesting(read):
    assert len(read(json.dumps([{"time": "2024-01-17 00:00", "EUR/kWh": 1, "remark": '\\"[{' * 200}]))) == 1


def test_a_file_that_exhausts_memory_is_refused_by_name(read, monkeypatch):
    def exhaust(*_):
        raise MemoryError

    monkeypatch.setattr(opening, "lay_out", exhaust)
    with pytest.raises(cosim.InputError, match="prices: it does not fit in memory"):
        read(as_csv(prices(1)))
