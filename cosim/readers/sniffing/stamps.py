"""One cell's date, time of day and zone, however they are spelled."""

import re
from functools import lru_cache
from typing import NamedTuple

_MONTHS = (
    "jan|jän|ene|gen",
    "feb|fév|fev",
    "mar|mär|mrz|mrt|maa|mär",
    "apr|avr|abr",
    "ma[yijg]|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aoû|aou|ago",
    "se[pt]",
    "o[cktu]t",
    "nov",
    "de[czs]|déc|dic",
)
OFFSET_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2}
OFFSET_HOURS |= {
    "eet": 2,
    "eest": 3,
    "est": -5,
    "edt": -4,
    "cdt": -5,
    "mst": -7,
    "mdt": -6,
    "pst": -8,
    "pdt": -7,
}
OFFSET_HOURS |= {"aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "jst": 9}
_NAME = r"[^\W\d_]"
_CLOCK = (
    r"(?P<hour>\d{1,2})(?:(?:[:.]| ?h ?)(?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?|(?= ?[ap]\.? ?m))"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|uhr|h)?"
)
_ZONE = (
    rf"(?: ?\(?(?P<word>{'|'.join(OFFSET_HOURS)})?(?: ?(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?\)?)"
    r"(?: ?[\[(]?(?P<zone>[a-z]+/[a-z_/-]+|[a-z]{2,3}t)[\])]?| \([a-z ]+\))?"
)
_DATE = re.compile(
    rf"(?:{_NAME}{{2,}}\.?,? )??(?:(?P<a>\d{{4}}|\d\d?)(?P<mark>[-./])(?P<b>\d\d?)[-./](?P<c>\d{{4}}|\d\d?)(?!\d)\.?"
    rf"|(?P<day>\d\d?)(?:st|nd|rd|th|er|\.)?(?: de |[ /-]?)(?P<month>{_NAME}{{3,}})\.?(?: de |,? |"
    rf"[/-]?)(?P<year>\d{{4}}|\d\d)"
    rf"|(?P<month2>{_NAME}{{3,}})\.? (?P<day2>\d\d?)(?:st|nd|rd|th)?,? (?P<year2>\d{{4}}))"
)
_TIME = re.compile(rf"(?:t|,? ?(?:- |at |um |à |kl\.? )?){_CLOCK}{_ZONE}")
_COMPACT = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:[t _:]?([0-2]\d)([0-5]\d)([0-5]\d)?)?(z|[+-]\d{4})?")
_INTERVAL = re.compile(r"\s+(?:-|–|to|bis)\s+|(?<=:\d\d)[-–](?=\d?\d:\d\d$)|(?<=[\dz])/(?=\d{4}-)")


class Stamp(NamedTuple):
    """A part that is absent is -1. With `order_unknown`, `day` and `month` are the first number and the second."""

    year: int
    month: int
    day: int
    order_unknown: (
        int  # 3 where the year may be first too; 1 where dots suggest that the day is first, and 2 where nothing does
    )
    seconds: float
    offset_minutes: float  # NaN where there is none
    zone: str


def parse_stamp(cell: str, interval: bool = False) -> Stamp | None:
    """With `interval`, a cell that holds a start and an end gives its start."""
    text = " ".join(cell.lower().lstrip("'").split())
    if interval and len(parts := _INTERVAL.split(text)) == 2 and re.search(r"\d[:.]\d\d(?![./\d])", parts[0]):
        return parse_stamp(parts[0]) if parse_stamp(parts[1]) else None
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second, zone = compact.groups()
        text = f"{year}-{month}-{day}" + (f" {hour}:{minute}:{second or '00'}{zone or ''}" if hour else "")
    found = _DATE.match(text)
    date = _date(found[0]) if found else (-1, -1, -1, 0)
    rest = text[found.end() :] if found else text
    time = _time(rest) if rest else (-1.0, float("nan"), "")
    if date is None or time is None or not (found or re.search("[:m]|h ?\\d", text)):  # 8.30 alone is a number
        return None
    return Stamp(*date, *time)


@lru_cache(100_000)
def _date(text: str) -> tuple[int, int, int, int] | None:
    part = _DATE.fullmatch(text) or _DATE.match(text)
    assert part is not None
    if part["a"] and len(part["a"]) == 4:
        return int(part["a"]), int(part["b"]), int(part["c"]), 0
    if part["a"]:
        return (
            (_year(part["c"]), int(part["b"]), int(part["a"]), 1 if part["mark"] == "." else 2 + (len(part["c"]) == 2))
            if len(part["c"]) > 1
            else None
        )
    name = part["month"] or part["month2"]
    month = next((number for number, pattern in enumerate(_MONTHS, 1) if re.match(pattern, name)), None)
    return (_year(part["year"] or part["year2"]), month, int(part["day"] or part["day2"]), 0) if month else None


def _year(text: str) -> int:
    return int(text) + 2000 * (len(text) == 2)


@lru_cache(100_000)
def _time(text: str) -> tuple[float, float, str] | None:
    if not (part := _TIME.fullmatch(text)):
        return None
    hour, minute, second = int(part["hour"]), int(part["minute"] or 0), float((part["second"] or "0").replace(",", "."))
    hour = hour % 12 + 12 * (part["half"] == "p") if part["half"] and hour <= 12 else hour
    if minute > 59 or second >= 61 or 3600 * hour + 60 * minute + second > 86_400:
        return None
    offset = 60.0 * OFFSET_HOURS[part["word"]] if part["word"] else float("nan")
    if part["sign"]:
        offset = (60 * int(part["hours"]) + int(part["minutes"] or 0)) * (-1 if part["sign"] == "-" else 1)
    return 3600 * hour + 60 * minute + second, offset, part["zone"] or ""
