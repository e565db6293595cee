"""The columns that only trips have: distances, odometers, days of the week and marks of duty. And who drives."""

import numpy as np
import pandas as pd

from cosim.readers.sniffing import vocabulary
from cosim.readers.sniffing.column_roles import columns_of_names, free_headers, the_only
from cosim.readers.sniffing.datetimes import times_held
from cosim.readers.sniffing.duty import marks_duty
from cosim.readers.sniffing.matching import best, not_saying, saying, says, without
from cosim.readers.sniffing.named_columns import Roles
from cosim.readers.sniffing.numbers import is_numeric, unit_text
from cosim.readers.sniffing.paired_columns import odometer_readings
from cosim.readers.sniffing.table import Table
from cosim.readers.sniffing.time_roles import has_only_clocks
from cosim.readers.sniffing.trial import trial_numbers
from cosim.readers.sniffing.units import km_per_unit
from cosim.readers.sniffing.weekdays import holds_weekdays, join_ticked_days

_LEAST_READING_KM = 2000  # no typical trip is so long, and most odometers show more
# How far one distance may differ between two columns.
_ROUNDING_SHARE = 0.01
_ROUNDING_KM = 0.2


def trip_roles(table: Table, found: Roles) -> Roles:
    """The roles that were `found` for any log, and those of trips. What the `columns` key says stays."""
    roles = dict(found)
    if has_bare_readings(table, roles):  # those of a vehicle that drives are its odometer's
        readings = roles.pop("energy_kwh")
        if not distance_headers(table, roles):
            roles["distance_km"] = readings

    if has_only_clocks(table, roles) and "weekday" not in table.keys.columns:
        join_ticked_days(table)
    guessed = {"on_duty": duty_headers(table, roles)[:1], "weekday": _weekday_headers(table, roles)[:1]}
    if roles.keys().isdisjoint({"distance_km", "odometer"}) and "distance_km" not in table.keys.columns:
        guessed |= _distance_roles(table, roles)
    if not saying(roles.get("vehicle", []), vocabulary.only("vehicle")):
        guessed["vehicle"] = _vehicle_headers(table, roles)
    for role, headers in guessed.items():
        if role not in table.keys.columns:
            roles[role] = headers
    return {role: headers for role, headers in roles.items() if headers}


def has_bare_readings(table: Table, roles: Roles) -> bool:
    """Whether the energy would come from two readings that say nothing of energy, as "Meter start" does."""
    readings = roles.get("energy_kwh", [])
    if len(readings) != 2 or "energy_kwh" in table.keys.columns:
        return False
    return not any(says(unit_text(table, header), vocabulary.ENERGY) for header in readings)


def free_numbers(table: Table, roles: Roles) -> list[str]:
    """The columns of numbers that have no role."""
    return [header for header in free_headers(table, roles) if is_numeric(table, header) or table.cells.empty]


def distance_headers(table: Table, roles: Roles) -> list[str]:
    """The columns that may hold how far each row goes."""
    return [header for header in _about_distance(table, roles) if not _is_reading(table, header)]


def duty_headers(table: Table, roles: Roles) -> list[str]:
    named_so = saying(free_headers(table, roles), vocabulary.DUTY, vocabulary.ON_DUTY, vocabulary.OFF_DUTY)
    return [header for header in named_so if marks_duty(table, header, _trial_distances(table, roles))]


def _trial_distances(table: Table, roles: Roles) -> pd.Series | None:
    """How far the trial rows go, in any unit. None if the log does not say."""
    headers = roles.get("distance_km") or distance_headers(table, roles)[:1]
    headers = headers or odometer_readings(table, free_numbers(table, roles))
    if not headers:
        return None
    numbers = [trial_numbers(table, header) for header in headers]
    distances = numbers[0] if len(numbers) == 1 else numbers[1] - numbers[0]
    return distances if distances.notna().any() else None


def _about_distance(table: Table, roles: Roles) -> list[str]:
    numeric = free_numbers(table, roles)
    driven = not_saying(without(numeric, odometer_readings(table, numeric)), vocabulary.NOT_DRIVEN)
    found = [header for header in driven if says(unit_text(table, header), vocabulary.DISTANCE, vocabulary.ODOMETER)]
    actual = not_saying(found, vocabulary.DECLARED)
    return actual if actual or "energy_kwh" in roles else found  # a roster has only its "Planned km"


def _is_reading(table: Table, header: str) -> bool:
    """Whether a column counts all that the vehicle has ever driven."""
    if says(header, vocabulary.ODOMETER):
        return True
    may_be_metres = km_per_unit(unit_text(table, header)) is None and not says(header, vocabulary.MILEAGE)
    return not may_be_metres and _trial_km(table, header).dropna().median() > _LEAST_READING_KM


def _trial_km(table: Table, header: str) -> pd.Series:
    return trial_numbers(table, header) * (km_per_unit(unit_text(table, header)) or 1)


def _distance_roles(table: Table, roles: Roles) -> Roles:
    """A column of distances, else an odometer at both ends, else one at either end."""
    distances = _without_twins(table, distance_headers(table, roles))
    readings = odometer_readings(table, free_numbers(table, roles))
    if readings and len(distances) != 1:
        return {"distance_km": readings}
    if distances:
        return {"distance_km": the_only(table, _likeliest(table, distances), "distance_km", noun="distance")}
    if "energy_kwh" in roles:
        return {}
    return {"odometer": the_only(table, _about_distance(table, roles), "odometer", noun="odometer's reading")}


def _without_twins(table: Table, distances: list[str]) -> list[str]:
    """Only the first, if all hold the same distance, whatever their units."""
    each_km = [_trial_km(table, header).fillna(0) for header in distances]
    are_twins = all(_are_same(km, each_km[0]) for km in each_km)
    return distances[:1] if are_twins else distances


def _likeliest(table: Table, distances: list[str]) -> list[str]:
    """The one that is the sum of the others, as a total is of business and private miles.

    Or else those that are called nothing but a distance, or else all.
    """
    km = pd.DataFrame({header: _trial_km(table, header) for header in distances}).fillna(0)
    totals = [header for header in km if _are_same(km[header], km.drop(columns=header).sum(axis=1))]
    return totals[:1] or saying(distances, vocabulary.BARE_DISTANCE) or distances


def _are_same(km: pd.Series, other_km: pd.Series) -> bool:
    return np.allclose(km, other_km, rtol=_ROUNDING_SHARE, atol=_ROUNDING_KM)


def _weekday_headers(table: Table, roles: Roles) -> list[str]:
    """Only where the times have no date."""
    if not has_only_clocks(table, roles):
        return []
    free = free_headers(table, roles)
    by_name = [header for header in free if holds_weekdays(table, header)]
    return saying(by_name, vocabulary.WEEKDAY, vocabulary.DATE) or saying(free, vocabulary.WEEKDAY) or by_name


def _vehicle_headers(table: Table, roles: Roles) -> list[str]:
    """The vehicle, else its driver. A survey numbers them within each household, so that goes with them."""
    free = free_headers(table, {role: headers for role, headers in roles.items() if role != "vehicle"})
    untimed = [header for header in free if not times_held(table, header)]
    names = not_saying(columns_of_names(table, untimed), vocabulary.DISTANCE, vocabulary.ODOMETER, vocabulary.ENERGY)
    names = not_saying(names, vocabulary.NOT_A_VEHICLE)
    vehicle = best(names, *vocabulary.DRIVES)[:1]
    households = best(saying(without(names, vehicle), vocabulary.HOUSEHOLD), vocabulary.ENDS_IN_ID)
    if vehicle and households and _stands_in_several(table, vehicle[0], households[0]):
        return [households[0], *vehicle]
    return vehicle or households[:1]


def _stands_in_several(table: Table, header: str, household: str) -> bool:
    return bool(table.cells.groupby(header)[household].nunique().max() > 1)
