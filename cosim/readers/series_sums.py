"""Adds up the series of a long table, which has a row for each connector or meter at each time."""

from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from cosim.clock import interval_ends
from cosim.gaps import Filler, filled_phrase
from cosim.notes import Kind, Note
from cosim.phrases import listed, some
from cosim.readers import checks
from cosim.readers.sniffing.table import Table
from cosim.readers.sniffing.unusable import UnusableRows


def read_sum(
    table: Table, labels: list[str], value_header: str, read: Callable[[Table], pd.Series], filler: Filler | None
) -> pd.Series:
    """The sum of the series that the columns `labels` tell apart. `read` reads the rows of one.

    Where one of them has no value, the sum has a gap, unless the `gaps` key gives a `filler`.
    """
    if table.cells.empty:
        return read(table)
    parts = {}
    for names, cells in table.cells.groupby(labels, sort=False):
        part = _part_of(table, cells)
        if table.sample(value_header) and not part.sample(value_header):
            table.note(Kind.LEFT_OUT, f"the series of {' '.join(names)} has no values, and is left out of the sum.")
            continue
        parts[" ".join(names)] = _with_ends(read(part))
        _hand_over_unusable(part, table)
    checks.settle(table)
    table.note(Kind.READING, f"added up {len(parts):,} series, one for each {listed(labels)}.")

    times = pd.DatetimeIndex(pd.concat(parts.values()).index.unique().sort_values()[:-1], name="time")
    by_part = pd.DataFrame({name: part.reindex(times, method="ffill") for name, part in parts.items()})
    if filler:
        by_part = _filled(table, by_part, filler)
    return by_part.sum(axis=1, skipna=False)


def _part_of(table: Table, cells: pd.DataFrame) -> Table:
    """Some rows as a table of their own. What is routine, and what is unusable, is told once for the whole."""

    def report(note: Note) -> None:
        if note.kind not in (Kind.READING, Kind.UNUSABLE_ROWS):
            table.reading.report(note)

    keys = table.keys.model_copy(update={"max_unusable": 1})
    part = replace(
        table, reading=replace(table.reading, keys=keys, report=report), cells=cells, unusable=UnusableRows()
    )
    part.unusable.add(cells.index.intersection(list(table.unusable.rows)).tolist(), None, "")
    return part


def _hand_over_unusable(part: Table, table: Table) -> None:
    for cause, rows in part.unusable.by_cause.items():
        table.unusable.add(rows, None, cause)


def _with_ends(power: pd.Series) -> pd.Series:
    """With a NaN at the start of each gap, and at the end."""
    return power.reindex(power.index.union(interval_ends(power.index)))


def _filled(table: Table, by_part: pd.DataFrame, filler: Filler) -> pd.DataFrame:
    """Each part is filled by itself, so that a gap in one does not wipe out the others."""
    is_gap = by_part.isna()
    if is_gap.any(axis=None):
        names = some(by_part.columns[is_gap.any()].tolist())
        table.note(Kind.ASSUMED, f"{filled_phrase(int(is_gap.sum().sum()), filler)}, in the series of {names}.")
    return by_part.fillna(0) if filler == "zero" else by_part.ffill()
