"""Headers that count through a day, with a column for each hour, half hour or quarter: 1 to 24, or 00:00 to 23:45."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from cosim.readers.sniffing import vocabulary
from cosim.readers.sniffing.matching import words_of
from cosim.readers.sniffing.stamps import parse_stamp
from fleets.units import HOURS_PER_DAY, SECONDS_PER_DAY, SECONDS_PER_HOUR

_INTERVALS_PER_HOUR = (1, 2, 4, 6, 12)
_FEWEST_COLUMNS = HOURS_PER_DAY - 1
_MOST_COLUMNS = 700  # a value and a flag for every five minutes, and some labels
_LONGEST_HEADER = 60
_IN_BRACKETS = re.compile(r"\s*[(\[][^()\[\]]*[)\]]")  # a unit, or the "(5)" of a header that stands twice
_LABEL = re.compile(
    r"(?P<before>\D*?)"
    r"(?:(?P<clock>\d\d?[:.]\d\d(?::00)?(?: ?[ap]m)?|\d\d? ?[ap]m)|(?P<number>\d{1,3})(?:[.,]0)?)"
    r"(?P<end>h? ?[-–] ?h?\d\d?(?:[:.]\d\d)?)?"
    r"(?: ?[ab*](?![a-z]))?"  # autumn's hours "3a" and "3b"
    r"(?P<after>\D*)"
)


@dataclass(frozen=True)
class DayColumns:
    """The columns of a day, from left to right."""

    positions: list[int]  # among the headers
    slots: list[int]  # how many intervals lie before each, by the clock. A 25th hour lies past the day's end
    is_repeat: list[bool]  # of the hour that autumn repeats
    per_hour: int


class _Label(NamedTuple):
    position: int
    value: float  # a number, or a clock's seconds since midnight
    is_clock: bool
    is_range: bool


def day_columns(headers: list[str]) -> DayColumns | None:
    """None unless some of the headers run from midnight to midnight, but for the hour of a clock change."""
    if not _FEWEST_COLUMNS <= len(headers) <= _MOST_COLUMNS:
        return None
    labels = [label for position, header in enumerate(headers) if (label := _label(position, header))]
    if len(labels) < _FEWEST_COLUMNS or len({label.is_clock for label in labels}) > 1:
        return None
    for per_hour in _INTERVALS_PER_HOUR:
        slots = _slots(labels, per_hour)
        if slots and _covers_a_day(slots, per_hour):
            return DayColumns([label.position for label in labels], slots, _repeats(slots), per_hour)
    return None


def _label(position: int, header: str) -> _Label | None:
    part = _LABEL.fullmatch(_IN_BRACKETS.sub("", header).lower()) if len(header) <= _LONGEST_HEADER else None
    if part is None:
        return None
    words = words_of(f"{part['before']} {part['after']}")
    if not all(re.fullmatch(vocabulary.BESIDE_AN_HOUR, word) for word in words):
        return None
    if part["number"]:
        value = float(part["number"])
    elif clock := parse_stamp(part["clock"].replace(".", ":")):
        value = clock.seconds
    else:
        return None
    return _Label(position, value, bool(part["clock"]), is_range=bool(part["end"]))


def _slots(labels: list[_Label], per_hour: int) -> list[int] | None:
    """Labels that begin at zero mark the starts of their intervals, and others the ends. None if they do not fit."""
    first = labels[0]
    step = SECONDS_PER_HOUR / per_hour if first.is_clock else 1
    values = [label.value for label in labels]
    if any(value % step for value in values):
        return None
    if first.value == 0 or first.is_range:
        return [int(value // step) for value in values]
    if first.is_clock:
        values = [value or SECONDS_PER_DAY for value in values]  # the last ends at 00:00
    return [int(value // step) - 1 for value in values]


def _covers_a_day(slots: list[int], per_hour: int) -> bool:
    per_day = HOURS_PER_DAY * per_hour
    firsts = list(dict.fromkeys(slots))
    has_a_days_length = per_day - per_hour <= len(firsts) <= len(slots) <= per_day + per_hour
    return has_a_days_length and firsts == sorted(firsts) and firsts[0] == 0 and firsts[-1] < per_day + per_hour


def _repeats(slots: list[int]) -> list[bool]:
    return [slot in slots[:position] for position, slot in enumerate(slots)]
