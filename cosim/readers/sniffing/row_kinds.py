"""What a row of a file looks like: data, a row of units, or an aside such as a total."""

import re

from cosim.readers.sniffing import value_words
from cosim.readers.sniffing.matching import plain, words_of
from cosim.readers.sniffing.numbers import is_number
from cosim.readers.sniffing.stamps import parse_stamp

SEPARATORS = ";\t,|"
_SHORTEST_DATE = len("1.1.24")
_TOTAL_LABEL = re.compile(rf"({value_words.TOTAL})( [a-z ]*)?")  # "total", "sum of all vehicles"
_TOTAL_LABEL_CELLS = 2  # the label stands in one of a row's first filled cells
_ID = re.compile(r"(?=.*\d)[\w-]+")  # "van-3"
_LONGEST_VALUE = 100  # characters of two dates in words
_TIME_IN_DIGITS = re.compile(r"\d:\d\d|\d[-./]\d\d?[-./]\d")  # even one that does not exist
_TAGGED_NAME = re.compile(r"#[\w/!-]+")  # "#12", or a spreadsheet's "#N/A"
_FIGURES_IN_A_ROW = 0.75  # the least share of a row's words that have digits; a sentence has fewer


def filled(cells: list[str]) -> list[str]:
    return [cell for cell in cells if cell]


def has_date(cells: list[str]) -> bool:
    stamps = (parse_stamp(cell, interval=True) for cell in cells if _SHORTEST_DATE <= len(cell) <= _LONGEST_VALUE)
    return any(stamp is not None and stamp.has_date for stamp in stamps)


def is_data(cells: list[str]) -> bool:
    return len(filled(cells)) > 1 and _has_value(cells)


def is_units(cells: list[str]) -> bool:
    """Whether a row, such as ";;kWh", gives the units of the header above it."""
    if _has_value(cells):
        return False
    if all(cell.strip("[]()") in ("", "-", "–") for cell in cells):  # no column has a unit
        return True
    return any(value_words.UNIT_ROW_WORDS.intersection(words_of(cell)) for cell in cells)


def is_aside(cells: list[str], is_dated: bool = True) -> bool:
    """Whether a row with no date is a total, a comment, or a remark that stands alone. What may be data is not.

    The row must have a filled cell, as all do that a `Sheet` gives. `is_dated` is whether the rows of data have dates.
    """
    texts = filled(cells)
    if len(texts) == 1:
        return texts[0].startswith("#") or not (_ID.fullmatch(texts[0]) or _may_be_a_row(texts[0]))
    if texts[0].startswith("#"):
        return not (_TAGGED_NAME.fullmatch(texts[0]) and _has_value(texts))
    totals = (_TOTAL_LABEL.fullmatch(plain(text[:_LONGEST_VALUE])) for text in texts[:_TOTAL_LABEL_CELLS])
    labels = [total[1] for total in totals if total]
    if labels and re.fullmatch(value_words.TOTAL_OR_NAME, labels[0]):
        return is_dated and sum(bool(_TIME_IN_DIGITS.search(text)) for text in texts) < 2  # one may be a duration
    return bool(labels)


def count_numbers(cells: list[str]) -> int:
    return sum(map(is_number, cells))


def _may_be_a_row(text: str) -> bool:
    """Whether a lone cell holds a row's values, with other marks between them than the file's."""
    if not _TIME_IN_DIGITS.search(text):
        return False
    for separator in SEPARATORS:
        pieces = [piece.strip(' "') for piece in text.split(separator)]
        if len(pieces) > 1 and count_numbers(pieces) and any(map(_is_time, pieces)):
            return True
    words = [word for word in text.split() if word != "-"]
    figures = sum(any(map(str.isdigit, word)) for word in words)
    return figures >= _FIGURES_IN_A_ROW * len(words) and count_numbers(words) > 0


def _is_time(text: str) -> bool:
    return len(text) <= _LONGEST_VALUE and parse_stamp(text, interval=True) is not None


def _has_value(cells: list[str]) -> bool:
    return has_date(cells) or any(map(is_number, cells))
