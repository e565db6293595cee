"""When each interval of a series begins, from stamps that may mark its end or only count it."""

import re
from typing import Literal

import numpy as np
import pandas as pd

from cosim.clock import durations_s
from cosim.notes import Kind, Note
from cosim.readers.sniffing import vocabulary
from cosim.readers.sniffing.datetimes import Stamps, as_span
from cosim.readers.sniffing.matching import says
from cosim.readers.sniffing.table import Table, rows_where
from cosim.readers.sniffing.zones import start_of_day, to_utc
from fleets.units import SECONDS_PER_DAY

_NO_TIME = pd.Timedelta(0)
_SHUFFLED_SHARE = 0.2  # rows are in no order if more of their steps than this go forwards, and more go back
_INTERVAL_NUMBER = (
    r"(?i)^(?:\D?|kl\.?\s*|he\s*)(\d{1,3})(?:h?\s?[-–]\s?\D?\d\d?)?\s?(?:h|uhr)?$"  # "7", "H7", "07 - 08"
)
_RANGE_OF_HOURS = re.compile(r"(?i)(?:kl\.?\s*|h)?(?P<first>\d\d?)h?\s?[-–]\s?h?(?P<last>\d\d?)\s?(?:h|uhr)?")
_HIGHEST_NUMBER = 100  # the quarters of a day of 25 hours

Marks = Literal["start", "end"] | None
"""The `stamps` key: which end of its interval a stamp marks, if the user says."""


def stamped_starts(table: Table, stamps: Stamps, headers: list[str], has_value: pd.Series, marks: Marks) -> pd.Series:
    """The start of each row's interval in UTC, or NaT if the clocks skip it. `headers` are those of the stamps."""
    as_starts = _in_utc_by_order(stamps)
    _doubt_order(table, stamps, as_starts)
    if marks == "start" or stamps.clock.nunique() < 2:
        return as_starts

    lengths_s = _lengths_before_s(stamps.clock)
    own_length = pd.to_timedelta(lengths_s[stamps.clock].to_numpy(), unit="s")
    as_ends = _in_utc_by_order(stamps.assign(clock=stamps.clock - own_length))
    if marks == "end":
        return as_ends

    only_ends_fit = _has_clashes(as_starts, has_value) and not _has_clashes(as_ends, has_value)
    if evidence := _evidence_of_ends(table, stamps, headers[-1], only_ends_fit):
        overrule = f'{table.reading.key("stamps")} = "start" overrules that.'
        table.note(Kind.READING, f"{evidence} that stamps mark the end of each interval. {overrule}")
        return as_ends
    _doubt_starts(table, stamps, first_length_s=lengths_s.iloc[0])
    return as_starts


def numbered_starts(table: Table, dates: Stamps, header: str, marks: Marks) -> pd.Series:
    """The same for hours, half hours or quarters that are numbered within each date, from 0 or from 1.

    On a day of 23 or 25 hours the numbers may follow the clock, or count on. Whichever clashes less is taken.
    """
    number = table.cells[header][dates.index].str.extract(_INTERVAL_NUMBER, expand=False).astype(float)
    table.set_aside(number.isna() | (number > _HIGHEST_NUMBER), header, "is not the number of an interval")
    per_day = _intervals_per_day(number.max())
    if holds_ranges_of_hours(table, header):
        marks = marks or "start"
    if number.max() < per_day - 1 and says(header, vocabulary.PERIOD_NUMBER):
        table.fail(f"{header} does not cover a whole day, so the length of a period is unclear.")
    if not marks and number.min() > 0 and number.max() < per_day:
        table.fail(f'{header} may count from 0 or from 1. Set {table.reading.key("stamps")} = "start" or "end".')

    counts_from_one = marks == "end" if marks else number.min() > 0
    intervals_before = number - 1 if counts_from_one else number
    since_midnight = as_span(SECONDS_PER_DAY / per_day * intervals_before)
    counted_on = start_of_day(dates) + since_midnight
    on_the_clock = dates.assign(clock=dates.clock + since_midnight).dropna(subset="clock")
    by_clock = _in_utc_by_order(on_the_clock).reindex(dates.index)
    return counted_on if _count_clashes(counted_on) < _count_clashes(by_clock) else by_clock


def holds_ranges_of_hours(table: Table, header: str) -> bool:
    """Whether most of a column's first cells are like "07 - 08"."""
    ranges = [_RANGE_OF_HOURS.fullmatch(cell) for cell in table.sample(header)]
    lengths = [int(found["last"]) - int(found["first"]) for found in ranges if found]
    return lengths.count(1) > len(ranges) / 2


def _in_utc_by_order(stamps: Stamps) -> pd.Series:
    """The order of the rows tells the autumn's repeated hour apart: the first half of equal stamps is the earlier."""
    steps = stamps.clock.diff()
    newest_first = (steps < _NO_TIME).sum() > (steps > _NO_TIME).sum()
    equal_stamps = stamps.groupby("clock").clock
    rank = equal_stamps.cumcount(ascending=not newest_first)
    in_first_half = rank < equal_stamps.transform("size") / 2
    return to_utc(stamps, earlier=in_first_half.to_numpy())


def _doubt_order(table: Table, stamps: Stamps, utc: pd.Series) -> None:
    steps = stamps.clock.diff().dropna()
    is_shuffled = (steps > _NO_TIME).mean() > _SHUFFLED_SHARE and (steps < _NO_TIME).mean() > _SHUFFLED_SHARE
    if not is_shuffled:
        return
    if taken_as_later := rows_where(utc.notna() & (utc != to_utc(stamps, earlier=True))):
        text = "the rows are in no order, so the hour that autumn repeats may be swapped."
        table.note(Kind.ASSUMED, text, taken_as_later[:1])


def _lengths_before_s(clock: pd.Series) -> pd.Series:
    """For each distinct stamp, the length of an interval that ends at it: the rule for starts, with time reversed."""
    ends = pd.DatetimeIndex(np.unique(clock))
    mirrored = ends[0] + (ends[-1] - ends[::-1])
    return pd.Series(durations_s(mirrored)[::-1], ends)


def _has_clashes(utc: pd.Series, has_value: pd.Series) -> bool:
    """Whether a value falls in the hour that spring skips, or two rows fall on one time."""
    return bool(utc[has_value].isna().any() or utc.dropna().duplicated().any())


def _count_clashes(utc: pd.Series) -> int:
    return int(utc.isna().sum() + utc.duplicated().sum())


def _evidence_of_ends(table: Table, stamps: Stamps, header: str, only_ends_fit: bool) -> str | None:
    """How a sentence begins that says why the stamps mark ends. None if nothing shows that."""
    if says(header, *vocabulary.END) and not says(header, *vocabulary.BEGIN):
        return "Its header shows"
    if (stamps.seconds == SECONDS_PER_DAY).any() and not (stamps.seconds == 0).any():
        return "Its 24:00 shows"
    if only_ends_fit and not table.has_typed_times(header):  # pandas makes ranges that ignore the clock changes
        return "Its clock changes show"
    return None


def _doubt_starts(table: Table, stamps: Stamps, first_length_s: float) -> None:
    """Stamps from one interval after midnight up to midnight would cover whole days if they marked ends."""
    first = stamps.clock.min()
    last = stamps.clock.max()
    begins_one_interval_late = (first - first.normalize()).total_seconds() == first_length_s
    if begins_one_interval_late and last == last.normalize() and stamps.offset_minutes.isna().all():
        reading = table.reading
        advice = f'If stamps mark the end of each interval, set {reading.key("stamps")} = "end".'
        reading.report(Note(Kind.ASSUMED, f"{reading.source} runs from {first:%H:%M} to midnight. {advice}"))


def _intervals_per_day(highest_number: float) -> int:
    """The day on which the clocks go back has an hour more."""
    if highest_number <= 25:
        return 24
    if highest_number <= 50:
        return 48
    return 96
