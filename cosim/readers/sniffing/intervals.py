"""When each interval of a series begins, from stamps that may mark its end or only count it."""

import numpy as np
import pandas as pd

from cosim.clock import durations_s
from cosim.notes import Kind, Note
from cosim.readers.sniffing import vocabulary
from cosim.readers.sniffing.datetimes import as_span, to_utc
from cosim.readers.sniffing.table import Table


def _localised(stamps: pd.DataFrame) -> pd.Series:
    """The order of the rows tells the autumn's repeated hour apart."""
    steps = stamps.clock.diff()
    newest_first = (steps < pd.Timedelta(0)).sum() > (steps > pd.Timedelta(0)).sum()
    order = stamps.groupby("clock").cumcount(ascending=not newest_first)
    return to_utc(stamps, (2 * order < stamps.groupby("clock").clock.transform("size")).to_numpy())


def interval_starts(table: Table, stamps: pd.DataFrame, values: pd.Series, time: list[str]) -> pd.Series:
    said, setting = getattr(table.keys, "stamps", None), f"{table.section}stamps"
    edges = np.unique(stamps.clock)
    as_starts = _localised(stamps)
    steps = stamps.clock.diff().dropna()
    if min((steps > pd.Timedelta(0)).mean(), (steps < pd.Timedelta(0)).mean()) > 0.2:
        for row in stamps.index[(as_starts != to_utc(stamps, True)) & as_starts.notna()][:1]:
            table.report(
                f"{table.path}, row {row}: the rows are in no order, so the hour that autumn repeats may be swapped."
            )
    if said == "start" or len(edges) < 2:
        return as_starts
    # An interval that ends at a stamp is as long as the shorter of the spaces before it and, at a gap, after it.
    ends = pd.DatetimeIndex(edges)
    mirrored = ends[0] + (ends[-1] - ends[::-1])
    lengths = pd.Series(durations_s(mirrored)[::-1], edges)
    lengths_s = pd.to_timedelta(lengths[stamps.clock].to_numpy(), unit="s")
    as_ends = _localised(stamps.assign(clock=stamps.clock - lengths_s))

    def faults(utc: pd.Series) -> int:
        return int(utc[values.notna()].isna().sum() + utc.dropna().duplicated().sum())

    by_header = vocabulary.says(time[-1], *vocabulary.END) and not vocabulary.says(time[-1], *vocabulary.BEGIN)
    by_clock = (stamps.seconds == 86_400).any() and not (stamps.seconds == 0).any()
    if said == "end" or by_header or by_clock or (faults(as_starts) and not faults(as_ends)):
        if not said:
            evidence = "Its header shows" if by_header else "Its 24:00 shows" if by_clock else "Its clock changes show"
            table.report(
                Note(
                    Kind.READING,
                    f"{table.path}: {evidence} that stamps mark the end of each interval. "
                    f'{setting} = "start" overrules that.',
                )
            )
        return as_ends
    first, last = stamps.clock.min(), stamps.clock.max()
    if (
        last == last.normalize()
        and (first - first.normalize()).total_seconds() == lengths.iloc[0]
        and stamps.offset_minutes.isna().all()
    ):
        table.report(
            f"{table.path} runs from {first:%H:%M} to midnight. "
            f'If stamps mark the end of each interval, set {setting} = "end".'
        )
    return as_starts


def numbered_intervals(table: Table, dates: pd.DataFrame, column: str) -> pd.Series:
    """Hours, half hours or quarters, numbered from 0 or 1, by the clock or on through a day of 23 or 25 hours."""
    number = table.cells[column][dates.index].str.extract(r"^\D?(\d{1,3})(?: ?[-–] ?\D?\d\d?)?$")[0].astype(float)
    table.set_aside(~(number <= 100), column, "is not the number of an interval")
    said, per_day = getattr(table.keys, "stamps", None), 24 if number.max() <= 25 else 48 if number.max() <= 50 else 96
    if number.max() < per_day - 1 and vocabulary.says(column, vocabulary.PERIOD_NUMBER):
        table.fail(f"{column} does not cover a whole day, so the length of a period is unclear.")
    if not said and number.min() > 0 and number.max() < per_day:
        table.fail(f'{column} may count from 0 or from 1. Set {table.section}stamps = "start" or "end".')
    since = as_span(86_400 / per_day * (number - (said == "end" or (not said and number.min() > 0))))
    counted = to_utc(dates, True) + since
    by_clock = _localised(dates.assign(clock=dates.clock + since).dropna(subset="clock")).reindex(dates.index)
    return (
        counted
        if by_clock.isna().sum() + by_clock.duplicated().sum() > counted.isna().sum() + counted.duplicated().sum()
        else by_clock
    )
