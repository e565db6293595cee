"""A fleet's file: finds out whether it holds sessions, trips or SimBEV's events, and has it read as such."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from cosim.config.section import LogKeys
from cosim.notes import Report
from cosim.rawfiles import Source
from cosim.readers.log_kind import kind_of_log
from cosim.readers.sessions import session_table
from cosim.readers.simbev import is_simbev, simbev_files, simbev_trips
from cosim.readers.sniffing.column_roles import find_roles
from cosim.readers.sniffing.opening import note_unused_format_keys, open_table
from cosim.readers.sniffing.table import Reading, Table
from cosim.readers.trips import trip_table

_EXPECTED = (
    "a header over rows of trips (vehicle, depart, arrive, energy_kwh) or of sessions (arrive, depart, energy_kwh)"
)


@dataclass(frozen=True)
class FleetLog:
    table: pd.DataFrame  # indexed by what messages call the rows
    holds_sessions: bool


def read_fleet_log(source: Source, timezone: str, keys: LogKeys, section: str, report: Report) -> FleetLog:
    """The trips or sessions of a file, or the trips of a folder of SimBEV's files."""
    if isinstance(source, Path) and source.is_dir():
        tables = [open_log(file, keys, section, report) for file in simbev_files(source)]
        return FleetLog(simbev_trips(tables, timezone), holds_sessions=False)
    table = open_log(source, keys, section, report)
    if is_simbev(table):
        return FleetLog(simbev_trips([table], timezone), holds_sessions=False)
    return read_log_table(table, timezone, keys)


def open_log(source: Source, keys: LogKeys, section: str, report: Report) -> Table:
    table = open_table(Reading(source, keys, section, report), _EXPECTED)
    note_unused_format_keys(table)
    return table


def read_log_table(table: Table, timezone: str, keys: LogKeys) -> FleetLog:
    """A table with a row for each trip or session. The `kind` key says which, if it is set."""
    roles = find_roles(table)
    holds_sessions = kind_of_log(table, roles, keys.kind) == "sessions"
    read = session_table if holds_sessions else trip_table
    log = read(table, roles, timezone)
    if table.name_of_row is not None:
        log = log.rename(index=table.name_of_row.to_dict())
    return FleetLog(log, holds_sessions)
