"""Tables of trips and of charging sessions. Each is indexed by its rows' line numbers."""

from pathlib import Path

import numpy as np
import pandas as pd

from cosim.config.loading import read_keys
from cosim.config.schema import LogKeys
from cosim.config.times import check_timezone
from cosim.errors import InputError
from cosim.notes import Kind, Note, Report, warn
from cosim.phrases import count, some, suggest
from cosim.rawfiles import Source
from cosim.readers.simbev import is_simbev, simbev_trips
from cosim.readers.sniffing import vocabulary
from cosim.readers.sniffing.column_roles import ROLES, Roles, find_roles, require
from cosim.readers.sniffing.datetimes import as_span, kind_of, read_stamps, to_utc, with_zones
from cosim.readers.sniffing.table import Table

_EXPECTED = (
    "a header over rows of trips (vehicle, depart, arrive, energy_kwh) or of sessions (arrive, depart, energy_kwh)"
)
_FOR_TRIPS = ("vehicle", "depart", "arrive", "duration", "energy_kwh", "distance_km", "from_bus", "to_bus")
_WEEK = pd.Timedelta(weeks=1)


def read_sessions(path: str | Path, timezone: str = "UTC", **options: object) -> pd.DataFrame:
    """Charging sessions: arrive and depart in UTC, energy_kwh, and the optional columns that the file has.

    `timezone` serves stamps that carry no zone. The options are the file keys, such as unit, dayfirst and columns.
    Rows that are left out raise a warning, and `attrs["notes"]` says how the file was read.
    """
    notes: list[Note | str] = []
    keys = read_keys(LogKeys, {"kind": "sessions", **options}, "read_sessions")
    sessions = _read(Table(Path(path), keys, "", _EXPECTED, notes.append), check_timezone(timezone), keys)[0]
    for note in notes:
        warn(note)
    sessions.attrs["notes"] = list(map(str, notes))
    return sessions


def read_fleet_file(path: Source, timezone: str, keys: LogKeys, report: Report) -> tuple[pd.DataFrame, bool]:
    """The trips or sessions of a file, or of a folder of SimBEV's files; and whether they are sessions."""
    files: list[Source] = [*sorted(path.rglob("*events.csv"))] if isinstance(path, Path) and path.is_dir() else [path]
    if not files:
        raise InputError(f"{path} is a folder with none of SimBEV's files, whose names end in events.csv. Name a file.")
    tables = [Table(file, keys, "fleet", _EXPECTED, report) for file in files]
    if all(map(is_simbev, tables)):
        return simbev_trips(tables, timezone, report), False
    if files != [path]:
        next(table for table in tables if not is_simbev(table)).fail("it does not hold SimBEV's events.")
    return _read(tables[0], timezone, keys)


def _read(table: Table, timezone: str, keys: LogKeys) -> tuple[pd.DataFrame, bool]:
    roles = find_roles(table)
    sessions = _holds_sessions(table, roles, keys)
    first, last = ("arrive", "depart") if sessions else ("depart", "arrive")
    for role, neutral in ((first, "begin"), (last, "end")):
        if headers := roles.pop(neutral, None):
            roles.setdefault(role, headers)
    usable = set(ROLES) - {"distance_km", "from_bus", "to_bus"} if sessions else _FOR_TRIPS
    roles = {role: roles[role] for role in ROLES if role in roles and role in usable}
    require(table, roles, first)
    require(table, roles, last, "duration")
    require(table, roles, "energy_kwh", *([] if sessions else ["distance_km"]))
    _tell_roles(table, roles, sessions)

    columns = _times(table, roles, first, last, timezone)
    for role, (header, *later) in roles.items():
        if role in ("vehicle", "charger"):
            columns[role] = table.text(header) if sessions else table.cells[header].where(table.cells[header] != "")
        elif role not in ("duration", *columns):
            columns[role] = _amounts(table, role, header, keys, later)
    frame, amount = pd.DataFrame(columns).rename_axis("row"), "energy_kwh" if "energy_kwh" in roles else "distance_km"
    lacking = frame.reindex(columns=["energy_kwh", "distance_km"]).isna().all(axis=1)
    table.set_aside(lacking, roles[amount][0], "is empty")
    if sessions:
        ends = roles.get("depart", roles["arrive"])[-1]
        table.set_aside(frame.depart < frame.arrive, ends, "is before the session's arrival")
        table.set_aside((frame.depart == frame.arrive) & (frame.energy_kwh > 0), ends, "leaves no time for the energy")
        _doubt(table, frame)
    elif "vehicle" in frame:
        table.set_aside(frame.vehicle.isna(), roles["vehicle"][0], "is empty")
    else:
        table.report(
            f"{table.path} has no column of vehicles, so one drives all trips. fleet.columns.vehicle names one."
        )
        frame.insert(0, "vehicle", Path(table.path.name).stem)
    return frame[table.settle()], sessions


def _holds_sessions(table: Table, roles: Roles, keys: LogKeys) -> bool:
    if keys.kind:
        return keys.kind == "sessions"
    if {"from_bus", "to_bus"} & roles.keys() or ("distance_km" in roles and "energy_kwh" not in roles):
        return False
    if {"charger", "bus", "declared_depart", "declared_kwh"} & roles.keys():
        return True
    if {"arrive", "depart"} <= roles.keys() and "energy_kwh" in roles:
        # Both forms may have just these columns. A session arrives before it departs, and a trip does the opposite.
        arrive, depart = read_stamps(table, [roles["arrive"], roles["depart"]])
        return bool((arrive.clock < depart.clock).sum() >= (arrive.clock > depart.clock).sum())
    return "distance_km" not in roles and not any(
        vocabulary.says(header, r"\btrip|(start|end) odo|fahrt|\brit\b|trajet") for header in table.cells
    )


def _tell_roles(table: Table, roles: Roles, sessions: bool) -> None:
    found = [f"{role} from {' and '.join(map(repr, headers))}" for role, headers in roles.items() if headers != [role]]
    used = {header for headers in roles.values() for header in headers}
    unused = [header for header in table.cells if header not in used and table.sample(header)]
    for header in unused[:]:
        hint = suggest(
            vocabulary.spaced(header).replace(" ", "_"), [role for role in ROLES if role not in roles], likeness=0.8
        )
        if hint.startswith("Did") and vocabulary.spaced(header).replace(" ", "_") not in ROLES and not found:
            table.report(f'{table.path}: the column "{header}" is not used. {hint}')
            unused.remove(header)
    if found or unused:
        text = (
            f"{table.path}: read as "
            f"{'sessions' if sessions else 'trips'}{', with ' if found else ''}{', '.join(found)}."
        )
        table.report(Note(Kind.READING, text + (f" Not used: {some(unused, 20)}." if unused else "")))


def _times(table: Table, roles: Roles, first: str, last: str, timezone: str) -> dict[str, pd.Series]:
    names = [role for role in (first, last, "declared_depart") if role in roles]
    stamps = dict(zip(names, read_stamps(table, [roles[name] for name in names]), strict=True))
    if len(table.cells) and (stamps[first].seconds < 0).all() and kind_of(table, roles[first][0]):
        table.fail(
            f"{roles[first][0]} holds no time of day. Name both: "
            f'{table.section}columns.{first} = ["the date", "the time"].'
        )
    if last in roles and len(roles[last]) == 2 and roles[last][0] == roles[first][0]:  # one date serves both times
        overnight = stamps[last].clock < stamps[first].clock
        stamps[last] = stamps[last].assign(clock=stamps[last].clock + pd.to_timedelta(overnight.astype(int), unit="D"))
        if overnight.any():
            table.report(
                Note(
                    Kind.READING,
                    f"{table.path}: {count(overnight.sum(), 'row')} with an end before the start run past midnight.",
                )
            )
    if last in roles and table.keys.swap_day_month is None:
        _refuse_swapped(table, stamps[first].clock, stamps[last].clock)

    zones = vocabulary.best(table.cells, vocabulary.ZONE)
    times: dict[str, pd.Series] = {}
    for name in names:
        own = vocabulary.best(zones, *(vocabulary.BEGIN if name == first else vocabulary.END)) or zones
        zoned, header = with_zones(table, stamps[name], roles[name], own[0] if own else None, timezone), roles[name][-1]
        earlier, later = to_utc(zoned, True), to_utc(zoned, False)
        times[name] = earlier if name == first else earlier.where(~(earlier < times[first]), later)
        table.set_aside(
            zoned.clock.notna() & earlier.isna(),
            header,
            f"does not exist in {zoned.zone.iloc[0] if len(zoned) else ''}: the clocks skip it",
        )
        if rows := table.cells.index[earlier < later].tolist():
            table.report(
                f"{table.path}, row {some(rows, 20)}: {header} falls in the hour that the clock change repeats, and "
                "is read as the earliest that fits. An offset such as +01:00 settles it."
            )
        if name != "declared_depart":
            table.set_aside(times[name].isna(), header, "is empty")
    for zone in table.text(zones[0]).dropna().unique()[:1] if zones else ():
        if "/" in zone and zone != timezone:
            table.report(
                Note(Kind.READING, f"{table.path} names the zone {zone}, but the scenario's timezone is {timezone}.")
            )
    if last not in roles:
        times[last] = times[first] + as_span(_duration_s(table, roles["duration"][0]))
    return times


def _duration_s(table: Table, header: str) -> pd.Series:
    if table.is_numeric(header):
        unit = vocabulary.factor_in(table.unit_text(header), vocabulary.SECONDS_PER_UNIT)
        seconds = table.numbers(header) * (
            unit or table.fail(f'"{header}" gives no unit. Add (h), (min) or (s) to that header.')
        )
    else:
        text = table.cells[header].str.lower()
        clock = text.str.extract(r"^(?:(\d+)(?: ?d[a-z]*,? |\.))?(\d+):(\d\d)(?::(\d\d))?$").astype(float)
        seconds = (clock.fillna(0) @ [86_400, 3600, 60, 1]).where(clock[1].notna())
        if vocabulary.says(header, r"(?<!h )\bmm ss"):
            seconds = seconds.where(clock[3].notna(), seconds / 60)
        part = r"(?:(\d+) ?(?:{})[a-z]*\.?,? ?)?"
        spelled = text.str.extract("^p?t?" + "".join(map(part.format, ("d", "h|std|u", "m", "se|s"))) + "$").astype(
            float
        )
        seconds = seconds.fillna((spelled.fillna(0) @ [86_400, 3600, 60, 1]).where(spelled.notna().any(axis=1)))
    table.set_aside(~seconds.between(0, 1e9), header, "is not a duration")
    return seconds.where(seconds.between(0, 1e9))


def _refuse_swapped(table: Table, begins: pd.Series, ends: pd.Series) -> None:
    """A spreadsheet in the wrong locale swaps day and month wherever it can, which shows in stays over midnight."""

    def swapped(clock: pd.Series) -> pd.Series:
        parts = {"year": clock.dt.year, "month": clock.dt.day, "day": clock.dt.month}
        return (pd.to_datetime(pd.DataFrame(parts), errors="coerce") + (clock - clock.dt.normalize())).fillna(clock)

    def absurd(length: pd.Series) -> pd.Series:
        return (length < pd.Timedelta(0)) | (length > _WEEK)

    if (now := absurd(ends - begins)).sum() > 1 and absurd(swapped(ends) - swapped(begins)).sum() < now.sum() / 2:
        table.fail(
            f"{count(now.sum(), 'row')} (row {some(now.index[now].tolist())}) end before they start or last over "
            f"a week. "
            "Day and month seem to be swapped wherever the day is 12 or less. "
            f"Set {table.section}swap_day_month = true to swap them back, or false to read them as they stand."
        )


def _amounts(table: Table, role: str, header: str, keys: LogKeys, later: list[str]) -> pd.Series:
    """With a `later` column, both are readings of a meter."""
    numbers, said = table.numbers(header), table.unit_text(header)
    numbers = table.numbers(later[0]) - numbers if later else numbers
    if role in ("declared_kwh", "power_kw"):
        return numbers * (vocabulary.factor_in(said, vocabulary.KW_PER_UNIT | vocabulary.KWH_PER_UNIT) or 1)
    table.set_aside(numbers < 0, header, "is negative")
    if role.endswith("bus"):
        table.set_aside(odd := (numbers % 1 > 0) | (numbers.abs() > 2**53), header, "is not a bus index")
        return numbers.mask(odd).astype("Int64")
    units = vocabulary.KWH_PER_UNIT if role == "energy_kwh" else vocabulary.KM_PER_UNIT
    stated, given, setting = (
        vocabulary.factor_in(said, units),
        units.get((keys.unit or "").lower()),
        f"{table.section}unit",
    )
    if keys.unit and keys.unit.lower() not in vocabulary.KWH_PER_UNIT | vocabulary.KM_PER_UNIT:
        raise InputError(f'{setting} = "{keys.unit}" is no energy or distance. Choose from Wh, kWh, MWh, m, km and mi.')
    if stated and given and stated != given:
        table.fail(f'the header "{header}" contradicts unit = "{keys.unit}". Leave the unit out, or mend the file.')
    if not (stated or given) and (numbers > 0).any():
        usual, typical = "kWh" if role == "energy_kwh" else "km", numbers[numbers > 0].median()
        if not 0.2 <= typical <= 300:
            likely = ("Wh" if typical > 1 else "MWh") if role == "energy_kwh" else "m"
            table.fail(
                f'"{header}" gives no unit, and its typical value of {typical:g} is unlikely in {usual}. '
                f'Set {setting} = "{likely}" or "{usual}".'
            )
        table.report(
            Note(
                Kind.READING,
                f'{table.path}: "{header}" gives no unit, and is read as {usual}, in which its typical value is '
                f"{typical:g}. {setting} overrules that.",
            )
        )
    return numbers * (stated or given or 1)


def _doubt(table: Table, sessions: pd.DataFrame) -> None:
    """Blank the optional values that cannot be true, and point out rows that stand twice."""
    for name, faulty in (
        ("declared_depart", sessions.get("declared_depart", sessions.arrive) < sessions.arrive),
        ("declared_kwh", sessions.get("declared_kwh", sessions.energy_kwh * 0) < 0),
    ):
        if faulty.any():
            table.report(
                f"{table.path}, row {some(faulty.index[faulty].tolist(), 20)}: {name} is impossible, and is not used."
            )
            sessions[name] = sessions[name].mask(faulty)
    if {"charger", "vehicle"} & set(sessions) and (
        rows := table.cells.index[table.cells.duplicated() & (sessions.energy_kwh > 0)].tolist()
    ):
        table.report(
            Note(Kind.READING, f"{table.path}, row {some(rows, 20)}: the same as an earlier row. Both are simulated.")
        )
    if len(empty := np.flatnonzero(sessions.energy_kwh == 0)):
        table.report(Note(Kind.READING, f"{table.path}: {count(len(empty), 'session')} with no energy are kept."))
