"""Lays out the rows below a header as a table, without the rows that hold no data."""

from itertools import takewhile, zip_longest

import pandas as pd

from cosim.notes import Kind
from cosim.phrases import some
from cosim.readers.sniffing.header_row import HeaderRow
from cosim.readers.sniffing.row_kinds import has_date, is_aside, is_units
from cosim.readers.sniffing.sheet import Row
from cosim.readers.sniffing.table import MOST_LISTED, Reading, Table

_ROWS_SEARCHED_FOR_DATES = 5


def lay_out(reading: Reading, found: HeaderRow) -> Table:
    """The table that begins at a header. A row with too many cells is set aside, and a short one is filled up."""
    rows = list(found.sheet.rows())
    if found.position is None:
        title = ""
        body = _without_asides(reading, rows, header=[])
        header = [""] * max(len(row.cells) for row in body)
    else:
        title = " ".join(cell for row in rows[: found.position] for cell in row.cells)
        written = rows[found.position].cells
        below = rows[found.position + 1 :]
        unit_rows = list(takewhile(lambda row: is_units(row.cells), below))
        body = _without_asides(reading, below[len(unit_rows) :], header=written)
        header = _with_units(written, unit_rows)

    sheet = found.sheet
    cells = _as_frame(body, _distinct_names(header))
    table = Table(reading, cells, title=title, sheet_name=sheet.name, separator=sheet.separator, is_text=sheet.is_text)
    too_long = pd.Series([len(row.cells) > len(header) for row in body], table.cells.index, bool)
    advice = f"put quotes around a value that holds {sheet.separator!r}"
    table.set_aside(too_long, "", f"it has more cells than the header; {advice}")
    return table


def _with_units(header: list[str], unit_rows: list[Row]) -> list[str]:
    """A header such as "Energy" over "(kWh)" becomes "Energy [kWh]"."""
    for row in unit_rows:
        pairs = zip_longest(header, row.cells, fillvalue="")
        header = [f"{name} [{unit.strip('[]()')}]".strip() if unit else name for name, unit in pairs]
    return header


def _without_asides(reading: Reading, body: list[Row], header: list[str]) -> list[Row]:
    is_dated = any(has_date(row.cells) for row in body[:_ROWS_SEARCHED_FOR_DATES])
    kept = []
    skipped_lines = []
    for row in body:
        may_be_aside = is_dated or row is body[-1]  # in a list of names, only the last row can be a total
        if row.cells == header or (may_be_aside and not has_date(row.cells) and is_aside(row.cells)):
            skipped_lines.append(row.line)
        else:
            kept.append(row)
    if skipped_lines:
        text = "skipped as a total, a remark or a repeated header."
        reading.note(Kind.READING, text, row=some(skipped_lines, MOST_LISTED))
    return kept


def _distinct_names(header: list[str]) -> list[str]:
    """An empty name becomes "column 3", and one that stands twice "Energy (3)"."""
    names = [name or f"column {number}" for number, name in enumerate(header, 1)]
    return [f"{name} ({number})" if names.count(name) > 1 else name for number, name in enumerate(names, 1)]


def _as_frame(body: list[Row], header: list[str]) -> pd.DataFrame:
    width = len(header)
    blanks = [""] * width
    cells = [row.cells if len(row.cells) == width else (row.cells + blanks)[:width] for row in body]
    lines = pd.Index([row.line for row in body], dtype=int)
    return pd.DataFrame(cells, index=lines, columns=header, dtype=object)
