"""Trips: a row for each drive of a vehicle."""

import pandas as pd

from cosim.notes import Kind
from cosim.phrases import count, some
from cosim.readers import checks, trip_checks
from cosim.readers.log_columns import LogForm, read_columns, settle_roles
from cosim.readers.simbev import EQUIPMENT_COLUMNS, LONE_VEHICLE
from cosim.readers.sniffing import vocabulary
from cosim.readers.sniffing.column_roles import free_headers
from cosim.readers.sniffing.datetimes import Holds, times_held
from cosim.readers.sniffing.duty import read_off_duty
from cosim.readers.sniffing.matching import not_saying, plain, saying, says
from cosim.readers.sniffing.named_columns import Roles
from cosim.readers.sniffing.numbers import read_numbers
from cosim.readers.sniffing.table import Table, rows_where
from cosim.readers.sniffing.time_roles import has_only_clocks
from cosim.readers.sniffing.trial import silent_copy
from cosim.readers.sniffing.trip_roles import trip_roles
from cosim.readers.sniffing.weekdays import read_weekdays
from fleets.timetables import WEEK

_TRIPS = LogForm(
    noun="trips",
    begins="depart",
    ends="arrive",
    amounts=("energy_kwh", "distance_km", "odometer"),
    optional=("vehicle", "from_bus", "to_bus", "weekday", "on_duty"),
    needed_names=("vehicle",),
    takes_negative_energy=True,
)


def trip_table(table: Table, found: Roles, timezone: str) -> pd.DataFrame:
    """The usable trips, by the numbers of their rows.

    The columns are vehicle, depart and arrive in UTC, energy_kwh or distance_km or both, and the buses if they were
    `found`. A DataFrame also keeps the plugs and batteries that `read_trips` gives for SimBEV's events.

    Trips with no date come as a timetable, which `fleets.timetables` describes.
    """
    equipment = [header for header in EQUIPMENT_COLUMNS if table.frozen and header in table.headers]
    roles = settle_roles(table, trip_roles(table, found), _TRIPS, also_used=equipment)
    _check_dates_and_weekdays(table, roles)
    if "on_duty" in roles:
        _keep_driven_rows(table, roles)
    trips = read_columns(table, roles, _TRIPS, timezone)
    for header in equipment:
        trips[header] = read_numbers(table, header)
        checks.check_range(table, header, header, trips[header])
    if "weekday" in roles:
        trips["weekday"] = read_weekdays(table, roles["weekday"][0]).map(_day_names)
    if "vehicle" not in roles or _is_one_car_with_drivers(table, trips, roles):
        if drivers := roles.pop("vehicle", None):
            table.note(Kind.READING, f'the odometer runs on between those in "{drivers[-1]}", so they share a car.')
        table.findings.columns.pop("vehicle", None)
        trips = trips.drop(columns="vehicle", errors="ignore")
        trips.insert(0, "vehicle", table.stem or LONE_VEHICLE)
    if "odometer" in roles:
        trips = _with_distances_between_readings(table, trips, roles["odometer"][0])
    _point_out_other_modes(table, roles)
    _point_out_spellings(table, trips.vehicle)
    return trip_checks.usable_trips(table, trips, roles, timezone)


def _check_dates_and_weekdays(table: Table, roles: Roles) -> None:
    """Times with no date repeat, which would be wrong if the file has a date that was not understood."""
    if not has_only_clocks(table, roles):
        if roles.pop("weekday", None):
            table.reading.note_unused("columns.weekday", "the times have dates")
        return
    if "weekday" in roles or "weekday" in table.keys.columns:
        return
    free = [header for header in free_headers(table, roles) if table.sample(header)]
    named_so = not_saying(saying(free, vocabulary.DATE), vocabulary.ENDS_IN_ID)
    if dates := named_so or [header for header in free if times_held(table, header) in (Holds.DATES, Holds.STAMPS)]:
        columns = table.reading.key("columns")
        clock = (roles.get("depart") or roles["arrive"])[0]
        table.fail(
            f'"{clock}" holds no date, and "{dates[0]}" was not understood as one. Write dates such as 2024-01-17 and '
            f'set {columns}.depart = ["{dates[0]}", "{clock}"]; or set {columns}.weekday = "{dates[0]}" if it holds '
            f'days of the week; or {columns}.weekday = "" to repeat all trips on every day.'
        )


def _keep_driven_rows(table: Table, roles: Roles) -> None:
    (header,) = roles["on_duty"]
    is_off = read_off_duty(table, header)
    if len(is_off) and is_off.all():
        key = table.reading.key("columns.on_duty")
        table.fail(f'by "{header}", no row is a trip. Set {key} = "" if all of them are.')
    table.note(Kind.READING, f'by "{header}", {count(is_off.sum(), "row")} are spells between trips.')
    amount = roles.get("distance_km") or roles.get("energy_kwh", [])
    if len(amount) == 1 and (rows := rows_where(is_off & (read_numbers(silent_copy(table), amount[0]) > 0))):
        table.note(Kind.LEFT_OUT, f'left out "{amount[0]}" of {count(len(rows), "spell")} between trips.', rows)
    if "vehicle" in roles:
        _point_out_idle_vehicles(table, roles["vehicle"], is_off)
    table.cells = table.cells[~is_off]


def _point_out_idle_vehicles(table: Table, headers: list[str], is_off: pd.Series) -> None:
    is_idle = is_off.groupby([table.cells[header] for header in headers]).transform("all")
    names = ["/".join(parts) for parts in table.cells.loc[is_idle, headers].drop_duplicates().to_numpy() if all(parts)]
    if names:
        table.note(Kind.LEFT_OUT, f"left out {count(len(names), 'vehicle')} with no spell on duty: {some(names)}.")


def _point_out_other_modes(table: Table, roles: Roles) -> None:
    """A travel survey also lists its people's walks and rides."""
    if table.keys.where or not saying(roles.get("vehicle", []), vocabulary.TRAVELLER, vocabulary.HOUSEHOLD):
        return
    for header in saying(free_headers(table, roles), vocabulary.TRAVEL_MODE)[:1]:
        modes = table.cells[header].value_counts().index.tolist()
        if len(modes) > 1:
            example = f'{table.reading.key("where")} = {{"{header}" = "{modes[0]}"}}'
            text = f'every row counts as a drive, though "{header}" holds {some(modes)}.'
            table.note(Kind.ASSUMED, f"{text} Keep only the drivers' rows, as in {example}")


def _point_out_spellings(table: Table, vehicles: pd.Series) -> None:
    names = pd.Series(vehicles.dropna().unique(), dtype=object)
    letters_and_numbers = names.map(plain)  # "Van2" and "van 2" become the same
    alike = names[letters_and_numbers.duplicated(keep=False) & (letters_and_numbers != "")]
    if len(alike):
        spellings = some([repr(name) for name in sorted(alike, key=plain)])
        table.note(Kind.ASSUMED, f"{spellings} differ only in spelling, and are taken for different vehicles.")


def _day_names(days: tuple[int, ...]) -> str:
    return " ".join(WEEK[day] for day in days)


def _is_one_car_with_drivers(table: Table, trips: pd.DataFrame, roles: Roles) -> bool:
    """A logbook names who drove. It is one car's if the odometer runs on from each driver to the next."""
    names_drivers = says(roles["vehicle"][-1], vocabulary.DRIVER, vocabulary.TRAVELLER)
    readings = roles.get("distance_km", [])
    if not names_drivers or "vehicle" in table.keys.columns or len(readings) != 2:
        return False
    in_order = trips.sort_values("depart")
    at_start, at_end = (read_numbers(silent_copy(table), header)[in_order.index] for header in readings)
    driver_changes = in_order.vehicle.ne(in_order.vehicle.shift()).iloc[1:]
    runs_on = at_start.eq(at_end.shift()).iloc[1:]
    return bool(runs_on[driver_changes].mean() > 0.5)


def _with_distances_between_readings(table: Table, trips: pd.DataFrame, header: str) -> pd.DataFrame:
    """With one reading for each trip, a vehicle's first or last distance is unknown, and that trip is left out."""
    table.set_aside(trips.odometer.isna(), header, "is empty")
    readings = trips[table.usable()].sort_values("depart").groupby("vehicle").odometer
    is_read_at_start = says(header, vocabulary.AT_START)
    distance_km = -readings.diff(-1) if is_read_at_start else readings.diff()
    table.set_aside(distance_km < 0, header, "runs backwards")

    unknown = rows_where(distance_km.isna())
    when, which = ("start", "last") if is_read_at_start else ("end", "first")
    text = f"\"{header}\" is taken as read at each trip's {when}, so a vehicle's {which} trip has no distance"
    table.note(Kind.LEFT_OUT, f"{text}, and is left out.", sorted(unknown))
    table.cells = table.cells.drop(unknown)
    return trips.assign(distance_km=distance_km).drop(index=unknown, columns="odometer")
