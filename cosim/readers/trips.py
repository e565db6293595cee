"""Trips: a row for each drive of a vehicle."""

import pandas as pd

from cosim.notes import Kind, Note
from cosim.readers import checks
from cosim.readers.log_columns import LogForm, read_columns, settle_roles
from cosim.readers.simbev import EQUIPMENT_COLUMNS, LONE_VEHICLE
from cosim.readers.sniffing.named_columns import Roles
from cosim.readers.sniffing.numbers import read_numbers
from cosim.readers.sniffing.table import Table

_TRIPS = LogForm(
    noun="trips",
    begins="depart",
    ends="arrive",
    amounts=("energy_kwh", "distance_km"),
    optional=("vehicle", "from_bus", "to_bus"),
)


def trip_table(table: Table, found: Roles, timezone: str) -> pd.DataFrame:
    """The usable trips, by the numbers of their rows.

    The columns are vehicle, depart and arrive in UTC, energy_kwh or distance_km or both, and the buses if they were
    `found`. A DataFrame also keeps the plugs and batteries that `read_trips` gives for SimBEV's events.
    """
    equipment = [header for header in EQUIPMENT_COLUMNS if table.frozen and header in table.headers]
    roles = settle_roles(table, found, _TRIPS, also_used=equipment)
    trips = read_columns(table, roles, _TRIPS, timezone)
    if "vehicle" in roles:
        names = table.cells[roles["vehicle"][0]]
        trips["vehicle"] = names.mask(names == "")  # a trip needs its vehicle, so "NA" or "unknown" is a name here
    for header in equipment:
        trips[header] = read_numbers(table, header)
        checks.check_range(table, header, header, trips[header])
    checks.check_trips(table, trips, roles)
    if "vehicle" not in roles:
        _note_lone_vehicle(table)
        trips.insert(0, "vehicle", table.stem or LONE_VEHICLE)
    return trips[checks.settle(table)]


def _note_lone_vehicle(table: Table) -> None:
    reading = table.reading
    advice = f"{reading.key('columns.vehicle')} names one."
    reading.report(Note(Kind.ASSUMED, f"{reading.source} has no column of vehicles, so one drives all trips. {advice}"))
