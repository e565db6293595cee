"""Which rows of a log of trips a vehicle can follow. The others are set aside, like a session's faulty rows."""

import numpy as np
import pandas as pd

from cosim.config.frozen_table import duration_text
from cosim.notes import Kind
from cosim.phrases import count
from cosim.readers import checks
from cosim.readers.sniffing import vocabulary
from cosim.readers.sniffing.column_roles import free_headers
from cosim.readers.sniffing.datetimes import times_held
from cosim.readers.sniffing.matching import not_saying, says
from cosim.readers.sniffing.named_columns import Roles
from cosim.readers.sniffing.numbers import unit_text
from cosim.readers.sniffing.table import Table, rows_where
from fleets.tables import local_text
from fleets.timetables import is_timetable, two_rounds
from fleets.trip_order import dealt_to_vehicles, overlapped, previous_bus
from fleets.units import SECONDS_PER_HOUR

_FASTEST_KMH = 250
_ROUNDING_HOURS = 0.25  # some publishers round times to a quarter of an hour
_FEWEST_ROWS_FOR_A_SPREAD = 8
_MOST_SLIPS = 0.2  # if a larger share of the trips overlaps, they are several vehicles'
_LARGEST_SHARE_OF_NAMES = 0.8  # a column with more distinct values names the trips, and not their vehicles


def usable_trips(table: Table, trips: pd.DataFrame, roles: Roles, timezone: str) -> pd.DataFrame:
    """The trips without copies and unusable rows. Fails if there are too many of the latter."""
    _check_each(table, trips, roles)
    _check_direction(table, trips, roles, timezone)
    trips = _without_copies(table, trips, roles)
    trips = _with_made_up_vehicles(table, trips, roles)
    _check_overlaps(table, trips[table.usable()], roles, timezone)
    _check_buses(table, trips, roles)
    trips = trips[checks.settle(table, is_log=True)]
    if trips.columns.isin(["energy_kwh", "distance_km"]).sum() == 2:
        _refuse_consumption_as_energy(table, trips, roles["energy_kwh"][0])
    if "distance_km" in trips:
        _point_out_speeds(table, trips)
    return _leaving_where_they_arrived(table, trips)


def _check_each(table: Table, trips: pd.DataFrame, roles: Roles) -> None:
    amounts = [role for role in ("energy_kwh", "distance_km") if role in trips]
    amount_headers = roles.get(amounts[0]) or roles["odometer"]
    table.set_aside(trips[amounts].isna().all(axis=1), amount_headers[0], "is empty")
    if "vehicle" in roles:
        table.set_aside(trips.vehicle.isna(), roles["vehicle"][-1], "is empty")


def _check_direction(table: Table, trips: pd.DataFrame, roles: Roles, timezone: str) -> None:
    runs_backwards = (trips.arrive < trips.depart) & table.usable()
    if runs_backwards.any():
        table.set_aside(runs_backwards, roles["arrive"][-1], "is before the trip's departure")
        row = rows_where(runs_backwards)[0]
        arrive, depart = (_time_text(trips[column][row], timezone) for column in ("arrive", "depart"))
        table.unusable.explain(row, f'vehicle "{trips.vehicle[row]}" arrives at {arrive}, before it leaves at {depart}')


def _time_text(time: pd.Timestamp | pd.Timedelta, timezone: str) -> str:
    return duration_text(time) if isinstance(time, pd.Timedelta) else local_text(time, timezone)


def _without_copies(table: Table, trips: pd.DataFrame, roles: Roles) -> pd.DataFrame:
    """Trips that take no time, or name no vehicle, may well be alike. They are copies only if all their cells are."""
    alike = trips[trips.duplicated(keep=False) & table.usable()]
    cannot_both_be = (alike.arrive > alike.depart) & ("vehicle" in roles)
    is_copy = alike.duplicated() & (cannot_both_be | table.cells.loc[alike.index].duplicated())
    copies = rows_where(is_copy)
    if not copies:
        return trips
    table.note(Kind.LEFT_OUT, f"dropped {count(len(copies), 'trip')} that an earlier row holds too.", copies)
    table.cells = table.cells.drop(copies)
    return trips.drop(copies)


# ---- One trip after another ----


def _with_made_up_vehicles(table: Table, trips: pd.DataFrame, roles: Roles) -> pd.DataFrame:
    """The trips of a log that names no vehicles: dealt to several if the key asks for it, and else left with one."""
    minutes = table.log_keys.turnaround_minutes
    if "vehicle" in roles:
        if minutes is not None:
            table.reading.note_unused("turnaround_minutes", "it has a column of vehicles")
        return trips
    if minutes is None:
        advice = f"{table.reading.key('columns.vehicle')} names one."
        table.note(Kind.ASSUMED, f"it has no column of vehicles, so one drives all trips. {advice}")
        return trips
    usable = trips[table.usable()]
    numbers = pd.Series(dealt_to_vehicles(usable, pd.Timedelta(minutes=minutes)), usable.index)
    text = f"its trips are dealt to {count(numbers.nunique(), 'vehicle')}, the fewest that can drive them all."
    table.note(Kind.ASSUMED, f"{text} The way from one trip's end to the next one's start takes no energy.")
    return trips.assign(vehicle="vehicle-" + numbers.astype(str))


def _in_time(trips: pd.DataFrame) -> pd.DataFrame:
    """The trips on one axis of time. A timetable's stand twice, so that its last trips meet its first."""
    return two_rounds(trips) if is_timetable(trips) else trips


def _overlapping_rows(trips: pd.DataFrame) -> list[int]:
    in_time = _in_time(trips)
    return sorted(set(in_time.index[overlapped(in_time)].tolist()))


def _check_overlaps(table: Table, trips: pd.DataFrame, roles: Roles, timezone: str) -> None:
    rows = _overlapping_rows(trips)
    if not rows:
        return
    is_dealt = "vehicle" not in roles and table.log_keys.turnaround_minutes is not None
    if len(rows) > max(1, _MOST_SLIPS * len(trips), table.keys.max_unusable * len(trips)) and not is_dealt:
        _refuse_wrong_vehicles(table, trips, roles, rows)
    whose = "the same vehicle" if "vehicle" in roles else "the one vehicle, since no column names it"
    header = (roles.get("depart") or roles["arrive"])[-1]
    table.set_aside(pd.Series(True, rows), header, f"overlaps another trip of {whose}")

    trip = trips.loc[rows[0]]
    others = trips[trips.vehicle == trip.vehicle].drop(rows, errors="ignore")
    under_way = others[(others.depart <= trip.depart) & (others.arrive > trip.depart)]
    if len(under_way):
        depart, previous_end = _time_text(trip.depart, timezone), _time_text(under_way.arrive.iloc[0], timezone)
        text = f'vehicle "{trip.vehicle}" leaves at {depart}, before its previous trip ends at {previous_end}'
        table.unusable.explain(rows[0], text)


def _refuse_wrong_vehicles(table: Table, trips: pd.DataFrame, roles: Roles, rows: list[int]) -> None:
    """Many overlaps suggest that the vehicles are not told apart. Fail if so, and name the columns that would do it."""
    overlaps = f"{count(len(rows), 'trip')} overlap others (row {table.listed(rows)})"
    cause = f"it has no column of vehicles, and one vehicle cannot drive all: {overlaps}"
    if "vehicle" in roles:
        cause = f"{overlaps} with the same {roles['vehicle'][-1]!r}"
    others = not_saying(free_headers(table, roles), vocabulary.PLACE, vocabulary.BARE_PLACE)
    better = [header for header in others if _tells_vehicles_apart(table, trips, header)]
    if better:
        table.reading.ask_to_choose(cause, "columns.vehicle", better)
    if "vehicle" not in roles:
        key = table.reading.key("turnaround_minutes")
        table.fail(f"{cause}. To deal them to the fewest vehicles, set the least time between two trips: {key} = 15")


def _tells_vehicles_apart(table: Table, trips: pd.DataFrame, header: str) -> bool:
    names = table.cells[header][trips.index]
    if not 1 < names.nunique() <= _LARGEST_SHARE_OF_NAMES * len(names) or times_held(table, header):
        return False
    return len(_overlapping_rows(trips.assign(vehicle=names))) <= table.keys.max_unusable * len(trips)


def _leaves_elsewhere(trips: pd.DataFrame) -> pd.Series:
    """For each trip that leaves from another bus than its vehicle came to, that bus. NaN for the others."""
    in_time = _in_time(trips)
    came_to = previous_bus(in_time)
    is_elsewhere = (came_to != in_time.from_bus).fillna(False).to_numpy(bool)
    return came_to[is_elsewhere].groupby(level=0).first().reindex(trips.index)


def _check_buses(table: Table, trips: pd.DataFrame, roles: Roles) -> None:
    """A row that is set aside still shows where its vehicle went, so the next is not to blame for it."""
    if "from_bus" not in trips or "to_bus" not in trips:
        return
    came_to = _leaves_elsewhere(trips.dropna(subset=["vehicle", "depart", "arrive"]))
    is_misplaced = came_to.notna() & table.usable()[came_to.index]
    table.set_aside(is_misplaced, roles["from_bus"][0], "is not where the vehicle's previous trip ended")
    for row in rows_where(is_misplaced)[:1]:
        leaves = f'vehicle "{trips.vehicle[row]}" leaves from bus {trips.from_bus[row]}'
        table.unusable.explain(row, f"{leaves}, but its previous trip ended at bus {came_to[row]}")


def _leaving_where_they_arrived(table: Table, trips: pd.DataFrame) -> pd.DataFrame:
    """Close the gaps that rows which were left out have made."""
    if "from_bus" not in trips or "to_bus" not in trips:
        return trips
    came_to = _leaves_elsewhere(trips)
    if rows := rows_where(came_to.notna()):
        table.note(Kind.ASSUMED, "the trip before is left out, so this one leaves from where the vehicle stands.", rows)
    return trips.assign(from_bus=came_to.fillna(trips.from_bus))


# ---- Values that may mean something else ----


def _refuse_consumption_as_energy(table: Table, trips: pd.DataFrame, header: str) -> None:
    """A trip's energy grows with its distance. A "Consumption" that does not is one for each km."""
    if says(unit_text(table, header), "wh") or table.keys.unit or "energy_kwh" in table.keys.columns:
        return
    driven = trips[(trips.energy_kwh > 0) & (trips.distance_km > 0)]
    spread = np.log(driven.energy_kwh).std()
    spread_per_km = np.log(driven.energy_kwh / driven.distance_km).std()
    if len(driven) >= _FEWEST_ROWS_FOR_A_SPREAD and spread < spread_per_km / 2:
        key = table.reading.key("columns.energy_kwh")
        cause = f'"{header}" gives no unit and does not grow with the distance, so it may be per 100 km.'
        table.fail(f'{cause} Set {key} = "" to go by the distance, or = "{header}" if it is each trip\'s energy.')


def _point_out_speeds(table: Table, trips: pd.DataFrame) -> None:
    hours = (trips.arrive - trips.depart).dt.total_seconds() / SECONDS_PER_HOUR
    if rows := rows_where(trips.distance_km > _FASTEST_KMH * (hours + _ROUNDING_HOURS)):
        text = f"kept {count(len(rows), 'trip')} that would need over {_FASTEST_KMH} km/h."
        table.note(Kind.ASSUMED, f"{text} Check the distance and the times.", rows)
