"""What every format is turned into: numbered rows of text cells."""

import math
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

import pandas as pd

from cosim.config.frozen_table import duration_text
from cosim.errors import InputError
from cosim.rawfiles import Source

MAX_ROWS = 5_000_000
_HALF_A_SECOND = timedelta(milliseconds=500)


class Row(NamedTuple):
    line: int  # or its number as a record
    cells: list[str]  # stripped, and the last is not empty


@dataclass(frozen=True)
class Sheet:
    """One way to read a file: a worksheet, a list of records, or text under one separator."""

    rows: Callable[[], Iterator[Row]]  # starts anew at each call, so that a look at the top costs little
    name: str = ""
    separator: str = ""  # none where numbers are typed
    is_text: bool = True  # whether the file has an encoding


def check_rows(source: Source, rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(
            f"{source}: it has more than {MAX_ROWS:,} rows, which is the limit. Keep the rows that you need."
        )


def trimmed(cells: Iterable[str]) -> list[str]:
    """The cells without the spaces around them, and without the empty ones at the end."""
    kept = list(map(str.strip, cells))
    while kept and not kept[-1]:
        kept.pop()
    return kept


def typed_rows(rows: Iterable[Iterable[object]], first_line: int) -> Iterator[Row]:
    """Rows of numbers, times and texts as rows of text. Blank ones are counted, but left out."""
    for line, values in enumerate(rows, first_line):
        if cells := trimmed(map(_as_text, values)):
            yield Row(line, cells)


def _as_text(value: object) -> str:
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, float) and math.isnan(value):
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, datetime):  # a spreadsheet's times are floats, a little off the second
        return (value + _HALF_A_SECOND).isoformat(" ", "seconds")
    if isinstance(value, timedelta):
        return duration_text(value)
    return unicodedata.normalize("NFC", str(value))  # so that a name equals the same name in a text file
