"""Finds where a file's table begins: the sheet or separator, and the row, that look most like a header over data.

To have a new header understood, add its word in `vocabulary.py`. Nothing here needs to change.
"""

import operator
from dataclasses import dataclass, replace
from itertools import dropwhile, islice

from cosim.notes import Kind
from cosim.phrases import count, some, suggest
from cosim.readers.sniffing import vocabulary
from cosim.readers.sniffing.hour_headers import day_columns
from cosim.readers.sniffing.limits import HEAD_ROWS
from cosim.readers.sniffing.matching import says
from cosim.readers.sniffing.numbers import is_number
from cosim.readers.sniffing.row_kinds import count_numbers, filled, has_date, is_data, is_units
from cosim.readers.sniffing.sheet import Sheet
from cosim.readers.sniffing.table import Reading

_CELLS_JUDGED = 100  # of a row's filled ones; enough to tell a header, however wide
_CHARACTERS_JUDGED = 200  # of a cell
_FEWEST_NUMBERS_OF_DATA = 3
_NAMES_LISTED = 50
_ROWS_TRIED_BELOW = 5
_CHARACTERS_QUOTED = 120
_KINDS_OF_COLUMN = (
    (vocabulary.TIME, vocabulary.ARRIVE, *vocabulary.BEGIN),
    (vocabulary.DEPART, *vocabulary.END),
    (vocabulary.ENERGY, vocabulary.PRICE, vocabulary.DISTANCE, vocabulary.RATING),
    vocabulary.VEHICLE,
    (*vocabulary.CHARGER, vocabulary.BUS),
    (vocabulary.CHARGER_COLUMNS["circuit"], vocabulary.CHARGER_COLUMNS["phase"]),  # their cells hold no number
)

_Top = list[list[str]]
"""The cells of a sheet's first rows."""


@dataclass(frozen=True, order=True)
class Score:
    """How much a row looks like a header. An earlier field outweighs all later ones."""

    data_follows: bool
    kinds_named: int = 0  # of `_KINDS_OF_COLUMN`
    rows_that_fit: int = 0
    filled_cells: int = 0

    def rivals(self, other: "Score") -> bool:
        """Whether the two differ only in size, which is no reason to prefer one table to another."""
        return self.data_follows == other.data_follows and self.kinds_named == other.kinds_named


@dataclass(frozen=True)
class HeaderRow:
    sheet: Sheet
    position: int | None  # among the sheet's rows; None if the data begins at once
    score: Score


def find_header(reading: Reading, sheets: list[Sheet], expected: str) -> HeaderRow:
    """`expected` describes the table, for the message if there is none. At a tie the earlier row wins."""
    sheets = _chosen_sheets(reading, sheets)
    tops = [[row.cells for row in islice(sheet.rows(), HEAD_ROWS)] for sheet in sheets]
    candidates = []
    for sheet, top in zip(sheets, tops, strict=True):
        candidates += _candidates(sheet, top)
    if not candidates:
        reading.fail(f"expected {expected}, but {_what_it_holds(tops)}.")

    candidates.sort(key=lambda candidate: candidate.score, reverse=True)
    winner = candidates[0]
    names = dict.fromkeys(other.sheet.name for other in candidates if other.score.rivals(winner.score))
    if len(names) > 1:
        choices = some(list(names), _NAMES_LISTED)
        reading.fail(f"it holds {len(names)} tables. Set {reading.key('sheet')} to one of: {choices}.")
    return _first_of_its_kind(reading, winner, top=tops[sheets.index(winner.sheet)])


def _first_of_its_kind(reading: Reading, header: HeaderRow, top: _Top) -> HeaderRow:
    """The first of a header that is repeated. Rows of data that still stand above it are pointed out."""
    if header.position is None:
        return header
    position = top.index(top[header.position])
    width = len(top[position])
    above = [cells for cells in top[:position] if len(cells) == width > 2 and has_date(cells) and count_numbers(cells)]
    if above:
        reading.note(Kind.LEFT_OUT, f"left out {count(len(above), 'row')} above the header, with dates and numbers.")
    return replace(header, position=position)


def _chosen_sheets(reading: Reading, sheets: list[Sheet]) -> list[Sheet]:
    wanted = reading.keys.sheet
    names = [sheet.name for sheet in sheets]
    if wanted is None or not any(names):
        return sheets
    chosen = [sheet for sheet in sheets if sheet.name.casefold() == wanted.casefold()]
    if not chosen:
        reading.fail(f'it has no sheet "{wanted}". {suggest(wanted, names)}')
    return chosen


def _candidates(sheet: Sheet, top: _Top) -> list[HeaderRow]:
    candidates = []
    if top and has_date(top[0]) and is_data(top[0]):
        candidates.append(HeaderRow(sheet, None, Score(data_follows=True)))
    for position, cells in enumerate(top):
        if score := _score(cells, below=top[position + 1 :]):
            candidates.append(HeaderRow(sheet, position, score))
    return candidates


def _is_like_next_row(cells: list[str], next_cells: list[str]) -> bool:
    """A row with no date is still data if it has several numbers in columns where the next row has."""
    are_numbers = [is_number(cell) for cell in cells[:_CELLS_JUDGED]]
    if sum(are_numbers) < _FEWEST_NUMBERS_OF_DATA or day_columns(cells) or has_date(_judged(next_cells)):
        return False
    return sum(map(operator.and_, are_numbers, map(is_number, next_cells))) >= _FEWEST_NUMBERS_OF_DATA


def _score(cells: list[str], below: _Top) -> Score | None:
    """None for a row that cannot be a header."""
    names = _judged(cells)
    if len(cells) < 2 or has_date(names):
        return None
    if count_numbers(names) > len(names) / 2 and not day_columns(cells):
        return None
    if below and _is_like_next_row(cells, below[0]):
        return None
    kinds_named = sum(any(says(name, *patterns) for name in names) for patterns in _KINDS_OF_COLUMN)
    first_rows = islice(dropwhile(lambda row: is_units(_judged(row)), below), _ROWS_TRIED_BELOW)
    rows_that_fit = sum(len(row) <= len(cells) + 1 and is_data(_judged(row)) for row in first_rows)
    if not rows_that_fit and kinds_named < 2:
        return None
    return Score(
        data_follows=rows_that_fit > 0,
        kinds_named=min(kinds_named, len(names)),
        rows_that_fit=rows_that_fit,
        filled_cells=len(filled(cells)),
    )


def _judged(cells: list[str]) -> list[str]:
    return [cell[:_CHARACTERS_JUDGED] for cell in filled(cells)[:_CELLS_JUDGED]]


def _what_it_holds(tops: list[_Top]) -> str:
    for top in tops:
        if top:
            first_row = " ".join(top[0])
            return f"it begins with {first_row[:_CHARACTERS_QUOTED]!r}"
    return "it is empty"
