"""Charging sessions: a row for each stay at a charger."""

import pandas as pd

from cosim.readers import checks
from cosim.readers.log_columns import LogForm, read_columns, settle_roles
from cosim.readers.phases import may_hold_phases
from cosim.readers.sniffing.named_columns import Roles
from cosim.readers.sniffing.table import Table

_KEYS_OF_TRIPS = ("monday", "turnaround_minutes")
_SESSIONS = LogForm(
    noun="sessions",
    begins="arrive",
    ends="depart",
    amounts=("energy_kwh",),
    optional=("vehicle", "charger", "bus", "declared_depart", "declared_kwh", "power_kw", "phase"),
)


def session_table(table: Table, found: Roles, timezone: str) -> pd.DataFrame:
    """The usable sessions, by the numbers of their rows.

    The columns are arrive and depart in UTC, energy_kwh, and the optional ones that were `found`.
    """
    for key in _KEYS_OF_TRIPS:
        if getattr(table.log_keys, key) is not None:
            table.reading.note_unused(key, "it is read as sessions")
    if "phase" in found and "phase" not in table.keys.columns and not may_hold_phases(table, found["phase"][0]):
        found = {role: headers for role, headers in found.items() if role != "phase"}
    roles = settle_roles(table, found, _SESSIONS)
    sessions = read_columns(table, roles, _SESSIONS, timezone)
    sessions = checks.checked_sessions(table, sessions, roles)
    return sessions[checks.settle(table, is_log=True)]
