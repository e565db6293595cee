"""Lays out the rows below a header as a table, without the rows that hold no data."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import chain, islice, pairwise, takewhile, zip_longest

import numpy as np
import pandas as pd

from cosim.notes import Kind
from cosim.phrases import some
from cosim.readers.sniffing.header_row import HeaderRow
from cosim.readers.sniffing.row_kinds import has_date, is_aside, is_units
from cosim.readers.sniffing.sheet import Row
from cosim.readers.sniffing.table import MOST_LISTED, Reading, Table

_ROWS_SEARCHED_FOR_DATES = 5
_DIGITS_TO_ONES = bytes.maketrans(b"23456789", b"11111111")  # a zero stays, since the year 0000 is no date
_CACHED_SPELLINGS = 20_000
_TEXTS_REMEMBERED = 100_000  # well above the vehicles, drivers and places of a fleet


def lay_out(reading: Reading, found: HeaderRow) -> Table:
    """The table that begins at a header. A row with too many cells is set aside, and a short one is filled up.

    The rows pass one at a time: a million of them, kept as lists, would keep the garbage collector busy.
    """
    sheet = found.sheet
    rows = sheet.rows()
    skipped_lines: list[int] = []
    if found.position is None:
        title = ""
        written: list[str] = []
        header = [""] * max(len(row.cells) for row in _without_asides(sheet.rows(), written, skipped_lines=[]))
    else:
        title = " ".join(cell for row in islice(rows, found.position) for cell in row.cells)
        written = next(rows).cells
        below = islice(sheet.rows(), found.position + 1, None)
        unit_rows = list(takewhile(lambda row: is_units(row.cells), below))
        rows = islice(rows, len(unit_rows), None)
        header = _with_units(written, unit_rows)

    cells, too_long = _as_frame(_without_asides(rows, written, skipped_lines), _distinct_names(header))
    if skipped_lines:
        text = "skipped as a total, a remark or a repeated header."
        reading.note(Kind.READING, text, row=some(skipped_lines, MOST_LISTED))
    table = Table(reading, cells, title=title, sheet_name=sheet.name, separator=sheet.separator, is_text=sheet.is_text)
    advice = f"; put quotes around a value that holds {sheet.separator!r}" if len(sheet.separator) == 1 else ""
    table.set_aside(too_long, "", f"it has more cells than the header{advice}")
    return table


def _with_units(header: list[str], unit_rows: list[Row]) -> list[str]:
    """A header such as "Energy" over "(kWh)" becomes "Energy [kWh]"."""
    for row in unit_rows:
        pairs = zip_longest(header, row.cells, fillvalue="")
        header = [f"{name} [{unit.strip('[]()')}]".strip() if unit else name for name, unit in pairs]
    return header


def _without_asides(rows: Iterator[Row], header: list[str], skipped_lines: list[int]) -> Iterator[Row]:
    """The rows of data. The lines of the others are added to `skipped_lines`."""
    first_rows = list(islice(rows, _ROWS_SEARCHED_FOR_DATES))
    date_position = _date_position(first_rows)
    is_dated = date_position is not None
    end = Row(line=0, cells=[])
    for row, following in pairwise(chain(first_rows, rows, [end])):
        is_last = following is end  # in a list of names, only that row can be a total
        may_be_aside = is_last if date_position is None else not _has_date_at(row.cells, date_position)
        if row.cells == header or (may_be_aside and is_aside(row.cells, is_dated) and not has_date(row.cells)):
            skipped_lines.append(row.line)
        else:
            yield row


def _date_position(rows: list[Row]) -> int | None:
    """Where the first date stands in its row."""
    positions = (position for row in rows for position, cell in enumerate(row.cells) if has_date([cell]))
    return next(positions, None)


def _has_date_at(cells: list[str], position: int) -> bool:
    """A quick look, which goes by the cell's spelling: a long log has many stamps, but few ways to spell them."""
    if position >= len(cells):
        return False
    return _spells_a_date(cells[position].encode(errors="replace").translate(_DIGITS_TO_ONES))


@lru_cache(_CACHED_SPELLINGS)
def _spells_a_date(spelling: bytes) -> bool:
    return has_date([spelling.decode()])


def _distinct_names(header: list[str]) -> list[str]:
    """An empty name becomes "column 3", and one that stands twice "Energy (3)"."""
    names = [name or f"column {number}" for number, name in enumerate(header, 1)]
    counts = Counter(names)
    return [f"{name} ({number})" if counts[name] > 1 else name for number, name in enumerate(names, 1)]


def _as_frame(body: Iterable[Row], header: list[str]) -> tuple[pd.DataFrame, pd.Series]:
    """The cells by their lines, and for each line whether cells were cut off."""
    width = len(header)
    blanks = [""] * width
    cells: list[str] = []
    seen: dict[str, str] = {}  # so that the names which a log repeats take their memory once
    lines = []
    is_too_long = []
    for row in body:
        fitted = row.cells if len(row.cells) == width else (row.cells + blanks)[:width]
        cells += map(seen.setdefault, fitted, fitted)
        if len(seen) > _TEXTS_REMEMBERED:
            seen.clear()
        lines.append(row.line)
        is_too_long.append(len(row.cells) > width)
    index = pd.Index(np.array(lines, int))
    grid = np.fromiter(cells, object, len(cells)).reshape(len(lines), width)
    return pd.DataFrame(grid, index, header, dtype=object), pd.Series(is_too_long, index, bool)
