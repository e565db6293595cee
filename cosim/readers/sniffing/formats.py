"""A file of any format as sheets of text cells."""

from __future__ import annotations

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cosim.errors import InputError, blame
from cosim.notes import Report
from cosim.rawfiles import Source, check_bytes, decode
from cosim.readers.sniffing.json_tables import json_sheets
from cosim.readers.sniffing.sheet import MAX_ROWS, Row, Sheet, check_rows, trimmed, typed_rows

if TYPE_CHECKING:
    from pyarrow.parquet import ParquetFile

PARQUET_MARK = b"PAR1"
_ZIP_MARK = b"PK\x03\x04"  # an xlsx workbook is a zip file
_JSON_OPENING = re.compile(r"\s*(\{\s*[\"}]|\[\s*[\[{\]])")  # {" or [{ or [[, but not a title such as [Export]
_SEPARATORS = ";\t,|"  # of two that fit equally well, the earlier wins
_BLOCK_CHARACTERS = 100_000


def open_sheets(source: Source, data: bytes, encoding: str | None, report: Report) -> list[Sheet]:
    """Each way to read a file's bytes. The format is told by the content, since exports are often misnamed."""
    if data.startswith(_ZIP_MARK):
        return _worksheets(source, data)
    if data.startswith(PARQUET_MARK):
        return [_parquet_sheet(source, data)]
    text = decode(source, data, encoding, report)
    text = text.replace("\N{NO-BREAK SPACE}", " ").replace("\N{NARROW NO-BREAK SPACE}", " ")
    if Path(source.name).suffix.lower() == ".json" or _JSON_OPENING.match(text):
        return json_sheets(source, text)
    check_rows(source, text.count("\n"))
    return [Sheet(partial(_delimited_rows, source, text, separator), separator=separator) for separator in _SEPARATORS]


# ---- CSV and its kin ----


def _delimited_rows(source: Source, text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)
    line = 1
    with blame(f"{source}: it cannot be read, perhaps for a quote that is never closed", csv.Error):
        for cells in reader:
            further_lines = reader.line_num - line
            if further_lines > 1 and _swallowed_rows(cells[-1], further_lines, separator):
                raise InputError(f"{source}, row {line}: a quote is never closed.")
            if kept := trimmed(cells):
                yield Row(line, kept)
            line = reader.line_num + 1


def _lines(text: str) -> Iterator[str]:
    """Each line with its end. A StringIO of the whole text would hold a copy of four times its size."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK_CHARACTERS) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def _swallowed_rows(cell: str, lines: int, separator: str) -> bool:
    """Whether a cell of several lines is the rest of the table, and not a long remark."""
    return cell.endswith("\n") and cell.count(separator) >= lines


# ---- Workbooks ----


def _worksheets(source: Source, data: bytes) -> list[Sheet]:
    import openpyxl  # slow to import, and seldom needed

    with _workbook_faults(source):
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
        check_bytes(source, sum(member.file_size for member in members))
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        return [Sheet(partial(_worksheet_rows, source, sheet), sheet.title, is_text=False) for sheet in book.worksheets]


def _worksheet_rows(source: Source, worksheet: Any) -> Iterator[Row]:
    with _workbook_faults(source):
        worksheet.reset_dimensions()  # some programs write a wrong size
        yield from typed_rows(islice(worksheet.iter_rows(values_only=True), MAX_ROWS), first_line=1)


@contextmanager
def _workbook_faults(source: Source) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which hold no data
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl signals a malformed file with many types
        raise InputError(
            f"{source}: this is no xlsx workbook that can be read ({error}). Unpack a zip file first."
        ) from error


# ---- Parquet ----


def open_parquet(source: Source, data: bytes) -> ParquetFile:
    """A Parquet file that is within the limits, not yet read."""
    import pyarrow as pa  # slow to import, and seldom needed
    import pyarrow.parquet as pq

    with parquet_faults(source):
        # With a Python file object in place of its own buffer, pyarrow's threads can abort the interpreter at exit.
        file = pq.ParquetFile(pa.BufferReader(data))
        groups = [file.metadata.row_group(number) for number in range(file.num_row_groups)]
    check_rows(source, file.metadata.num_rows)
    check_bytes(source, sum(group.total_byte_size for group in groups))
    return file


def parquet_faults(source: Source) -> AbstractContextManager[None]:
    """Turns pyarrow's errors into an InputError."""
    import pyarrow as pa

    return blame(f"{source}: this Parquet file cannot be read", pa.ArrowException, OSError)


def _parquet_sheet(source: Source, data: bytes) -> Sheet:
    file = open_parquet(source, data)
    with parquet_faults(source):
        stored = file.read(use_threads=False)
        columns = [column.to_pylist() for column in stored.columns]
    header = ["" if name.startswith("__index") else name for name in stored.column_names]  # pandas' unnamed index
    rows = [header, *zip(*columns, strict=True)]
    return Sheet(partial(typed_rows, rows, first_line=0), is_text=False)
