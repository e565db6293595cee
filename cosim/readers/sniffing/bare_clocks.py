"""Times of day that do not look like any.

For 07:30, travel surveys write 730, 450 or 7.5. Spreadsheets and databases write 0.3125, or 1899-12-30 07:30.
"""

from dataclasses import dataclass
from datetime import timedelta

import pandas as pd

from cosim.config.frozen_table import duration_text
from cosim.notes import Kind
from cosim.readers.sniffing import vocabulary
from cosim.readers.sniffing.datetimes import Holds, parse_cells, times_held
from cosim.readers.sniffing.matching import not_saying, saying, says, without
from cosim.readers.sniffing.numbers import is_numeric, read_numbers
from cosim.readers.sniffing.stamps import parse_stamp
from cosim.readers.sniffing.table import Table
from cosim.readers.sniffing.trial import silent_copy
from cosim.readers.sniffing.weekdays import holds_weekdays
from fleets.units import SECONDS_PER_DAY, SECONDS_PER_HOUR, SECONDS_PER_MINUTE

_AT_AN_END = (vocabulary.START, vocabulary.STOP, vocabulary.ARRIVE, vocabulary.DEPART)
_ABOUT_TIME = (vocabulary.TIME, vocabulary.IN_HOURS, vocabulary.IN_MINUTES)
_SIXTY = 60  # minutes to the hour, and seconds to the minute
_LATEST_HOUR = 48  # a diary's day, or a shift, runs on past midnight
_SURE_COUNT = 12  # of distinct times; as minutes, so many would hardly all end in 00 to 59
_MOST_STRAYS = 0.02  # the share of codes such as 9999 for "unknown"
_LATEST_DAYS = 1.5  # as a spreadsheet stores a time in the next morning
# Each as year, month and day. The first are before any date that counts as real, and may have the month first.
_SURE_DAY_ZEROS = {(1899, 12, 30), (1899, 12, 31), (1899, 30, 12), (1899, 31, 12)}
_DAY_ZEROS = {*_SURE_DAY_ZEROS, (1900, 1, 1), (1904, 1, 1), (1970, 1, 1)}


@dataclass(frozen=True)
class _Clocks:
    seconds: pd.DataFrame  # after midnight, with a column for each header that holds a time
    spelling: str


def strip_day_zero(table: Table) -> None:
    """Rewrite stamps that all lie on a program's first day as "7:30".

    A log may also count its time from 1970-01-01, so such a date stays unless another column gives the day.
    """
    headers = [header for header in table.headers if _begins_on(table, header, _DAY_ZEROS)]
    if headers and not any(_gives_the_day(table, header) for header in without(table.headers, headers)):
        headers = [header for header in headers if _begins_on(table, header, _SURE_DAY_ZEROS)]
    for header in headers:
        stamps = parse_cells(table.cells[header])
        is_zero = pd.MultiIndex.from_frame(stamps[["year", "month", "day"]]).isin(_DAY_ZEROS)
        if (stamps.seconds > 0).any() and is_zero[stamps.year > 0].all():
            _rewrite(table, header, stamps.seconds.clip(lower=0).where(is_zero))
            table.note(Kind.READING, f"the date under {header!r} is a placeholder, so only its time of day is read.")


def _begins_on(table: Table, header: str, days: set[tuple[int, int, int]]) -> bool:
    stamps = map(parse_stamp, table.sample(header)[:1])
    return any(stamp and (stamp.year, stamp.month, stamp.day) in days for stamp in stamps)


def _gives_the_day(table: Table, header: str) -> bool:
    return times_held(table, header) is Holds.DATES or holds_weekdays(table, header)


def spell_bare_clocks(table: Table, named: list[str]) -> None:
    """Rewrite such columns as "7:30", in a table that has no other times of day. `named` are known to hold times."""
    about_times = saying(saying(table.headers, *_AT_AN_END), *_ABOUT_TIME)
    candidates = named + not_saying(about_times, vocabulary.NOT_A_TIME_NUMBER, *vocabulary.DURATION)
    headers = [header for header in dict.fromkeys(candidates) if is_numeric(table, header)]
    no_durations = not_saying(table.headers, *vocabulary.DURATION)
    if not headers or any(times_held(table, header) in (Holds.STAMPS, Holds.CLOCKS) for header in no_durations):
        return
    headers = [header for header in headers if not times_held(table, header)]
    numbers = pd.DataFrame({header: read_numbers(silent_copy(table), header) for header in headers})
    clocks = _by_days(numbers) or _by_hours(numbers) or _by_size(table, numbers)
    if clocks is None:
        return
    for header in clocks.seconds:
        _rewrite(table, header, clocks.seconds[header])
    names = " and ".join(map(repr, clocks.seconds))
    table.note(Kind.READING, f"the numbers under {names} are read as {clocks.spelling}.")


def _rewrite(table: Table, header: str, seconds: pd.Series) -> None:
    """A cell with no time stays as it is."""
    table.cells = table.cells.assign(**{header: _as_text(seconds).fillna(table.cells[header])})


def _by_days(numbers: pd.DataFrame) -> _Clocks | None:
    """What a spreadsheet's times become when their cells lose their format."""
    values = numbers.stack()
    if not (values % 1 > 0).any() or not _nearly_all(values.between(0, _LATEST_DAYS)):
        return None
    return _Clocks((SECONDS_PER_DAY * numbers).round(), "parts of a day, so that 0.25 is 06:00")


def _by_hours(numbers: pd.DataFrame) -> _Clocks | None:
    """Columns of hours: each with a column of minutes, or all alone."""
    hours = numbers[saying(numbers, vocabulary.IN_HOURS)]
    minutes = numbers[not_saying(saying(numbers, vocabulary.IN_MINUTES), vocabulary.IN_HOURS)]
    if hours.empty or not _nearly_all(hours.stack() <= _LATEST_HOUR):
        return None
    if hours.shape == minutes.shape and _nearly_all(minutes.stack() < _SIXTY):
        seconds = SECONDS_PER_HOUR * hours + SECONDS_PER_MINUTE * minutes.set_axis(hours.columns, axis=1)
        return _Clocks(seconds, "hours, with their minutes beside them")
    if hours.shape == numbers.shape:
        return _Clocks(SECONDS_PER_HOUR * hours, "hours after midnight")
    return None


def _by_size(table: Table, numbers: pd.DataFrame) -> _Clocks | None:
    """Whole numbers as hhmm, hhmmss or minutes. None if they leave it open."""
    numbers = numbers[[header for header in numbers if numbers[header].max() > _LATEST_HOUR]]
    values = numbers.stack()
    values = values[values >= 0]
    if values.empty or (values % 1 > 0).any():
        return None
    says_minutes = bool(saying(numbers, vocabulary.IN_MINUTES))
    is_a_pattern = values.nunique() >= _SURE_COUNT

    if _nearly_all(values <= 100 * _LATEST_HOUR):
        as_hhmm = _digits_as_seconds(100 * numbers)
        fits_hhmm = as_hhmm.count().sum() >= (1 - _MOST_STRAYS) * len(values)
        if fits_hhmm and not says_minutes and (is_a_pattern or _is_padded(table, numbers)):
            return _Clocks(as_hhmm, "hhmm, so that 730 is 07:30")
        if (says_minutes or (is_a_pattern and not fits_hhmm)) and _nearly_all(values <= _SIXTY * _LATEST_HOUR):
            return _Clocks(SECONDS_PER_MINUTE * numbers, "minutes after midnight")
        return None
    as_hhmmss = _digits_as_seconds(numbers)
    fits_hhmmss = as_hhmmss.count().sum() >= (1 - _MOST_STRAYS) * len(values)
    if fits_hhmmss and (values.max() > SECONDS_PER_DAY or _is_padded(table, numbers)):
        return _Clocks(as_hhmmss, "hhmmss, so that 73000 is 07:30")
    return None


def _digits_as_seconds(hhmmss: pd.DataFrame) -> pd.DataFrame:
    """NaN where the digits make no time."""
    hours = hhmmss // 10_000
    minutes = hhmmss // 100 % 100
    seconds = hhmmss % 100
    is_a_time = (hhmmss >= 0) & (hours < _LATEST_HOUR) & (minutes < _SIXTY) & (seconds < _SIXTY)
    return (SECONDS_PER_HOUR * hours + SECONDS_PER_MINUTE * minutes + seconds).where(is_a_time)


def _is_padded(table: Table, numbers: pd.DataFrame) -> bool:
    """Whether a zero leads, as in 0730, or the header spells the digits out."""
    has_zero = any(cell.startswith("0") and len(cell) > 1 for header in numbers for cell in table.sample(header))
    return has_zero or any(says(header, "hhmm") for header in numbers)


def _nearly_all(holds: pd.Series) -> bool:
    return bool(holds.mean() >= 1 - _MOST_STRAYS)


def _as_text(seconds: pd.Series) -> pd.Series:
    """Such as "7:30:00", and NaN for what is no time."""
    times = seconds[seconds.between(0, _LATEST_HOUR * SECONDS_PER_HOUR)]
    text_of = {value: duration_text(timedelta(seconds=value)) for value in times.unique()}
    return times.map(text_of).astype(object).reindex(seconds.index)
