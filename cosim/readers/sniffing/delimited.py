"""CSV and its kin: a sheet for each separator that the text may have."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice
from typing import TYPE_CHECKING

from cosim.errors import InputError, blame
from cosim.rawfiles import Source
from cosim.readers.sniffing import limits
from cosim.readers.sniffing.cut_line import doubt_last_line
from cosim.readers.sniffing.row_kinds import SEPARATORS, has_date, is_data
from cosim.readers.sniffing.sheet import Row, Sheet, trimmed, with_plain_spaces

if TYPE_CHECKING:
    from _csv import Reader

_BLOCK_CHARACTERS = 100_000  # read at a time, since StringIO takes four bytes for each
_LONG_LINE_CHARACTERS = 2000  # such a line is measured at once, and a shorter one when its turn comes
_PADDING = SEPARATORS + " \n"  # all that a blank row holds


def check_lines(source: Source, text: str) -> None:
    """Refuse text with too many lines, or with one that is too long or too wide."""
    row_count = text.count("\n")
    limits.check_rows(source, row_count)
    row = 1
    counted_to = 0
    for start, end in _lines_longer_than(_LONG_LINE_CHARACTERS, text):
        row += text.count("\n", counted_to, start)
        counted_to = start
        limits.check_row_length(source, end - start, row)
        columns = _most_cells(text[start:end])
        limits.check_columns(source, columns, row)
        limits.check_cells(source, row_count * columns, row)


def delimited_sheets(source: Source, text: str) -> list[Sheet]:
    """Of two separators that fit equally well, the earlier wins."""
    text = with_plain_spaces(text)
    filled_end = len(text.rstrip(_PADDING))
    row_count = text.count("\n", 0, filled_end) + 1 - text.count("\n\n", 0, filled_end)
    sheets = []
    for separator in SEPARATORS:
        doubt = doubt_last_line(text, separator)
        end = text.rfind("\n") + 1 if doubt and doubt.is_left_out else len(text)
        rows = partial(_rows, source, text, end, separator, row_count)
        sheets.append(Sheet(rows, separator=separator, doubt=doubt))
    return sheets


# ---- Lines ----


def _lines_longer_than(length: int, text: str) -> Iterator[tuple[int, int]]:
    """Where each begins and ends. Short lines are passed over many at a time."""
    start = 0
    while start + length < len(text):
        end = text.rfind("\n", start, start + length + 1)
        if end < 0:
            end = _line_end(text, start)
            yield start, end
        start = end + 1


def _line_end(text: str, position: int) -> int:
    end = text.find("\n", position)
    return len(text) if end < 0 else end


def _most_cells(line: str) -> int:
    """Under any separator, up to the last filled one."""
    unquoted = re.sub(r'"[^"]*"', "x", line).rstrip(_PADDING)
    return 1 + max(map(unquoted.count, SEPARATORS))


def _blocks(text: str, end: int) -> Iterator[io.StringIO]:
    """The text up to `end`, in pieces of whole lines."""
    start = 0
    while start < end:
        stop = min(_line_end(text, start + _BLOCK_CHARACTERS) + 1, end)
        yield io.StringIO(text[start:stop])
        start = stop


# ---- Rows ----


def _rows(source: Source, text: str, end: int, separator: str, row_count: int) -> Iterator[Row]:
    """Those of the text up to `end`. `row_count` is about how many there are."""
    with blame(f"{source}: it cannot be read, perhaps for a quote that is never closed", csv.Error):
        top = [cells for cells in islice(_reader(text, end, separator), limits.HEAD_ROWS) if any(cells)]
        width = _usual_width(top, separator)
        is_all_quoted = all(len(trimmed(cells)) <= 1 for cells in top)

        reader = _reader(text, end, separator)
        line = 1
        widest = 0
        for cells in reader:
            if reader.line_num > line and _has_swallowed_rows(cells, reader.line_num - line, separator, width):
                raise InputError(f"{source}, row {line}: a quote is never closed.")
            kept = trimmed(cells)
            if len(kept) == 1 and separator in kept[0]:
                inner = _split(cells[0], separator)
                if is_all_quoted or _is_quoted_row(inner, kept[0], separator, width):
                    kept = trimmed(inner)
            if kept and (len(cells) > widest or len(kept) > widest):
                widest = max(len(cells), len(kept))
                limits.check_columns(source, len(kept), line)
                limits.check_cells(source, row_count * widest, line)
            if kept:
                yield Row(line, kept)
            line = reader.line_num + 1


def _reader(text: str, end: int, separator: str) -> "Reader":
    return csv.reader(chain.from_iterable(_blocks(text, end)), delimiter=separator, skipinitialspace=True)


def _split(cell: str, separator: str) -> list[str]:
    """The cells within a cell. A spreadsheet that expects another separator quotes a whole row as one."""
    return next(csv.reader([cell.replace("\n", " ")], delimiter=separator, skipinitialspace=True))


def _usual_width(top: list[list[str]], separator: str) -> int:
    """The commonest number of cells among the rows that have several, or else 1."""
    rows = (_split(cells[0], separator) if len(trimmed(cells)) == 1 else cells for cells in top)
    widths = Counter(len(cells) for cells in rows if len(cells) > 1)
    return max(widths, key=lambda width: (widths[width], width), default=1)


def _is_quoted_row(inner: list[str], cell: str, separator: str, width: int) -> bool:
    """Whether a lone cell is a row of the table, and not a remark that has commas."""
    is_prose = f"{separator} " in cell and not is_data(trimmed(inner))
    return len(inner) == width and not is_prose


def _has_swallowed_rows(cells: list[str], further_lines: int, separator: str, width: int) -> bool:
    """Whether a row of several lines holds rows of the table, and not a long remark."""
    runs_to_the_end = cells[-1].endswith("\n") and cells[-1].count(separator) >= further_lines
    if runs_to_the_end and further_lines > 1:
        return True
    swallowed = (cell for cell in cells if "\n" in cell and cell.count(separator) >= further_lines * (width - 1))
    return width > 1 and any(has_date(trimmed(re.split(f"[{separator}\n]", cell)[: 2 * width])) for cell in swallowed)
