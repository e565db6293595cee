"""Refuses a series with a time that does not exist or stands twice, and finds out what is to blame."""

from itertools import combinations

import pandas as pd

from cosim.phrases import listed, some
from cosim.readers.sniffing import vocabulary
from cosim.readers.sniffing.datetimes import Stamps
from cosim.readers.sniffing.matching import saying, without
from cosim.readers.sniffing.numbers import is_numeric
from cosim.readers.sniffing.table import Table, rows_where

_SHARED_TIMES_SHARE = 0.25  # above it, the rows are several series, and not one with a few faults
_CLASHES_LEFT_SHARE = 0.05
_MOST_LABEL_COLUMNS = 12  # that are tried in pairs
_SERIES_SHOWN = 12


def check_times_exist(table: Table, header: str, is_skipped: pd.Series, zone: pd.Series) -> None:
    """Refuse a value in the hour that spring skips, which shows that the zone is wrong."""
    if rows := rows_where(is_skipped):
        cause = f"{table.quoted(header, rows[0])} does not exist in {zone[rows[0]]}: the clocks skip it."
        table.fail(f'{cause} Set {table.reading.key("timezone")} to the file\'s, such as "UTC".', rows[0])


def check_one_series(table: Table, rows: pd.DataFrame, used_headers: list[str], may_add_up: bool) -> None:
    """Refuse a long table, in which other columns tell apart the rows that share a time.

    `rows` has the columns time and value. Series that are equal throughout count as one, unless they `may_add_up`
    and are those of connectors or meters.
    """
    if rows.time.duplicated(keep=False).mean() <= _SHARED_TIMES_SHARE:
        return
    headers = without(table.headers, used_headers)
    parts = saying(headers, vocabulary.PART_OF_A_LOAD) if may_add_up else []
    values_differ = rows.drop_duplicates().time.duplicated().any()
    candidates = list(dict.fromkeys(parts + headers)) if values_differ else parts
    if labels := _telling_apart(table, rows, candidates):
        _refuse_long_table(table, rows, labels, may_add_up)


def check_times_differ(table: Table, utc: pd.Series, header: str, stamps: Stamps) -> None:
    """Refuse two values for one time. `utc` holds the times of the rows that are used."""
    repeats = rows_where(utc.duplicated())
    if not repeats:
        return
    row = repeats[0]
    if pd.isna(stamps.offset_minutes[row]):
        cause = f"{table.quoted(header, row)} stands twice, and {stamps.zone[row]} does not repeat that hour."
        table.fail(f"{cause} Check {table.reading.key('timezone')}.", row)

    earlier_row = rows_where(utc == utc[row])[0]
    has_odd_offset = _differs_from_neighbours(stamps.offset_minutes)
    for suspect, other in ((row, earlier_row), (earlier_row, row)):
        if has_odd_offset[suspect]:
            cause = f"{table.quoted(header, suspect)} has an offset that differs from its neighbours'"
            table.fail(f"{cause}, and so falls on the time of row {table.listed([other])}. Mend the offset.", suspect)
    table.fail(f"{table.quoted(header, row)} stands twice.", row)


def _differs_from_neighbours(offsets: pd.Series) -> pd.Series:
    return (offsets != offsets.shift(1)) & (offsets != offsets.shift(-1))


def _telling_apart(table: Table, rows: pd.DataFrame, headers: list[str]) -> list[str]:
    """The one or two columns that name the series of each row, if there are such."""
    cells = table.cells.loc[rows.index]
    labels = [header for header in headers if _may_name_series(table, cells[header])][:_MOST_LABEL_COLUMNS]
    if rows.time.nunique() > 1:  # then names come round again, unlike a row's own id
        labels = [header for header in labels if cells[header].duplicated().any()]
    clashes = rows.time.duplicated().sum()
    for choice in (*combinations(labels, 1), *combinations(labels, 2)):
        clashes_left = pd.concat([rows.time, cells[list(choice)]], axis=1, ignore_index=True).duplicated().sum()
        if clashes_left < _CLASHES_LEFT_SHARE * clashes:  # an hour that autumn repeats may still clash
            return list(choice)
    return []


def _may_name_series(table: Table, cells: pd.Series) -> bool:
    """Numbers with decimals are measured, and name nothing."""
    is_measured = is_numeric(table, str(cells.name)) and cells.str.contains("[.,]").any()
    return cells.nunique() > 1 and not is_measured


def _refuse_long_table(table: Table, rows: pd.DataFrame, labels: list[str], may_add_up: bool) -> None:
    cells = table.cells.loc[rows.index, labels].drop_duplicates()
    names = some(sorted(" ".join(row) for row in cells.to_numpy()), _SERIES_SHOWN)
    first = ", ".join(f'"{header}" = "{cells[header].iloc[0]}"' for header in labels)
    advice = f"Choose one, as in {table.reading.key('where')} = {{{first}}}"
    if may_add_up:
        quoted = ", ".join(f'"{header}"' for header in labels)
        advice += f", or add them up with {table.reading.key('sum_over')} = [{quoted}]"
    table.fail(f"it holds a series for each {listed(labels)}: {names}. {advice}")
