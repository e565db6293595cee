"""Tables that list every spell of a vehicle's day, and mark each as on or off duty, or as driving or parked."""

import pandas as pd

from cosim.readers.sniffing import vocabulary
from cosim.readers.sniffing.matching import says, words_of
from cosim.readers.sniffing.table import Table


def marks_duty(table: Table, header: str) -> bool:
    """Whether a column tells the rows that are driven from the others."""
    if not says(header, vocabulary.DUTY, vocabulary.ON_DUTY, vocabulary.OFF_DUTY):
        return False
    marks = [_is_driven(cell, header, _says_which_way(header)) for cell in table.sample(header)]
    return True in marks and False in marks and marks.count(None) < len(marks) / 2


def _says_which_way(header: str) -> bool:
    """Whether a header, such as "on_shift", shows what its 0 and 1 mean."""
    return says(header, vocabulary.ON_DUTY, vocabulary.OFF_DUTY)


def read_off_duty(table: Table, header: str) -> pd.Series:
    """For each row, whether it is marked as not driven. One whose mark is unknown is set aside."""
    cells = table.cells[header]
    marks = cells.map({cell: _is_driven(cell, header, takes_yes_and_no=True) for cell in cells.unique()})
    table.set_aside(marks.isna(), header, 'is no mark of duty, such as "on" or "off"')
    return marks.eq(False)


def _is_driven(cell: str, header: str, takes_yes_and_no: bool) -> bool | None:
    """None for a cell that does not say."""
    if vocabulary.NOT_DRIVING.intersection(words_of(cell)):
        return False
    if vocabulary.DRIVEN.intersection(words_of(cell)):
        return True
    if takes_yes_and_no and cell.lower() in vocabulary.YES | vocabulary.NO:
        return (cell.lower() in vocabulary.YES) != says(header, vocabulary.OFF_DUTY)
    return None
