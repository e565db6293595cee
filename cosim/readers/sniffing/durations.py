"""Lengths of time: "8:45:00", "8h 45m", "PT8H45M", or a number with its unit in the header."""

import pandas as pd

from cosim.notes import Kind
from cosim.readers.sniffing import value_words, vocabulary
from cosim.readers.sniffing.matching import says
from cosim.readers.sniffing.numbers import is_numeric, read_numbers, unit_text
from cosim.readers.sniffing.table import Table
from cosim.readers.sniffing.units import unit_in
from fleets.units import SECONDS_PER_DAY, SECONDS_PER_HOUR, SECONDS_PER_MINUTE

_LONGEST_S = 1e9  # 32 years, which keeps every end within pandas' range of dates
_USUAL_KMH = (8, 130)
_SECONDS_PER_PART = [SECONDS_PER_DAY, SECONDS_PER_HOUR, SECONDS_PER_MINUTE, 1]

_AS_A_CLOCK = (  # "8:45", "1 day, 8:45:00", "1.08:45:00"
    r"^(?:(?P<days>\d+)(?: ?d[a-z]*,? |\.))?(?P<hours>\d+):(?P<minutes>\d\d)(?::(?P<seconds>\d\d))?$"
)
_REST_OF_WORD = r"[a-z]*\.?,? ?"
_IN_WORDS = (  # "1 day, 8 hours", "8 std. 45 min.", "pt8h45m"
    r"^p?t?"
    rf"(?:(?P<days>\d+) ?d{_REST_OF_WORD})?"
    rf"(?:(?P<hours>\d+) ?(?:h|std|u){_REST_OF_WORD})?"
    rf"(?:(?P<minutes>\d+) ?m{_REST_OF_WORD})?"
    rf"(?:(?P<seconds>\d+) ?s{_REST_OF_WORD})?$"
)


def read_durations_s(table: Table, header: str, distance_km: pd.Series | None = None) -> pd.Series:
    """A column of durations in seconds. A row that has none is set aside, and is NaN.

    Where the header gives no unit, the `distance_km` that is driven in that time may show it.
    """
    seconds = _from_numbers(table, header, distance_km) if is_numeric(table, header) else _from_text(table, header)
    is_duration = seconds.between(0, _LONGEST_S)
    table.set_aside(~is_duration, header, "is not a duration")
    return seconds.where(is_duration)


def clock_durations_s(cells: pd.Series) -> pd.Series:
    """Seconds for the cells that are written as a clock, such as "25:10", and NaN for the others."""
    return _total_s(cells.str.extract(_AS_A_CLOCK).astype(float))


def _from_numbers(table: Table, header: str, distance_km: pd.Series | None) -> pd.Series:
    numbers = read_numbers(table, header)
    seconds_per_unit = unit_in(unit_text(table, header), value_words.SECONDS_PER_UNIT)
    if seconds_per_unit is None and distance_km is not None:
        seconds_per_unit = _unit_by_speed(table, header, (distance_km / numbers[numbers > 0]).median())
    if seconds_per_unit is None:
        table.fail(f'"{header}" gives no unit. Add (h), (min) or (s) to that header.')
    return numbers * seconds_per_unit


def _unit_by_speed(table: Table, header: str, km_per_unit: float) -> int | None:
    """The units lie 60 apart, so at most one of them gives a speed that is usual on the road."""
    for name in ("hours", "minutes", "seconds"):
        seconds_per_unit = value_words.SECONDS_PER_UNIT[name]
        speed_kmh = km_per_unit * SECONDS_PER_HOUR / seconds_per_unit
        if _USUAL_KMH[0] <= speed_kmh <= _USUAL_KMH[1]:
            text = f'"{header}" gives no unit, and is read as {name}, for a typical speed of {speed_kmh:.0f} km/h.'
            table.note(Kind.READING, text)
            return seconds_per_unit
    return None


def _from_text(table: Table, header: str) -> pd.Series:
    text = table.cells[header].str.lower()
    clock = text.str.extract(_AS_A_CLOCK).astype(float)
    seconds = _total_s(clock)
    if says(header, vocabulary.MINUTES_AND_SECONDS):  # then "8:45" was read as 60 times too long
        seconds = seconds.where(clock.seconds.notna(), seconds / SECONDS_PER_MINUTE)
    in_words = text.str.extract(_IN_WORDS).astype(float)
    return seconds.fillna(_total_s(in_words))


def _total_s(parts: pd.DataFrame) -> pd.Series:
    """The sum of days, hours, minutes and seconds. NaN where a row has none of them."""
    seconds = parts.fillna(0) @ _SECONDS_PER_PART
    return seconds.where(parts.notna().any(axis=1))
