"""Which column of trips or sessions plays which role. The words that show a role are in `vocabulary`."""

from cosim.readers.sniffing import value_words, vocabulary
from cosim.readers.sniffing.bare_clocks import spell_bare_clocks, strip_day_zero
from cosim.readers.sniffing.datetimes import Holds, times_held
from cosim.readers.sniffing.matching import best, not_saying, plain, saying, says, without, words_of
from cosim.readers.sniffing.named_columns import Roles, named_roles
from cosim.readers.sniffing.numbers import is_numeric, unit_text
from cosim.readers.sniffing.paired_columns import meter_readings, places
from cosim.readers.sniffing.table import Table
from cosim.readers.sniffing.time_roles import TIME_ROLES, add_time_roles
from cosim.readers.sniffing.trial import trial_numbers
from cosim.readers.sniffing.units import unit_in

# A header that is spelled as one of these has that role.
OWN_NAMES = (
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
    "phase",
)
ROLES = (*OWN_NAMES, "start", "end", "odometer", "weekday", "on_duty")
_KWH_PER_BARE_UNIT = (1, 1e-3)  # a column with no unit may be in kWh or in Wh


def find_roles(table: Table) -> Roles:
    """The roles that trips and sessions share: by the `columns` key, else by their own names, else by the vocabulary.

    Times whose headers do not say what begins come as "start" and "end", until it is known what the rows are.
    `trip_roles` adds what only trips have.
    """
    roles = named_roles(table, ROLES)
    _add_own_names(table, roles)
    strip_day_zero(table)
    spell_bare_clocks(table, named=[header for role in TIME_ROLES for header in roles.get(role, [])])
    held = {header: times_held(table, header) for header in table.headers}
    add_time_roles(table, roles, free_headers(table, roles), held)
    undated = [header for header in free_headers(table, roles) if held[header] in (None, Holds.CLOCKS)]
    _add_other_roles(table, roles, undated)
    return {role: headers for role, headers in roles.items() if headers}


def free_headers(table: Table, roles: Roles) -> list[str]:
    """The headers that play no role."""
    taken = [header for headers in roles.values() for header in headers]
    return without(table.headers, taken)


def the_only(table: Table, candidates: list[str], role: str, noun: str) -> list[str]:
    """One header or none. With more, the user is asked to choose."""
    if len(candidates) > 1:
        table.reading.ask_to_choose(f"{len(candidates)} columns could hold the {noun}", f"columns.{role}", candidates)
    return candidates


def columns_of_names(table: Table, headers: list[str]) -> list[str]:
    """The columns that may name a vehicle or a charger. A record's own fields come before nested ones."""
    names = [header for header in not_saying(headers, vocabulary.NOT_A_NAME) if table.sample(header)]
    names = without(names, places(table, headers))  # "Start station" is no charger, nor the Dutch "Van" a vehicle
    names = [header for header in names if not _is_a_flag(table, header)]
    nested = [header for header in names if "." in header and not header.endswith(".")]  # "user.id", but not "Nr."
    return without(names, nested) + nested


def _is_a_flag(table: Table, header: str) -> bool:
    """Such as "Company vehicle" over 0 and 1, while "Vehicle", "Vehicle ID" or "Charge point" may number two so."""
    if len(words_of(header)) < 2 or says(header, vocabulary.ENDS_IN_ID, *vocabulary.IDENTIFIER, *vocabulary.CHARGER):
        return False
    return all(cell.lower() in value_words.YES | value_words.NO for cell in table.cells[header].unique())


def _add_own_names(table: Table, roles: Roles) -> None:
    """A header such as "Energy (kWh)" is the very name of the role energy_kwh."""
    for role in without(OWN_NAMES, roles):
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
    declared = saying(energies, vocabulary.DECLARED)
    metered = without(energies, declared)
    names = columns_of_names(table, headers)
    chargers = best(names, *vocabulary.CHARGER)
    vehicles = best(without(names, chargers + energies + ratings), *vocabulary.VEHICLE)

    readings = meter_readings(table, numeric)
    if readings and not without(metered, readings):  # the energy is their difference
        roles.setdefault("energy_kwh", readings)
    if _bus_is_the_kind_that_drives(table, roles):
        roles.setdefault("vehicle", roles.pop("bus"))

    if "energy_kwh" not in roles:
        roles["energy_kwh"] = the_only(table, _likeliest_energies(table, metered), "energy_kwh", noun="energy")
    _add_the_first(roles, "declared_kwh", declared)
    _add_the_first(roles, "charger", best(chargers, *vocabulary.IDENTIFIER) or chargers)
    _add_the_first(roles, "vehicle", vehicles)
    _add_the_first(roles, "power_kw", ratings)
    if len(roles.keys() & TIME_ROLES) < 2:
        _add_the_first(roles, "duration", best(headers, *vocabulary.DURATION))


def _add_the_first(roles: Roles, role: str, candidates: list[str]) -> None:
    roles.setdefault(role, candidates[:1])


def _with_unit_words(table: Table, headers: list[str], pattern: str) -> list[str]:
    """The columns that match in their header, or in the unit of their cells."""
    return [header for header in headers if says(unit_text(table, header), pattern)]


def _likeliest_energies(table: Table, headers: list[str]) -> list[str]:
    """A column that states its unit wins over those that do not, unless it is only their rounded copy."""
    stated = [header for header in headers if unit_in(unit_text(table, header), value_words.KWH_PER_UNIT)]
    if len(stated) != 1:
        return stated or headers
    (chosen,) = stated
    finer = [header for header in without(headers, stated) if _is_rounded_copy(table, chosen, of=header)]
    return [header for header in headers if header == chosen or header in finer]


def _is_rounded_copy(table: Table, header: str, of: str) -> bool:
    """Whether a column says that it is rounded, or holds another's values in whole kWh."""
    if says(header, vocabulary.ROUNDED):
        return True
    rounded = trial_numbers(table, header)
    if (rounded % 1 > 0).any():
        return False
    other = trial_numbers(table, of)
    losses_kwh = [(other * kwh_per_unit - rounded).abs().max() for kwh_per_unit in _KWH_PER_BARE_UNIT]
    return any(0 < loss_kwh < 1 for loss_kwh in losses_kwh)


def _bus_is_the_kind_that_drives(table: Table, roles: Roles) -> bool:
    """A column "Bus" of names lists vehicles. One that is spelled or named as our role "bus" never does."""
    if not roles.get("bus") or "bus" in table.keys.columns or "bus" in table.headers:
        return False
    (header,) = roles["bus"]
    return bool(table.sample(header)) and not is_numeric(table, header)
