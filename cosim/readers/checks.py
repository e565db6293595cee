"""What the clean tables must satisfy, whether they come from a file or from an object.

A faulty row of trips, sessions or a series is set aside, and `settle` then decides whether there are too many. A fault
in a table of vehicles or chargers refuses it at once. The checks of trips are in `trip_checks`.
"""

import math

import pandas as pd

from cosim.config.section import DEFAULT_MAX_UNUSABLE
from cosim.notes import Kind, Note
from cosim.phrases import count, some
from cosim.readers.sniffing.named_columns import Roles
from cosim.readers.sniffing.table import Table, rows_where

_FEWEST_ROWS_BESIDE_A_SLIP = 4  # with fewer, nothing shows that the file is read rightly
_BARE_COLUMNS = 3
_LONGEST_LIKELY_STAY = pd.Timedelta(days=60)
_LARGEST_BUS = 2**53  # up to which a float holds every whole number
_LARGEST_SIZE = 2000  # in kW or kWh; a larger one is probably in W or Wh


# ---- Any table ----


def settle(table: Table, is_log: bool = False) -> pd.Series:
    """Report the rows that were set aside, or fail if there are too many. Returns which rows are usable."""
    usable = table.usable()
    by_cause = {}
    for cause, rows in table.unusable.by_cause.items():
        if still_there := table.cells.index.intersection(rows).tolist():  # `where` may have dropped some since
            by_cause[cause] = still_there
    if by_cause and 1 - usable.mean() > table.keys.max_unusable and not (is_log and _is_one_slip(table, usable)):
        _refuse_unusable(table, usable, by_cause)

    source = table.reading.source
    for cause, rows in by_cause.items():
        text = f"{source}: left out {len(rows):,} of {count(len(usable), 'row')}: {cause} (row {table.listed(rows)})."
        data = {"file": str(source), "cause": cause, "rows": table.row_names(rows)}
        table.reading.report(Note(Kind.UNUSABLE_ROWS, text, data))
    return usable


def _is_one_slip(table: Table, usable: pd.Series) -> bool:
    """One bad row does not refuse a short log either, unless the user asks for more strictness."""
    is_stricter = table.keys.max_unusable < DEFAULT_MAX_UNUSABLE
    return (~usable).sum() == 1 and usable.sum() >= _FEWEST_ROWS_BESIDE_A_SLIP and not is_stricter


def _refuse_unusable(table: Table, usable: pd.Series, by_cause: dict[str, list[int]]) -> None:
    first = table.unusable.first
    assert first is not None
    lines = [f"{first.text}. In all, {(~usable).sum():,} of {count(len(usable), 'row')} cannot be used:"]
    lines += [f"  {len(rows):,}: {cause} (row {some(table.row_names(rows))})" for cause, rows in by_cause.items()]
    advice = ""
    if usable.any():
        next_whole_percent = math.floor(100 * (1 - usable.mean()) + 1)
        key = table.reading.key("max_unusable")
        advice = f"Mend them, or accept leaving them out: {key} = {next_whole_percent / 100:g}"
    table.fail("\n".join([*lines, advice]), first.row)


# ---- Trips and sessions ----


def check_not_negative(table: Table, header: str, numbers: pd.Series) -> None:
    table.set_aside(numbers < 0, header, "is negative")


def checked_buses(table: Table, header: str, numbers: pd.Series) -> pd.Series:
    """The numbers as bus indices, which may be missing."""
    check_not_negative(table, header, numbers)
    is_no_index = (numbers % 1 > 0) | (numbers.abs() > _LARGEST_BUS)
    table.set_aside(is_no_index, header, "is not a bus index")
    return numbers.mask(is_no_index).astype("Int64")


def checked_sessions(table: Table, sessions: pd.DataFrame, roles: Roles) -> pd.DataFrame:
    """The sessions, without the declared values that cannot be true."""
    table.set_aside(sessions.energy_kwh.isna(), roles["energy_kwh"][0], "is empty")
    end_header = (roles.get("depart") or roles["arrive"])[-1]
    table.set_aside(sessions.depart < sessions.arrive, end_header, "is before the session's arrival")
    takes_no_time = sessions.depart == sessions.arrive
    table.set_aside(takes_no_time & (sessions.energy_kwh > 0), end_header, "leaves no time for the energy")

    if "declared_depart" in sessions:
        sessions = _blanked(table, sessions, "declared_depart", sessions.declared_depart < sessions.arrive)
    if "declared_kwh" in sessions:
        sessions = _blanked(table, sessions, "declared_kwh", sessions.declared_kwh < 0)
    _point_out_oddities(table, sessions)
    return sessions


def _blanked(table: Table, sessions: pd.DataFrame, column: str, impossible: pd.Series) -> pd.DataFrame:
    if not impossible.any():
        return sessions
    table.note(Kind.LEFT_OUT, f"{column} is impossible, and is not used.", rows_where(impossible))
    return sessions.assign(**{column: sessions[column].mask(impossible)})


def _point_out_oddities(table: Table, sessions: pd.DataFrame) -> None:
    if len(table.headers) > _BARE_COLUMNS:  # with only times and energy, equal rows may well be two cars
        copies = rows_where(table.cells.duplicated() & (sessions.energy_kwh > 0))
        if copies:
            table.note(Kind.READING, "the same as an earlier row. Both are simulated.", copies)
    stay = sessions.depart - sessions.arrive
    if long := rows_where((stay > _LONGEST_LIKELY_STAY) & table.usable()):
        table.note(Kind.ASSUMED, f"kept {count(len(long), 'stay')} of over {_LONGEST_LIKELY_STAY.days} days.", long)
    most_kwh = _LARGEST_SIZE * (stay / pd.Timedelta(hours=1)).clip(upper=1)
    if huge := rows_where((sessions.energy_kwh > most_kwh) & table.usable()):
        text = f"kept {count(len(huge), 'session')} with more energy than any vehicle takes in that time."
        table.note(Kind.ASSUMED, f"{text} Check the decimal mark and the times.", huge)
    if "power_kw" in sessions and (huge := rows_where(sessions.power_kw > _LARGEST_SIZE)):
        table.note(
            Kind.ASSUMED, f"the rating is over {_LARGEST_SIZE:,} kW. If it is in W, add (W) to its header.", huge
        )
    if empty := rows_where(sessions.energy_kwh == 0):
        table.note(Kind.READING, f"{count(len(empty), 'session')} with no energy are kept.")


# ---- Vehicles and chargers ----


def check_range(table: Table, header: str, column: str, values: pd.Series) -> None:
    """Refuse a value that a column such as "soc_min" cannot have. `header` is where it was read from."""
    if column == "phases" and (rows := rows_where(values.notna() & ~values.isin([1, 2, 3]))):
        table.fail(f"{table.quoted(header, rows[0])} is no number of phases. Write 1, 2 or 3.", rows[0])
    if column == "plugs" and (rows := rows_where((values < 0) | (values % 1 > 0))):
        table.fail(f"{table.quoted(header, rows[0])} is no number of plugs. Write a whole number.", rows[0])
    if column in ("bus", "plugs"):
        faulty = (values > _LARGEST_BUS) | (values % 1 > 0)
    elif "soc" in column:
        faulty = values > 1
    elif column == "capacity_kwh":
        faulty = (values > _LARGEST_SIZE) | (values == 0)
    else:
        faulty = values > _LARGEST_SIZE
    if rows := rows_where(faulty | (values < 0)):
        advice = "State its unit in the header, such as (%) or (W)."
        table.fail(f"{table.quoted(header, rows[0])} is out of range. {advice}", rows[0])


def check_names(table: Table, header: str) -> None:
    """Each vehicle or charger needs a name of its own."""
    names = table.cells[header]
    if rows := rows_where(names.duplicated() | (names == "")):
        cause = "stands twice" if names[rows[0]] else "is empty"
        table.fail(f"{table.quoted(header, rows[0])} {cause}.", rows[0])


def refuse_any_unusable(table: Table) -> None:
    if first := table.unusable.first:
        table.fail(f"{first.text}.", first.row)
