"""The tables of an HTML page, which many portals export under the name xls, as sheets.

A cell that spans columns stands in the first of them. One that spans rows, as a date beside its hours, stands in each.
"""

import re
from dataclasses import dataclass, field
from functools import partial
from html.parser import HTMLParser
from itertools import chain

from cosim.errors import InputError
from cosim.notes import Kind
from cosim.rawfiles import Source
from cosim.readers.sniffing import limits
from cosim.readers.sniffing.sheet import Sheet, typed_rows
from cosim.readers.sniffing.table import Reading

_SEPARATOR = "<td>"  # as in CSV, a number is text, whose decimal mark must be found out
_SPANS = [  # apart, since a search that ignores case is much slower
    re.compile(rf"{end}=[\"']?(\d{{1,18}})(?:[^<>]{{0,200}}?{end}=[\"']?(\d{{1,18}}))?") for end in ("pan", "PAN")
]
_SPAN = re.compile(r"\s*(\d{1,18})")
_BREAKS = {"br", "p", "div", "li"}
_UNSEEN = {"script", "style", "sup"}  # a footnote's number would pass for a digit
_ROW_GROUPS = {"thead", "tbody", "tfoot"}


def html_sheets(reading: Reading, text: str) -> list[Sheet]:
    source = reading.source
    _check_size(source, text)
    page = _Page(source)
    try:
        page.feed(text)
    except InputError:
        raise
    except (AssertionError, ValueError) as error:  # for a malformed declaration or character
        reading.fail(f"this HTML cannot be read: {error}")
    if not page.tables:
        reading.fail("this is a web page with no table. Download the data again, or save it as xlsx or CSV.")
    if any(table.cells is not None for table in page.open_tables):
        reading.note(Kind.LEFT_OUT, "the page is cut short within a row, which is left out.")
    elif page.open_tables:
        reading.note(Kind.ASSUMED, "its table is never closed. Check that the file is not cut short.")

    names = [f"table {number}" for number in range(1, len(page.tables) + 1)] if len(page.tables) > 1 else [""]
    return [
        Sheet(partial(typed_rows, source, table.rows, first_line=1), name, _SEPARATOR)
        for table, name in zip(page.tables, names, strict=True)
    ]


def _check_size(source: Source, text: str) -> None:
    """By counting tags, which is much quicker than parsing them."""
    limits.check_rows(source, text.count("<tr") + text.count("<TR"))
    cells = sum(map(text.count, ("<td", "<TD", "<th", "<TH")))
    limits.check_cells(source, cells)
    for spans in chain.from_iterable(pattern.finditer(text) for pattern in _SPANS):
        cells += int(spans[1]) * int(spans[2] or 1) - 1
        limits.check_cells(source, cells)


@dataclass
class _Cell:
    columns: int
    rows: int
    pieces: list[str] = field(default_factory=list)


class _Table:
    """Takes cells in the order of the page. A cell or a row ends where the next begins, as end tags are optional."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.rows: list[list[str]] = []
        self.cells: list[str] | None = None  # of the open row
        self.cell: _Cell | None = None  # the open one
        self.hanging: dict[int, tuple[str, int]] = {}  # by column, a text from above and the last row that it spans

    def start_cell(self, cell: _Cell) -> None:
        self.end_cell()
        self.cell = cell
        if self.cells is None:
            self.cells = []

    def end_cell(self) -> None:
        if self.cell is None or self.cells is None:
            return
        while (text := self._from_above(len(self.cells))) is not None:
            self.cells.append(text)
        limits.check_columns(self.source, len(self.cells) + self.cell.columns, row=len(self.rows) + 1)
        texts = [" ".join("".join(self.cell.pieces).split()), *[""] * (self.cell.columns - 1)]
        if self.cell.rows > 1:
            last_row = len(self.rows) + self.cell.rows - 1
            self.hanging |= {column: (text, last_row) for column, text in enumerate(texts, len(self.cells))}
        self.cells += texts
        self.cell = None

    def end_row(self) -> None:
        self.end_cell()
        if self.cells is None:
            return
        width = max(self.hanging, default=-1) + 1
        self.cells += [self._from_above(column) or "" for column in range(len(self.cells), width)]
        self.rows.append(self.cells)
        self.cells = None
        self.hanging = {column: span for column, span in self.hanging.items() if span[1] >= len(self.rows)}

    def _from_above(self, column: int) -> str | None:
        return self.hanging[column][0] if column in self.hanging else None


class _Page(HTMLParser):
    def __init__(self, source: Source) -> None:
        super().__init__()
        self.source = source
        self.tables: list[_Table] = []
        self.open_tables: list[_Table] = []
        self.is_unseen = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.tables.append(_Table(self.source))
            self.open_tables.append(self.tables[-1])
            limits.check_tables(self.source, len(self.tables))
            limits.check_depth(self.source, len(self.open_tables))
        elif tag in _UNSEEN:
            self.is_unseen = True
        elif tag in _BREAKS:
            self.handle_data(" ")
        elif tag == "tr" and self.open_tables:
            self.open_tables[-1].end_row()
            self.open_tables[-1].cells = []
        elif tag in ("td", "th") and self.open_tables:
            given = dict(attrs)
            self.open_tables[-1].start_cell(_Cell(_span(given.get("colspan")), _span(given.get("rowspan"))))
            self.is_unseen = False

    def handle_endtag(self, tag: str) -> None:
        if tag in _UNSEEN:
            self.is_unseen = False
        elif not self.open_tables:
            return
        elif tag in ("td", "th"):
            self.open_tables[-1].end_cell()
        elif tag == "tr":
            self.open_tables[-1].end_row()
        elif tag in _ROW_GROUPS:
            self.open_tables[-1].end_row()
            self.open_tables[-1].hanging.clear()
        elif tag == "table":
            self.open_tables.pop().end_row()

    def handle_data(self, data: str) -> None:
        if self.open_tables and not self.is_unseen and (cell := self.open_tables[-1].cell):
            limits.check_row_length(self.source, len(data), row=len(self.open_tables[-1].rows) + 1)
            cell.pieces.append(data)


def _span(attribute: str | None) -> int:
    digits = _SPAN.match(attribute or "")
    return max(int(digits[1]), 1) if digits else 1
