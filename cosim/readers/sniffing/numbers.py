"""Numbers as people write them: with either decimal mark, with thousands marks, and with a unit in the cell.

A negative one has a minus before or after it, or stands in brackets as in a ledger.
"""

import re
import unicodedata

import numpy as np
import pandas as pd

from cosim.notes import Kind
from cosim.readers.sniffing import value_words
from cosim.readers.sniffing.matching import words_of
from cosim.readers.sniffing.table import Table
from cosim.readers.sniffing.text_arrays import as_arrow, matches

_THOUSANDS_MARKS = {".": "[, ']", ",": "[. ']"}  # for each decimal mark
_UNIT = re.compile(r"^(?P<before>[€£$])\s*|\s*(?P<after>(?:[^\W\d_]|[€£$%/])+)$")  # "€ 5" or "5 ct/kWh"
_ROWS_SEARCHED_FOR_A_MARK = 2000
_LONGEST_NUMBER = 100  # characters; the search for a unit takes time by the square of a text's length

_ASCII_MARKS = str.maketrans(
    {
        "\N{MINUS SIGN}": "-",
        "\N{RIGHT SINGLE QUOTATION MARK}": "'",
        "\N{FULLWIDTH HYPHEN-MINUS}": "-",
        "\N{FULLWIDTH FULL STOP}": ".",
        "\N{FULLWIDTH COMMA}": ",",
    }
)
_OTHER_DIGIT = re.compile(r"(?![0-9])\d")  # such as a full-width one
_UNIT_ALONE = r"[^\d()+-]*"
_UNSIGNED = r"[^\d()+-]*\d[^()+-]*"  # "12.50", or "$12.50"
_IN_BRACKETS = re.compile(rf"({_UNIT_ALONE})\(({_UNSIGNED})\)({_UNIT_ALONE})")  # "($12.50)", "$(12.50)", "(12,50) €"
_UNIT_AFTER_THE_MINUS = rf"(?<=\d-)[ €£$]{_UNIT_ALONE}"  # "12,50- kWh", but not "22-kW"
_MINUS_BEHIND = re.compile(rf"({_UNSIGNED})-({_UNIT_AFTER_THE_MINUS}|)")  # "12,50-", "12,50 €-"
_DASH_FOR_NO_CENTS = re.compile(r"(?<=\d[.,])[-–]{1,2}(?!\d)")  # "12,-" and "12.--" are twelve, and not negative
_MAY_NEED_RESPELLING = r"[^ -~€£]|\(|-(?:\D|$)"


def _number_pattern(decimal: str) -> str:
    """Matches "-1,234.5", "1234.", ".5" and "1e-3", if the decimal mark is the point."""
    grouped = rf"[1-9]\d{{0,2}}(?:{_THOUSANDS_MARKS[decimal]}\d{{3}})+"
    with_whole_part = rf"(?:\d+|{grouped})(?:[{decimal}]\d*)?"
    only_fraction = rf"[{decimal}]\d+"
    return rf"[+-]?(?:{with_whole_part}|{only_fraction})(?:[eE][+-]?\d+)?"


_NUMBER = {decimal: _number_pattern(decimal) for decimal in ".,"}
_ANY_NUMBER = "|".join(_NUMBER.values())


def read_numbers(table: Table, header: str) -> pd.Series:
    """A column as floats, in the unit that it is written in. NaN where a cell is missing, or is set aside."""
    text = _respelled(table.text(header).dropna())
    if unit := _cell_unit(table, header):
        text = text.str.replace(unit, "", regex=False).str.strip()
        text = text.str.replace(r"^- +", "-", regex=True)  # of "-€ 5"
    if table.has_typed_numbers(header):
        is_clear = ~text.str.contains(",").astype(bool)  # a comma in a text among the floats could be either mark
        numbers = _as_floats(text[is_clear], decimal=".")
    else:
        numbers = _as_floats(text, decimal=table.keys.decimal or _decimal_mark(table, header, text))
    table.set_aside(numbers.reindex(text.index).isna(), header, "is not a number")
    _note_brackets(table, header, numbers)
    return numbers.reindex(table.cells.index)


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark, bare or with a known unit."""
    if len(cell) > _LONGEST_NUMBER:
        return False
    cell = _plainly_spelled(cell).removeprefix("-")  # it may stand before the currency
    if unit := _UNIT.search(cell):
        words = words_of(unit.group())
        if not words or not value_words.UNITS.issuperset(words):
            return False
    return re.fullmatch(_ANY_NUMBER, _UNIT.sub("", cell)) is not None


def is_numeric(table: Table, header: str) -> bool:
    """Whether a column has values, and at least half of its first ones are numbers."""
    sample = table.sample(header)
    return len(sample) > 0 and sum(map(is_number, sample)) >= len(sample) / 2


def unit_text(table: Table, header: str) -> str:
    """All that a column says of its unit: the header, and the unit that the cells repeat."""
    return f"{header} {_cell_unit(table, header)}".strip()


def _cell_unit(table: Table, header: str) -> str:
    """The commonest unit in the first cells, or "" if that is none."""
    units = [_unit_of(cell) for cell in table.sample(header) if is_number(cell)]
    return max(dict.fromkeys(units), key=units.count, default="")


def _unit_of(cell: str) -> str:
    unit = _UNIT.search(_plainly_spelled(cell).removeprefix("-"))
    if unit is None:
        return ""
    return unit["before"] or unit["after"]


def _as_floats(text: pd.Series, decimal: str) -> pd.Series:
    """The cells that are numbers under this decimal mark. One that is too large for a float is NaN."""
    readable = text[matches(text, _NUMBER[decimal])]
    digits = readable.str.replace(_THOUSANDS_MARKS[decimal], "", regex=True).str.replace(",", ".")
    return digits.astype(object).astype(float).replace([np.inf, -np.inf], np.nan)


def _decimal_mark(table: Table, header: str, text: pd.Series) -> str:
    """By the column's own numbers, else by the file's others, else by its separator."""
    marked = text[text.str.contains("[.,]").astype(bool)]
    marked = marked[matches(marked, _ANY_NUMBER)]
    if marked.empty:
        return "."
    if mark := _evident_mark(marked) or _mark_of_the_file(table):
        return mark

    example = marked.iloc[0]
    if table.separator in (",", "") and not marked.str.contains(",").any():
        if table.sheet_name and marked.str.endswith("0").any():  # a workbook's numbers never end so, but its texts may
            overrule = f'{table.reading.key("decimal")} = "," overrules that.'
            table.note(Kind.ASSUMED, f"the point in {header} {example!r} is read as a decimal mark. {overrule}")
        return "."
    if table.separator == ";" and not marked.str.contains(".", regex=False).any():  # the reason for semicolons
        overrule = f'{table.reading.key("decimal")} = "." overrules that.'
        table.note(Kind.READING, f"the comma in {example} is read as a decimal mark. {overrule}")
        return ","
    cause = f"{header} {example!r} may hold a decimal mark or a thousands mark."
    written = "." if "." in example else ","
    other = "," if written == "." else "."
    as_decimals = f'"{written}" for {example.replace(",", ".")}'
    as_thousands = f'"{other}" for {example.replace(written, "")}'
    # Semicolons go with decimal commas, so there a point is more likely to mark thousands.
    choices = [as_thousands, as_decimals] if table.separator == ";" else [as_decimals, as_thousands]
    table.fail(f"{cause} Set {table.reading.key('decimal')} = {', or '.join(choices)}.", marked.index[0])


def _mark_of_the_file(table: Table) -> str | None:
    if not table.separator:  # typed numbers show a point, whatever the texts beside them use
        return None
    cells = table.cells.head(_ROWS_SEARCHED_FOR_A_MARK).stack()
    return _evident_mark(_respelled(cells.reset_index(drop=True)))


def _evident_mark(text: pd.Series) -> str | None:
    """The decimal mark, if some values can be read only one way. Values that disagree are set aside later."""
    fits_point = matches(text, _NUMBER["."])
    fits_comma = matches(text, _NUMBER[","])
    for_point = (fits_point & ~fits_comma).sum()
    for_comma = (fits_comma & ~fits_point).sum()
    if for_point == for_comma == 0:
        return None
    return "." if for_point >= for_comma else ","


def _note_brackets(table: Table, header: str, numbers: pd.Series) -> None:
    """Some tables mean an estimate by them, so the user is told."""
    negative = table.cells[header][numbers.index[numbers < 0]]
    if example := next((cell for cell in negative if "(" in cell), None):
        table.note(Kind.READING, f"a number in brackets, such as {header} {example!r}, is read as negative.")


def _respelled(cells: pd.Series) -> pd.Series:
    """`_plainly_spelled` for a column, as Arrow's strings."""
    text = as_arrow(cells)
    is_odd = text.str.contains(_MAY_NEED_RESPELLING).astype(bool)
    text[is_odd] = as_arrow(cells[is_odd].map(_plainly_spelled))
    return text


def _plainly_spelled(cell: str) -> str:
    """With ASCII's digits and marks, and with the sign in front: "($12.50)" becomes "-$12.50"."""
    if not cell.isascii():
        cell = _OTHER_DIGIT.sub(lambda digit: str(unicodedata.digit(digit.group())), cell.translate(_ASCII_MARKS))
    cell = _DASH_FOR_NO_CENTS.sub("00", cell)
    if negative := _IN_BRACKETS.fullmatch(cell) or _MINUS_BEHIND.fullmatch(cell):
        return "-" + "".join(part.strip() for part in negative.groups())
    return cell
