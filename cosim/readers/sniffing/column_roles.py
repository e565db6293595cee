"""Which column of trips or sessions plays which role. The words that show a role are in `vocabulary`."""

from cosim.readers.sniffing import vocabulary
from cosim.readers.sniffing.datetimes import Holds, times_held
from cosim.readers.sniffing.matching import best, first_best, not_saying, plain, saying, says, without
from cosim.readers.sniffing.named_columns import Roles, named_roles
from cosim.readers.sniffing.numbers import is_numeric, unit_text
from cosim.readers.sniffing.table import Table
from cosim.readers.sniffing.time_roles import add_time_roles
from cosim.readers.sniffing.units import unit_in

ROLES = (
    "arrive",
    "depart",
    "vehicle",
    "charger",
    "bus",
    "from_bus",
    "to_bus",
    "declared_depart",
    "declared_kwh",
    "energy_kwh",
    "distance_km",
    "duration",
    "power_kw",
)


def find_roles(table: Table) -> Roles:
    """The roles that have a column: by the `columns` key, else by the role's own name, else by the vocabulary.

    Times whose headers only say start and end come as "begin" and "end", until it is known what the rows are.
    """
    roles = named_roles(table, ROLES)
    _add_own_names(table, roles)
    held = {header: times_held(table, header) for header in table.headers}
    add_time_roles(table, roles, free_headers(table, roles), held)
    undated = [header for header in free_headers(table, roles) if held[header] in (None, Holds.CLOCKS)]
    _add_other_roles(table, roles, undated)
    return {role: headers for role, headers in roles.items() if headers}


def free_headers(table: Table, roles: Roles) -> list[str]:
    """The headers that play no role."""
    taken = [header for headers in roles.values() for header in headers]
    return without(table.headers, taken)


def _add_own_names(table: Table, roles: Roles) -> None:
    """A header such as "Energy (kWh)" is the very name of the role energy_kwh."""
    for role in without(ROLES, roles):
        own = [header for header in table.headers if plain(header) == plain(role)]
        if len(own) > 1:
            table.reading.ask_to_choose(f'it has {len(own)} columns named "{role}"', f"columns.{role}", own)
        if own:
            roles[role] = own


def _add_other_roles(table: Table, roles: Roles, headers: list[str]) -> None:
    """Add what is no time to `roles`. A role that is there already stays, even if it is turned off."""
    numeric = [header for header in headers if is_numeric(table, header) or table.cells.empty]
    energies = not_saying(_with_unit_words(table, numeric, vocabulary.ENERGY), vocabulary.NOT_ENERGY)
    ratings = not_saying(_with_unit_words(table, numeric, vocabulary.RATING), vocabulary.NOT_RATING)
    distances = not_saying(saying(numeric, vocabulary.DISTANCE), vocabulary.DECLARED)
    declared = saying(energies, vocabulary.DECLARED)
    metered = without(energies, declared)
    names = _columns_of_names(table, headers)
    chargers = best(names, *vocabulary.CHARGER)
    vehicles = best(without(names, chargers + energies + ratings), *vocabulary.VEHICLE)

    readings = _meter_readings(numeric)
    if readings and not without(metered, readings):  # the energy is their difference
        roles.setdefault("energy_kwh", readings)
    if _bus_is_the_kind_that_drives(table, roles):
        roles.setdefault("vehicle", roles.pop("bus"))

    _add_the_only(table, roles, "energy_kwh", _with_energy_unit(table, metered) or metered, noun="energy")
    _add_the_only(table, roles, "distance_km", distances, noun="distance")
    _add_the_first(roles, "declared_kwh", declared)
    _add_the_first(roles, "charger", best(chargers, *vocabulary.IDENTIFIER) or chargers)
    _add_the_first(roles, "vehicle", vehicles)
    _add_the_first(roles, "power_kw", ratings)
    times = roles.keys() & {"arrive", "depart", "begin", "end"}
    if len(times) < 2:
        _add_the_first(roles, "duration", best(headers, *vocabulary.DURATION))


def _add_the_only(table: Table, roles: Roles, role: str, candidates: list[str], noun: str) -> None:
    if role not in roles and len(candidates) > 1:
        table.reading.ask_to_choose(f"{len(candidates)} columns could hold the {noun}", f"columns.{role}", candidates)
    roles.setdefault(role, candidates)


def _add_the_first(roles: Roles, role: str, candidates: list[str]) -> None:
    roles.setdefault(role, candidates[:1])


def _with_unit_words(table: Table, headers: list[str], pattern: str) -> list[str]:
    """The columns that match in their header, or in the unit of their cells."""
    return [header for header in headers if says(unit_text(table, header), pattern)]


def _with_energy_unit(table: Table, headers: list[str]) -> list[str]:
    return [header for header in headers if unit_in(unit_text(table, header), vocabulary.KWH_PER_UNIT)]


def _columns_of_names(table: Table, headers: list[str]) -> list[str]:
    """The columns that may name a vehicle or a charger. A record's own fields come before nested ones."""
    names = [header for header in not_saying(headers, vocabulary.NOT_A_NAME) if table.sample(header)]
    nested = [header for header in names if "." in header and not header.endswith(".")]  # "user.id", but not "Nr."
    return without(names, nested) + nested


def _meter_readings(numeric: list[str]) -> list[str]:
    """An energy meter's readings at the start and at the end, or nothing."""
    meters = not_saying(saying(numeric, vocabulary.METER), vocabulary.ODOMETER)
    at_start = first_best(meters, vocabulary.START)
    at_end = first_best(meters, vocabulary.STOP)
    if at_start is None or at_end is None or at_start == at_end:
        return []
    return [at_start, at_end]


def _bus_is_the_kind_that_drives(table: Table, roles: Roles) -> bool:
    """A column "Bus" of names lists vehicles. One that is spelled or named as our role "bus" never does."""
    if not roles.get("bus") or "bus" in table.keys.columns or "bus" in table.headers:
        return False
    (header,) = roles["bus"]
    return bool(table.sample(header)) and not is_numeric(table, header)
