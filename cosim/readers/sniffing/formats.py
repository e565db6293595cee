"""A file of any format as sheets of text cells. Each row keeps its line, or its number as a record."""

import csv
import io
import json
import math
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.errors import InputError, blame
from cosim.notes import Report
from cosim.rawfiles import Source, check_bytes, decode, read_bytes

MAX_ROWS = 5_000_000
Rows = Iterable[tuple[int, list[str]]]


@dataclass(frozen=True)
class Sheet:
    """One way to read a file: a worksheet, a list of records, or text under one separator."""

    rows: Callable[[], Rows]
    name: str = ""
    separator: str = ""  # none where numbers are typed


def open_sheets(path: Source, encoding: str | None, report: Report) -> list[Sheet]:
    """The format is told by the content, since exports are often misnamed."""
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return _worksheets(path, data)
    if data.startswith(b"PAR1"):
        return [_parquet(path, data)]
    text = decode(path, data, encoding, report).replace("\xa0", " ").replace("\u202f", " ")
    if Path(path.name).suffix.lower() == ".json" or re.match(r"\s*(\{\s*[\"}]|\[\s*[\[{\]])", text):
        return _json_sheets(path, text)
    _check_rows(path, text.count("\n"))
    return [Sheet(partial(_delimited, path, text, separator), separator=separator) for separator in ";\t,|"]


def _check_rows(path: Source, rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(
            f"{path}: it has more than {MAX_ROWS:,} rows, which is the limit. Keep the rows that you need."
        )


def _trimmed(rows: Iterable[tuple[int, Iterable[str]]]) -> Rows:
    for line, row in rows:
        cells = [cell.strip() for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield line, cells


def _delimited(path: Source, text: str, separator: str) -> Rows:
    reader, line = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True), 1
    with blame(f"{path}: it cannot be read, perhaps for a quote that is never closed", csv.Error):
        for row in reader:
            if reader.line_num > line + 1 and any(
                cell.count(separator) >= reader.line_num - line >= 2 and cell.endswith("\n") for cell in row[-1:]
            ):
                raise InputError(f"{path}, row {line}: a quote is never closed.")
            yield from _trimmed([(line, row)])
            line = reader.line_num + 1


def _as_text(value: object) -> str:
    if value is None or value is pd.NaT or value is pd.NA or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, datetime):  # a spreadsheet's times are floats, a little off the second
        return (value + timedelta(microseconds=500_000)).isoformat(" ", "seconds")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _typed(rows: Iterable[Iterable[object]], first: int) -> Rows:
    return _trimmed((line, map(_as_text, row)) for line, row in enumerate(rows, first))


@contextmanager
def _workbook_faults(path: Source) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which hold no data
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl signals a malformed file with many types
        raise InputError(
            f"{path}: this is no xlsx workbook that can be read ({error}). Unpack a zip file first."
        ) from error


def _worksheets(path: Source, data: bytes) -> list[Sheet]:
    import openpyxl

    def rows(sheet: Any) -> Rows:
        with _workbook_faults(path):
            sheet.reset_dimensions()  # some programs write a wrong size
            yield from _typed(islice(sheet.iter_rows(values_only=True), MAX_ROWS), 1)

    with _workbook_faults(path):
        check_bytes(path, sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()))
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        return [Sheet(partial(rows, sheet), sheet.title) for sheet in book.worksheets]


def _parquet(path: Source, data: bytes) -> Sheet:
    import pyarrow as pa
    import pyarrow.parquet as pq

    with blame(f"{path}: this Parquet file cannot be read", pa.ArrowException, OSError):
        file = pq.ParquetFile(io.BytesIO(data))
        _check_rows(path, file.metadata.num_rows)
        check_bytes(path, sum(file.metadata.row_group(group).total_byte_size for group in range(file.num_row_groups)))
        table = file.read()
        header = ["" if name.startswith("__index") else name for name in table.column_names]
        rows = [header, *zip(*(column.to_pylist() for column in table.columns), strict=True)]
    return Sheet(partial(_typed, rows, 0))


def _json_sheets(path: Source, text: str) -> list[Sheet]:
    with blame(f"{path}: this is not valid JSON", ValueError, RecursionError):
        try:
            content = json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            content = [json.loads(line) for line in text.splitlines() if line.strip()]
        tables = list(_json_tables(content, ""))
    _check_rows(path, max((len(rows) for _, rows in tables), default=0))
    return [Sheet(partial(_typed, rows, 0), name) for name, rows in tables]


def _json_tables(node: object, name: str) -> Iterator[tuple[str, list]]:
    """Lists of records or of rows, and objects of columns, at any depth."""
    if isinstance(node, list) and node and all(isinstance(item, dict) for item in node):
        records = [dict(_flatten(item, "")) for item in node]
        header = list({key: None for record in records for key in record})
        yield name, [header, *([record.get(key) for key in header] for record in records)]
        inner: dict[str, list] = {}
        for item in node:
            for key, rows in _inner_lists(item):
                inner.setdefault(key, []).extend(rows)
        yield from _json_tables({"": None} | inner, name)
    elif isinstance(node, list) and node and all(isinstance(item, list) for item in node):
        yield name, node
    elif isinstance(node, dict) and all(isinstance(node.get(key), list) for key in ("columns", "data")):
        index = node.get("index") or [None] * len(node["data"])
        yield (
            name,
            [
                ["", *node["columns"]],
                *([label, *row] for label, row in zip(index, node["data"], strict=False) if isinstance(row, list)),
            ],
        )
    elif isinstance(node, dict):
        flat = {
            key: value for key, value in node.items() if isinstance(value, list | dict) and value and _is_flat(value)
        }
        lists = {key: value for key, value in flat.items() if isinstance(value, list)}
        if len({len(column) for column in lists.values()}) == 1 < len(lists):
            unit = [node["unit"]] if isinstance(node.get("unit"), str) else []
            yield name, [[*lists, "unit"], *([*row, *unit] for row in zip(*lists.values(), strict=True))]
        elif flat and not lists and len(flat) == len(node):
            frame = pd.DataFrame(flat, dtype=object)
            yield name, [["", *frame.columns], *frame.itertuples(name=None)]
        for key in node:
            if key not in flat:
                yield from _json_tables(node[key], key)


def _is_flat(values: list | dict) -> bool:
    return not any(
        isinstance(value, list | dict) for value in (values.values() if isinstance(values, dict) else values)
    )


def _flatten(record: dict, prefix: str) -> Iterator[tuple[str, object]]:
    for key, value in record.items():
        if key == "userInputs" and isinstance(value, list) and value:  # ACN-Data: what the driver declared at plug-in
            value = value[0]
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        elif value is not None and not isinstance(value, list):
            yield prefix + key, value


def _inner_lists(record: dict) -> Iterator[tuple[str, list]]:
    """The lists of records within a record. Each is a table of its own."""
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _inner_lists(value)
        elif isinstance(value, list) and key != "userInputs" and not _is_flat(value):
            yield key, value
