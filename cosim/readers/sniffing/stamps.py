"""One cell's date, time of day and zone, however they are spelled. The patterns see text in lower case."""

import math
import re
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from cosim.readers.sniffing import value_words
from fleets.units import HOURS_PER_DAY, SECONDS_PER_DAY, SECONDS_PER_HOUR, SECONDS_PER_MINUTE

ABSENT = -1
CENTURY = 2000  # of a year that is written with two digits
MINUTES_PER_HOUR = 60
_CACHED_TEXTS = 100_000  # a long file repeats its dates, and its times of day

_LETTER = r"[^\W\d_]"
_WEEKDAY = rf"{_LETTER}{{2,}}\.?,? "  # "wed, "
_IN_NUMBERS = (  # "2024-01-17", "17.01.24", "1/17/2024"
    r"(?P<first>\d{4}|\d\d?)(?P<mark>[-./])(?P<second>\d\d?)[-./](?P<third>\d{4}|\d\d?)(?!\d)\.?"
)
_DAY_THEN_NAME = (  # "17th jan 2024", "17-gen-24", "17 de enero de 2024"
    r"(?P<day>\d\d?)(?:st|nd|rd|th|er|\.)?(?: de |[ /-]?)"
    rf"(?P<month>{_LETTER}{{3,}})\.?(?: de |,? |[/-]?)"
    r"(?P<year>\d{4}|\d\d)"
)
_NAME_THEN_DAY = (  # "jan 17, 2024"
    rf"(?P<us_month>{_LETTER}{{3,}})\.? (?P<us_day>\d\d?)(?:st|nd|rd|th)?,? (?P<us_year>\d{{4}})"
)
_DATE = re.compile(rf"(?:{_WEEKDAY})??(?:{_IN_NUMBERS}|{_DAY_THEN_NAME}|{_NAME_THEN_DAY})")

_DATE_IN_A_TEXT = re.compile(rf"(?<![\d.])(?:{_IN_NUMBERS}|{_DAY_THEN_NAME}|{_NAME_THEN_DAY})(?!\d)")
_CLOCK_FOLLOWS = re.compile(r"[t, -]+\d\d?:\d\d")

_AFTER_THE_DATE = r"(?:t|,? ?(?:- |at |um |à |kl\.? )?)"  # "t", ", ", " um "
_MINUTES = r"(?:[:.]| ?h ?)(?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?"  # ":30", "h30", ".30.15,5"
_BEFORE_AM_OR_PM = r"(?= ?[ap]\.? ?m)"  # "9 pm" needs no minutes
_AFTER_THE_CLOCK = r" ?(?:(?P<half>[ap])\.? ?m\.?|uhr|h)?"  # " p.m.", " uhr"
_CLOCK = rf"(?P<hour>\d{{1,2}})(?:{_MINUTES}|{_BEFORE_AM_OR_PM}){_AFTER_THE_CLOCK}"
_OFFSET = (  # "z", " (cet)", "+01:00", " gmt+1"
    rf" ?\(?(?P<word>{'|'.join(value_words.OFFSET_HOURS)})?"
    r"(?: ?(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?\)?"
)
_ZONE_NAME = r" ?[\[(]?(?P<zone>[a-z]+/[a-z_/-]+|[a-z]{2,3}t|utc)[\])]?"  # "[europe/berlin]", " cst"
_ZONE_REMARK = r" \([a-z ]+\)"  # " (central european time)"
_TIME = re.compile(rf"{_AFTER_THE_DATE}{_CLOCK}{_OFFSET}(?:{_ZONE_NAME}|{_ZONE_REMARK})?")
_SURELY_A_CLOCK = re.compile(r"[:m]|h ?\d")  # "8:30", "8 am" or "8h30", while "8.30" alone is a number

_COMPACT = re.compile(  # "20240117", "20240117t213000z"
    r"(?P<year>(?:19|20)\d\d)(?P<month>0[1-9]|1[0-2])(?P<day>[0-3]\d)"
    r"(?:[t _:]?(?P<hour>[0-2]\d)(?P<minute>[0-5]\d)(?P<second>[0-5]\d)?)?"
    r"(?P<offset>z|[+-]\d{4})?"
)
_INTERVAL_JOINT = re.compile(
    r"\s+(?:-|–|to|bis)\s+"  # "00:00 - 01:00"
    r"|(?<=:\d\d)(?<!:\d\d:\d\d)[-–](?=\d?\d:\d\d$)"  # "00:00-01:00", but "00:00:00-01:00" has an offset
    r"|(?<=[\dz])/(?=\d{4}-)"  # "2024-01-17t00:00z/2024-01-17t01:00z"
)
_WHOLE_HOURS = re.compile(  # after a date: " kl. 00-01", " 7 - 8 uhr", "t08"
    rf"{_AFTER_THE_DATE}(?P<first>\d\d?)h?(?: ?[-–] ?(?P<last>\d\d?))?(?: ?(?:h|uhr))?"
)
_LONGEST_HOUR = 2  # by the clock: "01-03" when it goes forward. Anything longer may be "08-30" for 08:30
_HOLDS_A_CLOCK = re.compile(r"\d[:.]\d\d(?![./\d])")  # "0:00", but not the "7.01" of "17.01.2024"


class Order(IntEnum):
    """How much doubt a date's spelling leaves about which number is which."""

    KNOWN = 0  # 2024-01-02, or 2 Jan 2024
    DOTTED = 1  # 02.01.2024: dots suggest that the day is first
    OPEN = 2  # 02/01/2024: the day or the month is first
    YEAR_OPEN = 3  # 02/01/24: the year may be first too


class Date(NamedTuple):
    """Unless the order is known, `day` is the first number and `month` the second."""

    year: int = ABSENT
    month: int = ABSENT
    day: int = ABSENT
    order: Order = Order.KNOWN


class Time(NamedTuple):
    seconds: float = float(ABSENT)  # since midnight
    offset_minutes: float = math.nan  # ahead of UTC
    zone: str = ""  # a name, as it is written


class Stamp(NamedTuple):
    """The fields of a Date and of a Time side by side, so that a list of stamps makes a DataFrame."""

    year: int
    month: int
    day: int
    order: Order
    seconds: float
    offset_minutes: float
    zone: str

    @property
    def has_date(self) -> bool:
        """False for a time of day alone, whose year is ABSENT, and for a placeholder with the year 0000."""
        return self.year > 0


NO_STAMP = Stamp(*Date(), *Time())


def parse_stamp(cell: str, interval: bool = False) -> Stamp | None:
    """A date, a time of day or both; None for anything else. With `interval`, a start and an end give the start."""
    text = " ".join(cell.lower().lstrip("'").split())  # an apostrophe makes a spreadsheet keep a cell as text
    if interval:
        ends = _INTERVAL_JOINT.split(text)
        if len(ends) == 2 and _HOLDS_A_CLOCK.search(ends[0]):
            start, end = ends
            return parse_stamp(start) if parse_stamp(end) else None
    text = _with_separators(text)

    if found := _DATE.match(text):
        date = _parse_date(found.group())
        rest = text[found.end() :]
        if interval:
            rest = _with_minutes(rest)
    elif _SURELY_A_CLOCK.search(text):
        date = Date()
        rest = text
    else:
        return None
    time = _parse_time(rest) if rest else Time()
    if date is None or time is None:
        return None
    return Stamp(*date, *time)


def dates_in(title: str) -> list[str]:
    """The distinct dates in a text. One with a time of day, as when the file was made, counts only if all have one."""
    text = " ".join(title.lower().split())
    found = [match for match in _DATE_IN_A_TEXT.finditer(text) if _parse_date(match.group())]
    alone = [match for match in found if not _CLOCK_FOLLOWS.match(text, match.end())]
    return list({_parse_date(match.group()): match.group() for match in alone or found}.values())


def month_called(name: str) -> int | None:
    """The number of a month, from its name in lower case."""
    return next((month for month, pattern in enumerate(value_words.MONTHS, 1) if re.match(pattern, name)), None)


def _with_minutes(text: str) -> str:
    """Turns the hour " kl. 07-08" into its start " 07:00", and leaves other spellings as they are."""
    part = _WHOLE_HOURS.fullmatch(text)
    if part is None:
        return text
    length = (int(part["last"] or part["first"]) - int(part["first"])) % HOURS_PER_DAY
    return f" {part['first']}:00" if length <= _LONGEST_HOUR else text


def _with_separators(text: str) -> str:
    """Turns "20240117t2130" into "2024-01-17 21:30:00", and leaves other spellings as they are."""
    part = _COMPACT.fullmatch(text)
    if part is None:
        return text
    date = f"{part['year']}-{part['month']}-{part['day']}"
    if not part["hour"]:
        return date
    return f"{date} {part['hour']}:{part['minute']}:{part['second'] or '00'}{part['offset'] or ''}"


@lru_cache(_CACHED_TEXTS)
def _parse_date(text: str) -> Date | None:
    """`text` is something that `_DATE` has matched."""
    part = _DATE.fullmatch(text) or _DATE.match(text)
    assert part is not None
    if part["first"]:
        return _date_in_numbers(part)
    month = month_called(part["month"] or part["us_month"])
    if month is None:
        return None
    return Date(year=_full_year(part["year"] or part["us_year"]), month=month, day=int(part["day"] or part["us_day"]))


def _date_in_numbers(part: re.Match[str]) -> Date | None:
    first, second, third = part.group("first", "second", "third")
    if len(first) == 4:
        return Date(year=int(first), month=int(second), day=int(third))
    if len(third) == 1:  # too short for a year
        return None
    if part["mark"] == ".":
        order = Order.DOTTED
    elif len(third) == 2:
        order = Order.YEAR_OPEN
    else:
        order = Order.OPEN
    return Date(year=_full_year(third), month=int(second), day=int(first), order=order)


def _full_year(digits: str) -> int:
    return CENTURY + int(digits) if len(digits) == 2 else int(digits)


@lru_cache(_CACHED_TEXTS)
def _parse_time(text: str) -> Time | None:
    part = _TIME.fullmatch(text)
    if part is None:
        return None
    minute = int(part["minute"] or 0)
    second = float((part["second"] or "0").replace(",", "."))
    seconds = SECONDS_PER_HOUR * _hour_of_day(part) + SECONDS_PER_MINUTE * minute + second
    if minute > 59 or second >= 61 or seconds > SECONDS_PER_DAY:  # a leap second and 24:00 are times
        return None
    return Time(seconds, _offset_minutes(part), zone=part["zone"] or "")


def _hour_of_day(part: re.Match[str]) -> int:
    hour = int(part["hour"])
    if not part["half"] or hour > 12:
        return hour
    return hour % 12 + 12 if part["half"] == "p" else hour % 12


def _offset_minutes(part: re.Match[str]) -> float:
    """A number wins over a word, as in "gmt+1"."""
    if part["sign"]:
        minutes = MINUTES_PER_HOUR * int(part["hours"]) + int(part["minutes"] or 0)
        return -minutes if part["sign"] == "-" else minutes
    if part["word"]:
        return float(MINUTES_PER_HOUR * value_words.OFFSET_HOURS[part["word"]])
    return math.nan
