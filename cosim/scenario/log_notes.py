"""Notes on how a log of trips or sessions meets the run: what is left out, and what is kept though it looks wrong."""

import pandas as pd

from cosim.clock import Clock
from cosim.notes import Kind, Note, Report
from cosim.phrases import count, some
from cosim.scenario.inputs import LogInput
from fleets.tables import begin_times, end_times


def report_coverage(log: LogInput, clock: Clock, report: Report) -> None:
    """A row belongs to the run if it begins in it. Account for all the others."""
    begins = begin_times(log.table, log.sessions)
    ends = end_times(log.table, log.sessions)
    begins_earlier = begins < clock.start
    is_under_way = begins_earlier & (ends > clock.start)
    is_outside = (begins_earlier & ~is_under_way) | (begins >= clock.end)

    if is_under_way.any():
        report(_under_way_note(log, is_under_way))
    if log.sessions and "vehicle" in log.table:
        rows = _overlapping_rows(log.table[~is_outside])
        if rows:
            text = f"{log.name}, row {some(rows)}: the vehicle is still in its last session. Both are simulated."
            report(Note(Kind.ASSUMED, text))
    if is_outside.any():
        report(_outside_note(log, is_outside, clock))


def _under_way_note(log: LogInput, is_under_way: pd.Series) -> Note:
    how_many = count(is_under_way.sum(), _noun(log))
    energy_kwh = log.table.energy_kwh[is_under_way].sum()
    return Note(Kind.LEFT_OUT, f"{log.name}: left out {how_many} under way at the start ({energy_kwh:,.6g} kWh).")


def _outside_note(log: LogInput, is_outside: pd.Series, clock: Clock) -> Note:
    how_many = f"{is_outside.sum():,} of {count(len(log.table), _noun(log))}"
    run = f"{clock.start:%Y-%m-%d %H:%M} to {clock.end:%Y-%m-%d %H:%M}"
    first = begin_times(log.table, log.sessions).min().tz_convert(clock.start.tz)
    last = end_times(log.table, log.sessions).max().tz_convert(clock.start.tz)
    return Note(
        Kind.LEFT_OUT,
        f"{log.name}: left out {how_many}, outside the run ({run}). "
        f"The file runs from {first:%Y-%m-%d} to {last:%Y-%m-%d}; start and days set the run.",
    )


def _overlapping_rows(sessions: pd.DataFrame) -> list[int]:
    """The rows that begin before the same vehicle's previous session ends."""
    in_order = sessions.dropna(subset="vehicle").sort_values("arrive")
    previous_depart = in_order.groupby("vehicle").depart.shift()
    return in_order.index[in_order.arrive < previous_depart].tolist()


def _noun(log: LogInput) -> str:
    return "session" if log.sessions else "trip"
