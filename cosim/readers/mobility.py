"""Tables of trips and of charging sessions. Each is indexed by its rows' line numbers."""

from pathlib import Path

import numpy as np
import pandas as pd

from cosim.errors import Report, some, suggest
from cosim.keys import FileKeys, check_timezone
from cosim.readers.table import Table, plain, read_table, warn
from cosim.readers.times import is_repeated, read_stamps, to_utc
from cosim.settings import read_keys

_TRIP_COLUMNS = ("vehicle", "depart", "arrive", "energy_kwh", "distance_km", "from_bus", "to_bus")
_SESSION_COLUMNS = ("arrive", "depart", "energy_kwh", "vehicle", "bus", "declared_depart", "declared_kwh")
_FORMS = (
    "a header with the columns of trips (vehicle, depart, arrive, energy_kwh or distance_km) "
    "or of sessions (arrive, depart, energy_kwh)"
)


def read_sessions(path: str | Path, timezone: str = "UTC", **options: object) -> pd.DataFrame:
    """Charging sessions: arrive and depart in UTC, energy_kwh, and the optional columns that the file has.

    `timezone` serves stamps that carry no zone. The options are dayfirst, decimal and encoding.
    """
    keys = read_keys(FileKeys, options, "read_sessions")
    return _sessions(_open(path, keys, warn), check_timezone(timezone), keys, warn)


def read_fleet_file(
    path: Path, timezone: str, keys: FileKeys, kwh_per_km: float, report: Report
) -> tuple[pd.DataFrame, bool]:
    """The file's trips or sessions, and whether they are sessions."""
    table, timezone = _open(path, keys, report), keys.timezone or timezone
    if _holds_sessions(table, keys):
        return _sessions(table, timezone, keys, report), True
    amount = "distance_km" if table.find("distance_km") and not table.find("energy_kwh") else "energy_kwh"
    trips = _convert(table, _TRIP_COLUMNS, ("vehicle", "depart", "arrive", amount), timezone, keys, report)
    return (trips if amount == "energy_kwh" else trips.assign(energy_kwh=trips.distance_km * kwh_per_km)), False


def _open(path: str | Path, keys: FileKeys, report: Report) -> Table:
    return read_table(
        path, lambda rows: bool({"arrive", "depart"} & set(map(plain, rows[0]))), _FORMS, keys.encoding, report
    )


def _holds_sessions(table: Table, keys: FileKeys) -> bool:
    if any(table.find(name) for name in set(_TRIP_COLUMNS) - set(_SESSION_COLUMNS)):
        return False
    if not table.find("vehicle") or any(table.find(name) for name in set(_SESSION_COLUMNS) - set(_TRIP_COLUMNS)):
        return True
    # Both forms may have just these columns. A session arrives before it departs, and a trip does the opposite.
    arrive, depart = read_stamps(table, [_require(table, "arrive"), _require(table, "depart")], keys.dayfirst)
    return bool((arrive.clock < depart.clock).sum() >= (arrive.clock > depart.clock).sum())


def _sessions(table: Table, timezone: str, keys: FileKeys, report: Report) -> pd.DataFrame:
    sessions = _convert(table, _SESSION_COLUMNS, _SESSION_COLUMNS[:3], timezone, keys, report)
    for name in {"depart", "declared_depart"} & set(sessions):
        table.refuse(sessions[name] < sessions.arrive, _require(table, name), "is before the session's arrival.")
    return sessions


def _require(table: Table, name: str) -> str:
    return table.find(name) or table.fail(
        f'it has no column "{name}", only {some(list(table.cells), 12)}. Expected {_FORMS}.'
    )


def _convert(
    table: Table, known: tuple[str, ...], required: tuple[str, ...], timezone: str, keys: FileKeys, report: Report
) -> pd.DataFrame:
    headers = {name: _require(table, name) for name in known if name in required or table.find(name)}
    for header in table.cells:
        if header not in headers.values() and table.text(header).notna().any():
            hint = suggest(plain(header), [name for name in known if name not in headers], likeness=0.75)
            report(f'{table.path}: the column "{header}" is not used. {hint if hint.startswith("Did") else ""}'.strip())
    times = [name for name in headers if name.endswith(("arrive", "depart"))]
    stamps = dict(zip(times, read_stamps(table, [headers[name] for name in times], keys.dayfirst), strict=True))

    columns = {}
    for name, header in headers.items():
        if name == "vehicle":
            columns[name] = table.cells[header].mask(table.cells[header] == "")
        elif name in times:
            columns[name] = to_utc(table, header, stamps[name], timezone, np.ones(len(table.cells), bool))
            if rows := table.cells.index[is_repeated(stamps[name], timezone)].tolist():
                report(
                    f"{table.path}, row {some(rows)}: {header} falls in the hour that the clock change repeats, and "
                    "is read as the earlier one. An offset such as +01:00 settles it."
                )
        else:
            columns[name] = numbers = table.numbers(header, keys.decimal)
            table.refuse(numbers < 0, header, "is negative.")
            if name.endswith("bus"):
                table.refuse((numbers % 1 > 0) | (numbers > 2**53), header, "is not a bus index.")
                columns[name] = numbers.astype("Int64")
        if name in required:
            table.refuse(columns[name].isna(), header, "is no value, but every row needs one.")
    return pd.DataFrame(columns).rename_axis("row")
