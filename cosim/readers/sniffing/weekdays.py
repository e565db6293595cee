"""The days of the week on which a row holds: "Mon", "Di", "Mon-Fri", "Sat, Sun", "weekend", or a number."""

import re

import pandas as pd

from cosim.readers.sniffing import value_words
from cosim.readers.sniffing.matching import plain
from cosim.readers.sniffing.numbers import is_numeric, read_numbers
from cosim.readers.sniffing.table import Table
from fleets.timetables import WEEK

_FIRST_OF_WEEKEND = 5
_RANGE_MARK = re.compile(r"(?<!\s)\s*(?:-|–| to | bis )\s*")
_LIST_MARK = re.compile(r"\s*[,;/+&]\s*|\s+")
_LARGEST_NUMBER = 7  # weeks are counted from 0 or from 1

Days = tuple[int, ...]
"""With Monday as 0."""


def holds_weekdays(table: Table, header: str) -> bool:
    """Whether most of a column's first cells name days."""
    sample = table.sample(header)
    return sum(bool(_days_named(cell, is_romance=False)) for cell in sample) > len(sample) / 2


def join_ticked_days(table: Table) -> None:
    """Turn a roster's column for each day, with a tick where a row holds, into one column of their names."""
    is_romance = any(plain(header) in value_words.ROMANCE_WEEKDAYS for header in table.headers)
    day_of = {header: _day_named(header, is_romance) for header in table.headers if _holds_ticks(table, header)}
    days = {header: day for header, day in day_of.items() if day is not None}
    if len(set(days.values())) < _FIRST_OF_WEEKEND:
        return
    names = pd.Series("", table.cells.index, object)
    for header, day in days.items():
        is_ticked = table.cells[header].str.lower().isin(value_words.TICKS | value_words.YES)
        names = names.mask(is_ticked, names + " " + WEEK[day])
    first, *_, last = days
    table.cells = table.cells.drop(columns=list(days)).assign(**{f"{first} to {last}": names.str.strip()})


def _holds_ticks(table: Table, header: str) -> bool:
    return all(cell.lower() in value_words.TICKS | value_words.YES | value_words.NO for cell in table.sample(header))


def read_weekdays(table: Table, header: str) -> pd.Series:
    """The `Days` of each row. A row with none is set aside."""
    if is_numeric(table, header):
        days = _days_by_number(table, header)
    else:
        cells = table.cells[header]
        is_romance = any(plain(cell) in value_words.ROMANCE_WEEKDAYS for cell in cells.unique())
        days_of_cell = {cell: _days_named(cell, is_romance) for cell in cells.unique()}
        days = cells.map(days_of_cell.get)
    table.set_aside(days.map(len) == 0, header, "is not a day of the week")
    return days


def _days_by_number(table: Table, header: str) -> pd.Series:
    monday = table.log_keys.monday
    if monday is None:
        key = table.reading.key("monday")
        table.fail(f'"{header}" numbers the days of the week. Set {key} to Monday\'s number: 1, or 2 if Sunday is 1.')

    def days_of(number: float) -> Days:
        return ((int(number) - monday) % len(WEEK),) if number in range(_LARGEST_NUMBER + 1) else ()

    return read_numbers(table, header).map(days_of)


def _days_named(cell: str, is_romance: bool) -> Days:
    """Empty if any part of the cell is no day."""
    if plain(cell) in value_words.WORKING_DAYS:
        return tuple(range(_FIRST_OF_WEEKEND))
    if plain(cell) in value_words.WEEKEND:
        return tuple(range(_FIRST_OF_WEEKEND, len(WEEK)))
    if plain(cell) in value_words.EVERY_DAY:
        return tuple(range(len(WEEK)))

    days: set[int] = set()
    text = _RANGE_MARK.sub("-", cell.lower().replace("-feira", ""))  # Portuguese "segunda-feira" is one day
    for part in _LIST_MARK.split(text):
        first_name, _, last_name = part.partition("-")
        first = _day_named(first_name, is_romance)
        last = _day_named(last_name or first_name, is_romance)
        if first is None or last is None:
            return ()
        days.update((first + ahead) % len(WEEK) for ahead in range((last - first) % len(WEEK) + 1))
    return tuple(sorted(days))


def _day_named(name: str, is_romance: bool) -> int | None:
    """A day's whole name, or its first two letters or more."""
    name = plain(name)
    if name in value_words.SHORT_WEEKDAYS:
        return value_words.SHORT_WEEKDAYS[name][is_romance]
    days = [day for day, names in enumerate(value_words.WEEKDAYS) if any(full.startswith(name) for full in names)]
    return days[0] if len(name) >= 2 and days else None
