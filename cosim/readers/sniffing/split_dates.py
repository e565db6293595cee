"""Mends times that are spread out: over columns for year, month and day, or with a date on only a day's first row.

Afterwards the table has plain columns of dates and of clocks, so that no reader needs to know of either form.
"""

import re
from dataclasses import replace

import pandas as pd

from cosim.config.section import SeriesKeys
from cosim.notes import Kind
from cosim.phrases import count, listed
from cosim.readers.sniffing import vocabulary
from cosim.readers.sniffing.datetimes import Holds, times_held
from cosim.readers.sniffing.matching import not_saying, plain, saying, says, without
from cosim.readers.sniffing.named_columns import headers_called
from cosim.readers.sniffing.stamps import CENTURY, MINUTES_PER_HOUR, month_called
from cosim.readers.sniffing.table import Table
from fleets.units import HOURS_PER_DAY

_DATE = ("year", "month", "day")
_CLOCK = ("hour", "minute", "second")
_ENDS_OF_A_ROW = ((vocabulary.ARRIVE,), (vocabulary.DEPART,), vocabulary.BEGIN, vocabulary.END)
_IN_BRACKETS = re.compile(r"(?<!\s)\s*[(\[][^()\[\]]*[)\]]")
_WHOLE_NUMBER = re.compile(r"(\d{1,4})(?:[.,]0*)?")
_ROWS_SEARCHED_FOR_BLANKS = 1000
_FEWEST_BLANK_DATES_SHARE = 0.25  # with fewer, they are more likely missing than left out on purpose

_Parts = dict[str, str]
"""For some of `vocabulary.TIME_PARTS`, the header of its column."""


def fill_dates_down(table: Table) -> None:
    """Give each row its date, where a table with times of day writes each date only once."""
    top = table.cells.head(_ROWS_SEARCHED_FOR_BLANKS)
    is_blank = top == ""
    if top.empty or not is_blank.any(axis=None):
        return
    gappy = top.columns[~is_blank.iloc[0] & (is_blank.mean() >= _FEWEST_BLANK_DATES_SHARE)]
    headers = [header for header in gappy if times_held(table, header) is Holds.DATES]
    if not headers or _holding(table, Holds.DATES, Holds.STAMPS) != headers[:1] or not _has_times_of_day(table):
        return
    dates = table.cells[headers[0]]
    is_written = dates != ""
    if dates[is_written].duplicated().any():
        return
    table.cells = table.cells.assign(**{headers[0]: dates.iloc[_last_true(is_written)].set_axis(dates.index)})
    table.note(Kind.READING, f"{count(int((~is_written).sum()), 'row')} with no {headers[0]} take the one above.")


def join_split_times(table: Table) -> None:
    """Replace the parts of each time by a column of dates and one of clocks, such as "start date" and "start time".

    Parts are left alone if the table also has that time in one piece. The `columns` key may list parts too, from the
    year on.
    """
    _join_named_parts(table)
    groups = _parts_by_name(table)
    dated = [name for name, parts in groups.items() if _has_date(table, name, parts)]
    timed = [name for name, parts in groups.items() if _has_clock(table, name, parts, beside_split_dates=bool(dated))]
    for name in dated:
        _join_date(table, name, groups[name])
    for name in timed:
        _join_clock(table, name, groups[name])


def _last_true(flags: pd.Series) -> pd.Series:
    """For each row, the position of the last one up to it that is true. The first must be."""
    return pd.Series(range(len(flags))).where(flags.to_numpy(bool), 0).cummax()


def _holding(table: Table, *kinds: Holds) -> list[str]:
    return [header for header in not_saying(table.headers, vocabulary.NOT_A_STAY) if times_held(table, header) in kinds]


def _has_times_of_day(table: Table) -> bool:
    numbers = saying(table.headers, vocabulary.HOUR_NUMBER, vocabulary.PERIOD_NUMBER)
    return bool(numbers or _holding(table, Holds.CLOCKS))


# ---- Which columns are parts ----


def _join_named_parts(table: Table) -> None:
    """Join what the `columns` key lists as three to six parts, and let the key name the new columns."""
    columns = dict(table.keys.columns)
    lists = {role: names for role, names in columns.items() if isinstance(names, list)}
    split = {role: names for role, names in lists.items() if len(_DATE) <= len(names) <= len(_DATE + _CLOCK)}
    named = {role: headers_called(table, names, f"columns.{role}") for role, names in split.items()}
    whole = table.cells
    for role, headers in named.items():
        parts = dict(zip(_DATE + _CLOCK, headers, strict=False))
        table.cells = table.cells.assign(**{header: whole[header] for header in headers})  # two times may share a date
        if not all(_holds_part(table, parts[part], part) for part in _DATE):
            continue
        joined = [_join_date(table, role, parts)]
        if "hour" in parts and (_counts_intervals(table, parts) or not _holds_part(table, parts["hour"], "hour")):
            joined.append(parts["hour"])
        elif "hour" in parts:
            joined.append(_join_clock(table, role, parts))
        columns[role] = joined
    if named:
        table.reading = replace(table.reading, keys=table.keys.model_copy(update={"columns": columns}))


def _parts_by_name(table: Table) -> dict[str, _Parts]:
    """The parts of each time, by what else their headers say: "start" for "Start year", and "" for "Year"."""
    named = [name for names in table.keys.columns.values() for name in (names if isinstance(names, list) else [names])]
    groups: dict[str, _Parts] = {}
    for header in without(table.headers, named):
        for part, words in vocabulary.TIME_PARTS.items():
            name = _name_beside(header, words)
            if name is not None and _holds_part(table, header, part):
                groups.setdefault(name, {}).setdefault(part, header)
                break
    return groups


def _name_beside(header: str, words: str) -> str | None:
    """What a header says besides one of the words. None if it has none, or is about a duration."""
    text = plain(_IN_BRACKETS.sub("", header))
    for found in re.finditer(rf"\b(?P<joined>[a-z]*?)(?:{words})\b", text):
        if not found["joined"] or _ends_named(found["joined"]):
            others = f"{text[: found.start()]} {found['joined']} {text[found.end() :]}"
            name = " ".join(re.sub(vocabulary.OF, "", others).split())
            return None if says(name, *vocabulary.DURATION) else name
    return None


def _ends_named(text: str) -> set[int]:
    """Which of `_ENDS_OF_A_ROW` the text speaks of."""
    return {position for position, patterns in enumerate(_ENDS_OF_A_ROW) if says(text, *patterns)}


def _holds_part(table: Table, header: str, part: str) -> bool:
    sample = table.sample(header)
    return sum(_number(cell, part) is not None for cell in sample) > len(sample) / 2


def _has_date(table: Table, name: str, parts: _Parts) -> bool:
    return parts.keys() >= set(_DATE) and not _is_in_one_piece(table, name, Holds.DATES)


def _has_clock(table: Table, name: str, parts: _Parts, beside_split_dates: bool) -> bool:
    if "hour" not in parts or _counts_intervals(table, parts):
        return False
    may_be_a_clock = "minute" in parts or (beside_split_dates and bool(_ends_named(name) or "day" in parts))
    return may_be_a_clock and not _is_in_one_piece(table, name, Holds.CLOCKS)


def _counts_intervals(table: Table, parts: _Parts) -> bool:
    """Whole hours in a series may count from 1, and up to 25. Its reader sorts that out."""
    is_a_start_or_end = _ends_named(parts["hour"]) and not says(parts["hour"], vocabulary.HOUR_NUMBER)
    if is_a_start_or_end or not isinstance(table.keys, SeriesKeys):
        return False
    return not _numbers(table, parts, "minute").any()


def _is_in_one_piece(table: Table, name: str, kind: Holds) -> bool:
    """Whether another column already holds this kind of thing for the time that is called `name`."""
    ends = _ends_named(name)
    return any(not ends or ends & _ends_named(header) for header in _holding(table, kind, Holds.STAMPS))


# ---- Joining them ----


def _join_date(table: Table, name: str, parts: _Parts) -> str:
    year, month, day = (_numbers(table, parts, part) for part in _DATE)
    dates = _digits(year, 4) + "-" + _digits(month, 2) + "-" + _digits(day, 2)
    return _replace(table, [parts[part] for part in _DATE], f"{name} date", dates)


def _join_clock(table: Table, name: str, parts: _Parts) -> str:
    hour, minute, second = (_numbers(table, parts, part) for part in _CLOCK)
    if hour.min() == 1 and ((hour == HOURS_PER_DAY) & (minute > 0)).any():
        table.note(Kind.READING, f"{parts['hour']} counts from 1, since its 24 has minutes too.")
        hour -= 1
    is_full_hour = minute == MINUTES_PER_HOUR
    clocks = _digits(hour + is_full_hour, 2) + ":" + _digits(minute.mask(is_full_hour, 0), 2) + ":" + _digits(second, 2)
    return _replace(table, [parts[part] for part in _CLOCK if part in parts], f"{name} time", clocks)


def _numbers(table: Table, parts: _Parts, part: str) -> pd.Series:
    """NaN where a cell is no such number, and zeros for a part that has no column."""
    if part not in parts:
        return pd.Series(0.0, table.cells.index)
    cells = table.cells[parts[part]]
    return cells.map({cell: _number(cell, part) for cell in cells.unique()}).astype(float)


def _number(cell: str, part: str) -> int | None:
    if found := _WHOLE_NUMBER.fullmatch(cell):
        return int(found[1]) + (CENTURY if part == "year" and len(found[1]) <= 2 else 0)
    return month_called(cell.lower()) if part == "month" else None


def _digits(numbers: pd.Series, width: int) -> pd.Series:
    """As text with leading zeros. NaN stays."""
    return numbers.map({number: f"{number:0{width}.0f}" for number in numbers.dropna().unique()}).astype(object)


def _replace(table: Table, headers: list[str], name: str, joined: pd.Series) -> str:
    """Put one column in the place of several, and return its header. It keeps any zone that theirs name in brackets.

    Where `joined` is NaN it shows the cells as they were written, for the message about that row.
    """
    faulty = table.cells.loc[joined.isna(), headers]
    joined[faulty.index] = [" / ".join(row) if any(row) else "" for row in faulty.to_numpy()]
    brackets = [text for header in headers for text in _IN_BRACKETS.findall(header)]
    header = name.strip() + "".join(dict.fromkeys(brackets))
    position = min(map(table.headers.index, headers))
    cells = table.cells.drop(columns=headers)
    if header in cells:
        header += " (joined)"
    cells.insert(position, header, joined)
    table.cells = cells
    table.note(Kind.READING, f'{listed(headers)} {"are" if len(headers) > 1 else "is"} read as "{header}".')
    return header
