"""Tables that list every spell of a vehicle's day, and mark each as on or off duty, or as driving or parked."""

import pandas as pd

from cosim.readers.sniffing import value_words, vocabulary
from cosim.readers.sniffing.matching import says, words_of
from cosim.readers.sniffing.table import Table

_MOST_DISTANCE_OFF_DUTY = 0.1  # as a share of a trip's: a parked vehicle is only moved about the yard


def marks_duty(table: Table, header: str, distances: pd.Series | None) -> bool:
    """Whether a column tells the rows that are driven from the others. The `distances` of some rows bear that out."""
    says_which_way = _says_which_way(header)
    first_marks = [_is_driven(cell, header, says_which_way) for cell in table.sample(header)]
    if first_marks.count(None) >= len(first_marks) / 2:
        return False
    marks = _marks(table, header, says_which_way)
    is_on = marks.eq(True)
    is_off = marks.eq(False)
    if not is_off.any():
        return False
    if says_which_way:
        return True
    if not is_on.any():
        return False
    if distances is not None:
        distances = distances.fillna(0)
        return bool(distances[is_off].mean() < _MOST_DISTANCE_OFF_DUTY * distances[is_on].mean())
    words = {word for cell in table.cells[header][is_on].unique() for word in words_of(cell)}
    return says(header, vocabulary.SHIFT) or not words.isdisjoint(value_words.SURELY_DRIVEN)


def _says_which_way(header: str) -> bool:
    """Whether a header, such as "on_shift", shows what its 0 and 1 mean."""
    return says(header, vocabulary.ON_DUTY, vocabulary.OFF_DUTY)


def read_off_duty(table: Table, header: str) -> pd.Series:
    """For each row, whether it is marked as not driven. One whose mark is unknown is set aside."""
    marks = _marks(table, header, takes_yes_and_no=True)
    table.set_aside(marks.isna(), header, 'is no mark of duty, such as "on" or "off"')
    return marks.eq(False)


def _marks(table: Table, header: str, takes_yes_and_no: bool) -> pd.Series:
    cells = table.cells[header]
    return cells.map({cell: _is_driven(cell, header, takes_yes_and_no) for cell in cells.unique()})


def _is_driven(cell: str, header: str, takes_yes_and_no: bool) -> bool | None:
    """None for a cell that does not say."""
    if value_words.NOT_DRIVING.intersection(words_of(cell)):
        return False
    if value_words.DRIVEN.intersection(words_of(cell)):
        return True
    if takes_yes_and_no and cell.lower() in value_words.YES | value_words.NO:
        return (cell.lower() in value_words.YES) != says(header, vocabulary.OFF_DUTY)
    return None
