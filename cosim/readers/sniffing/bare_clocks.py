"""Times of day that are written as plain numbers, as travel surveys do: 730, 450 or 7.5 for 07:30."""

import pandas as pd

from cosim.notes import Kind
from cosim.readers.sniffing import vocabulary
from cosim.readers.sniffing.datetimes import Holds, times_held
from cosim.readers.sniffing.matching import not_saying, saying, says
from cosim.readers.sniffing.numbers import is_numeric, read_numbers
from cosim.readers.sniffing.table import Table
from cosim.readers.sniffing.trial import silent_copy

_AT_AN_END = (vocabulary.START, vocabulary.STOP, vocabulary.ARRIVE, vocabulary.DEPART)
_MINUTES_PER_HOUR = 60
_LATEST_HOUR = 48  # a diary's day, or a shift, runs on past midnight
_SURE_COUNT = 12  # of distinct times; as minutes, so many would hardly all end in 00 to 59
_MOST_STRAYS = 0.02  # the share of codes such as 9999 for "unknown"


def spell_bare_clocks(table: Table, named: list[str]) -> None:
    """Rewrite such columns as "7:30", in a table that has no other times of day. `named` are known to hold times."""
    about_times = saying(saying(table.headers, *_AT_AN_END), vocabulary.TIME, vocabulary.HOUR, vocabulary.MINUTE)
    candidates = named + not_saying(about_times, vocabulary.NOT_A_TIME_NUMBER, *vocabulary.DURATION)
    headers = [header for header in dict.fromkeys(candidates) if is_numeric(table, header)]
    if not headers or any(times_held(table, header) in (Holds.STAMPS, Holds.CLOCKS) for header in table.headers):
        return
    headers = [header for header in headers if not times_held(table, header)]
    numbers = pd.DataFrame({header: read_numbers(silent_copy(table), header) for header in headers})
    minutes, spelling = _in_minutes(table, numbers)
    for header in minutes:
        table.cells = table.cells.assign(**{header: _as_clock(minutes[header]).fillna(table.cells[header])})
    if len(minutes.columns):
        table.note(Kind.READING, f"the numbers under {' and '.join(map(repr, minutes))} are read as {spelling}.")


def _in_minutes(table: Table, numbers: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """The columns that hold a time, as minutes after midnight, and how they were spelled. None if that is unclear."""
    hour_headers = saying(numbers, vocabulary.HOUR)
    minute_headers = not_saying(saying(numbers, vocabulary.MINUTE), vocabulary.HOUR)
    if hour_headers and len(hour_headers) == len(minute_headers):
        past_the_hour = numbers[minute_headers].set_axis(hour_headers, axis=1)
        if _nearly_all(past_the_hour.stack() < _MINUTES_PER_HOUR):
            return _MINUTES_PER_HOUR * numbers[hour_headers] + past_the_hour, "hours, with their minutes beside them"

    if len(hour_headers) < len(numbers.columns):  # the hours only repeat what the others say
        numbers = numbers.drop(columns=hour_headers)
    values = numbers.stack()
    values = values[values >= 0]
    if list(numbers) == hour_headers and _nearly_all(values <= _LATEST_HOUR):
        return _MINUTES_PER_HOUR * numbers, "hours after midnight"

    fits_minutes = _nearly_all(values <= _LATEST_HOUR * _MINUTES_PER_HOUR) and not _nearly_all(values <= _LATEST_HOUR)
    fits_hhmm = _nearly_all((values % 100 < _MINUTES_PER_HOUR) & (values <= 100 * _LATEST_HOUR))
    if not (values % 1 == 0).all():
        return pd.DataFrame(), ""
    if fits_hhmm and not minute_headers and _shows_hhmm(table, numbers):
        is_a_time = numbers % 100 < _MINUTES_PER_HOUR
        return (_MINUTES_PER_HOUR * (numbers // 100) + numbers % 100).where(is_a_time), "hhmm, so that 730 is 07:30"
    if fits_minutes and (minute_headers or (not fits_hhmm and values.nunique() >= _SURE_COUNT)):
        return numbers, "minutes after midnight"
    return pd.DataFrame(), ""


def _shows_hhmm(table: Table, numbers: pd.DataFrame) -> bool:
    has_leading_zero = any(cell.startswith("0") and len(cell) == 4 for name in numbers for cell in table.sample(name))
    has_many = numbers[numbers >= 100].stack().nunique() >= _SURE_COUNT
    return has_leading_zero or has_many or any(says(header, "hhmm") for header in numbers)


def _nearly_all(holds: pd.Series) -> bool:
    return bool(holds.mean() >= 1 - _MOST_STRAYS)


def _as_clock(minutes: pd.Series) -> pd.Series:
    """Text such as "7:30", and NaN for what is no time."""
    whole_minutes = minutes[minutes.between(0, _LATEST_HOUR * _MINUTES_PER_HOUR)].round().astype(int)
    clocks = [f"{minute // _MINUTES_PER_HOUR}:{minute % _MINUTES_PER_HOUR:02}" for minute in whole_minutes]
    return pd.Series(clocks, whole_minutes.index, object).reindex(minutes.index)
