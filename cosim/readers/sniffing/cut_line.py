"""Whether a download was cut in the last line of a CSV file.

Many whole files lack the last line end too, so the line is compared with those above it.
"""

import csv
import re

from cosim.readers.sniffing.row_kinds import is_aside
from cosim.readers.sniffing.sheet import Doubt, trimmed

_LINES_COMPARED = 50
_LINES_OF_A_PROGRAM = 10  # so many lines of one form were not typed by hand
_WHOLE_PART = re.compile(r"^-?\d+(?=[.,]\d*$|$)")


def doubt_last_line(text: str, separator: str) -> Doubt | None:
    """None if there is no sign of a cut."""
    if text.endswith("\n"):
        return None
    *above, last = _last_lines(text)
    try:
        rows = [cells for cells in csv.reader(above, delimiter=separator) if any(cells)]
        cells = next(csv.reader([last + "\n"], delimiter=separator))
    except csv.Error:  # reading the rows will report it
        return None
    if not rows or not trimmed(cells):
        return None

    width = len(rows[-1])
    like_rows = [row for row in rows if len(row) == width]
    is_regular = len(like_rows) == len(rows) >= _LINES_OF_A_PROGRAM
    ends_in_a_quote = cells[-1].endswith("\n") and text.count('"') % 2 == 1
    if not ends_in_a_quote and (len(cells) > width or is_aside(trimmed(cells), is_dated=True)):
        return None
    if ends_in_a_quote:
        return _left_out(text)

    column = [row[len(cells) - 1] for row in like_rows]
    ends_in_a_value = _is_beginning(cells[-1], column)
    if len(cells) < width:
        return _left_out(text) if is_regular or ends_in_a_value else _kept(text)
    is_of_one_form = len({_form(cell) for cell in column[1:]}) == 1  # the first may be the header
    return _kept(text) if is_regular and is_of_one_form and ends_in_a_value else None


def _left_out(text: str) -> Doubt:
    return Doubt(text.count("\n") + 1, "the file is cut short within this row, which is left out.", is_left_out=True)


def _kept(text: str) -> Doubt:
    cause = "this last row is shorter than the others, and is read as it stands. Check that the file is not cut short."
    return Doubt(text.count("\n") + 1, cause, is_left_out=False)


def _last_lines(text: str) -> list[str]:
    start = len(text)
    for _ in range(_LINES_COMPARED):
        start = text.rfind("\n", 0, max(start, 0))
    return text[start + 1 :].split("\n")


def _is_beginning(cell: str, column: list[str]) -> bool:
    """Whether a cell has the form of no other in its column, but that of the beginning of one."""
    form = _form(cell)
    forms = set(map(_form, column))
    return form not in forms and any(other.startswith(form) for other in forms)


def _form(cell: str) -> str:
    """A cell without its digits' values: "12.50" and "7.25" are both "0.00"."""
    return re.sub(r"\d", "0", _WHOLE_PART.sub("0", cell.strip()))
