"""What a row of a file looks like: data, a row of units, or an aside such as a total."""

import re

from cosim.readers.sniffing import vocabulary
from cosim.readers.sniffing.matching import plain, words_of
from cosim.readers.sniffing.numbers import is_number
from cosim.readers.sniffing.stamps import parse_stamp

_SHORTEST_DATE = len("1.1.24")
_TOTAL_LABEL = re.compile(rf"({vocabulary.TOTAL})( [a-z ]*)?")  # "total", "sum of all vehicles"
_TOTAL_LABEL_CELLS = 2  # the label stands in one of a row's first filled cells
_ID = re.compile(r"[\w-]*\d[\w-]*")  # "van-3"


def filled(cells: list[str]) -> list[str]:
    return [cell for cell in cells if cell]


def has_date(cells: list[str]) -> bool:
    stamps = (parse_stamp(cell, interval=True) for cell in cells if len(cell) >= _SHORTEST_DATE)
    return any(stamp is not None and stamp.has_date for stamp in stamps)


def is_data(cells: list[str]) -> bool:
    return len(filled(cells)) > 1 and _has_value(cells)


def is_units(cells: list[str]) -> bool:
    """Whether a row, such as ";;kWh", gives the units of the header above it."""
    if _has_value(cells):
        return False
    return any(vocabulary.UNIT_ROW_WORDS.intersection(words_of(cell)) for cell in cells)


def is_aside(cells: list[str]) -> bool:
    """Whether a row with no date is a total, a comment, or a remark that stands alone.

    The row must have a filled cell, as all do that a `Sheet` gives.
    """
    texts = filled(cells)
    is_total = any(_TOTAL_LABEL.fullmatch(plain(text)) for text in texts[:_TOTAL_LABEL_CELLS])
    is_comment = texts[0].startswith("#")
    is_remark = len(texts) == 1 and not _ID.fullmatch(texts[0])
    return is_total or is_comment or is_remark


def _has_value(cells: list[str]) -> bool:
    return has_date(cells) or any(map(is_number, cells))
