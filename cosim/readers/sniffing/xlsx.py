"""An xlsx workbook as sheets. Its XML is measured first, since that takes a fraction of the time that reading does."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from cosim.errors import InputError
from cosim.rawfiles import Source, check_bytes
from cosim.readers.sniffing import limits
from cosim.readers.sniffing.sheet import Row, Sheet, typed_rows

_MOST_XML_BYTES = 20_000_000  # of a part that is held in memory at once: a row, a text, or the styles
_BLOCK_BYTES = 4_000_000
_WORKSHEET = re.compile(r"worksheets/[^/]+\.xml$")
_SHARED_TEXTS = re.compile(r"(?i)sharedstrings\.xml$")
_READ_WHOLE = re.compile(r"(styles|workbook|Types\]|core|custom|theme1)\.xml$|workbook\.xml\.rels$")
_ROW_START = re.compile(rb"<(?:\w+:)?row[ >/]")
_TEXT_START = re.compile(rb"<(?:\w+:)?si[ >/]")
_LAST_FILLED_CELL = re.compile(rb'(?s).*<(?:\w+:)?c [^<>]*?\br="([A-Z]{1,3})(\d{1,10})"[^<>/]*>\s*<(?!/)')


def xlsx_sheets(source: Source, data: bytes) -> list[Sheet]:
    import openpyxl  # slow to import, and seldom needed

    with workbook_faults(source, "xlsx", "Unpack a zip file first."):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _check_size(source, archive)
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        return [Sheet(partial(_rows, source, sheet), sheet.title, is_text=False) for sheet in book.worksheets]


@contextmanager
def workbook_faults(source: Source, form: str, advice: str) -> Iterator[None]:
    """Turns whatever a library raises for a malformed workbook into an InputError."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which hold no data
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # they signal it with many types
        raise InputError(f"{source}: this is no {form} workbook that can be read ({error}). {advice}") from error


def guarded_rows(source: Source, form: str, advice: str, rows: Iterator[Row]) -> Iterator[Row]:
    """The rows under `workbook_faults`, which is left before each is given: it would mute the caller's warnings too."""
    while True:
        with workbook_faults(source, form, advice):
            row = next(rows, None)
        if row is None:
            return
        yield row


def _rows(source: Source, worksheet: Any) -> Iterator[Row]:
    worksheet.reset_dimensions()  # some programs write a wrong size
    values = map(_up_to_last_value, worksheet.iter_rows(values_only=True))
    return guarded_rows(source, "xlsx", "Save it again.", typed_rows(source, values, first_line=1))


def _up_to_last_value(values: Sequence[object]) -> Sequence[object]:
    """A row that was coloured as a whole may end in thousands of empty cells."""
    if not values or values[-1] is not None:
        return values
    left = len(values) - values.count(None)
    end = 0
    while left:
        left -= values[end] is not None
        end += 1
    return values[:end]


# ---- Size ----


def _check_size(source: Source, archive: zipfile.ZipFile) -> None:
    parts = archive.infolist()
    check_bytes(source, sum(part.file_size for part in parts))
    worksheets = [part for part in parts if _WORKSHEET.search(part.filename)]
    limits.check_tables(source, len(worksheets))
    for part in parts:
        if _READ_WHOLE.search(part.filename):
            _check_xml_bytes(source, part.file_size)
        elif _SHARED_TEXTS.search(part.filename):
            _check_count(source, _elements(source, archive, part, _TEXT_START), "different texts")
    for part in worksheets:
        _check_count(source, _elements(source, archive, part, _ROW_START), "rows")
        _check_widths(source, _elements(source, archive, part, _ROW_START))


def _elements(
    source: Source, archive: zipfile.ZipFile, part: zipfile.ZipInfo, start: re.Pattern[bytes]
) -> Iterator[list[bytes]]:
    """The XML from each `start` up to the next, many at a time."""
    rest = b""
    with archive.open(part) as xml:
        while block := xml.read(_BLOCK_BYTES):
            *whole, rest = start.split(rest + block)
            _check_xml_bytes(source, len(rest))
            yield whole
    yield [rest]


def _check_xml_bytes(source: Source, size_bytes: int) -> None:
    if size_bytes > _MOST_XML_BYTES:
        excess = f"{_MOST_XML_BYTES / 1e6:.0f} MB of XML in one row, or besides its rows"
        limits.refuse(source, excess, "Save the table as CSV.")


def _check_count(source: Source, blocks: Iterator[list[bytes]], noun: str) -> None:
    count = 0
    for elements in blocks:
        count += len(elements)
        if count > limits.MAX_ROWS + limits.HEAD_ROWS:
            limits.refuse(source, f"{limits.MAX_ROWS:,} {noun}", "Keep the rows that you need.")


def _check_widths(source: Source, blocks: Iterator[list[bytes]]) -> None:
    from openpyxl.utils import column_index_from_string

    filled_rows = 0
    widest = 0
    cells = 0  # those too that are empty, or have no address
    for rows in blocks:
        for xml in rows:
            if last := _LAST_FILLED_CELL.match(xml):
                filled_rows += 1
                widest = max(widest, column_index_from_string(last[1].decode()))
                limits.check_columns(source, widest, row=int(last[2]))
        cells += sum(map(b"".join(rows).count, (b"<c ", b"<c>", b"<c/")))
        limits.check_cells(source, max(cells, filled_rows * widest))
