"""What every format is turned into: numbered rows of text cells."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

import pandas as pd

from cosim.config.frozen_table import duration_text
from cosim.rawfiles import Source, check_bytes, composed
from cosim.readers.sniffing import limits

_HALF_A_SECOND = timedelta(milliseconds=500)


class Row(NamedTuple):
    line: int  # or its number as a record
    cells: list[str]  # stripped, and the last is not empty


@dataclass(frozen=True)
class Doubt:
    """What the user must be told of a row, if its sheet is the one that is read."""

    line: int
    text: str
    is_left_out: bool


@dataclass(frozen=True)
class Sheet:
    """One way to read a file: a worksheet, a list of records, or text under one separator."""

    rows: Callable[[], Iterator[Row]]  # starts anew at each call, so that a look at the top costs little
    name: str = ""
    separator: str = ""  # none where numbers are typed
    is_text: bool = True  # whether the file has an encoding
    doubt: Doubt | None = None


def with_plain_spaces(text: str) -> str:
    return text.replace("\N{NO-BREAK SPACE}", " ").replace("\N{NARROW NO-BREAK SPACE}", " ")


def trimmed(cells: Iterable[str]) -> list[str]:
    """The cells without the spaces around them, and without the empty ones at the end."""
    kept = list(map(str.strip, cells))
    while kept and not kept[-1]:
        kept.pop()
    return kept


def typed_rows(source: Source, rows: Iterable[Sequence[object]], first_line: int) -> Iterator[Row]:
    """Rows of numbers, times and texts as rows of text, within the limits. Blank ones are counted, but left out."""
    filled_rows = 0
    widest = 0
    characters = 0  # a workbook stores a repeated text once
    for line, values in enumerate(rows, first_line):
        limits.check_rows(source, line)
        if values and (cells := trimmed(["" if value is None else _as_text(value) for value in values])):
            filled_rows += 1
            widest = max(widest, len(cells))
            length = sum(map(len, cells))
            characters += length
            limits.check_row_length(source, length, line)
            limits.check_columns(source, widest, line)
            limits.check_cells(source, filled_rows * widest)
            check_bytes(source, characters)
            yield Row(line, cells)


def _as_text(value: object) -> str:
    if isinstance(value, str):  # so that a name equals the same name in a text file
        return value if value.isascii() else with_plain_spaces(composed(value))
    if value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, float) and math.isnan(value):
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, datetime):  # a spreadsheet's times are floats, a little off the second
        try:
            value += _HALF_A_SECOND
        except (OverflowError, ValueError):  # the end of all time, as databases write it
            return str(value)
        return value.isoformat(" ", "seconds")
    if isinstance(value, timedelta):
        return duration_text(value)
    return str(value)
