"""What trips and sessions share: which of the roles that were found they use, and the values of each role."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd

from cosim.errors import InputError
from cosim.notes import Kind
from cosim.phrases import closest, some
from cosim.readers import checks
from cosim.readers.log_times import read_times
from cosim.readers.phases import read_phases
from cosim.readers.sniffing import value_words, vocabulary
from cosim.readers.sniffing.column_roles import OWN_NAMES, ROLES, free_headers
from cosim.readers.sniffing.datetimes import as_span
from cosim.readers.sniffing.durations import read_durations_s
from cosim.readers.sniffing.matching import says, without, words_of
from cosim.readers.sniffing.named_columns import Roles
from cosim.readers.sniffing.numbers import read_numbers, unit_text
from cosim.readers.sniffing.table import MOST_LISTED, Table
from cosim.readers.sniffing.units import kilo_factor, km_per_unit, unit_in

_NEEDS = "Trips need depart, arrive, and energy_kwh or distance_km; sessions need arrive, depart and energy_kwh."
_TYPO_LIKENESS = 0.8  # stricter than for keys, since most columns that are not used are no slips
_TYPICAL_RANGE = (0.2, 300)  # of a session's or a trip's kWh, and of a trip's km


@dataclass(frozen=True)
class LogForm:
    """The roles of one kind of log."""

    noun: str
    begins: str
    ends: str  # a duration may stand for either
    amounts: tuple[str, ...]  # it needs one of these
    optional: tuple[str, ...]
    needed_names: tuple[str, ...] = ()  # roles that no row can do without, if they have a column
    takes_negative_energy: bool = False

    @property
    def roles(self) -> tuple[str, ...]:
        return (self.begins, self.ends, "duration", *self.amounts, *self.optional)


@dataclass(frozen=True)
class _Measure:
    unit: str  # of the clean table
    per_unit: Mapping[str, float]
    factor_in: Callable[[str], float | None]  # finds one of them in a header
    note_if_bare: Kind  # the size of a number tells Wh from kWh, but not km from miles
    unit_of_large_values: str  # to suggest, if the typical value is too large or too small
    unit_of_small_values: str


_MEASURES = {
    "energy_kwh": _Measure(
        "kWh",
        value_words.KWH_PER_UNIT,
        factor_in=partial(unit_in, units=value_words.KWH_PER_UNIT),
        note_if_bare=Kind.READING,
        unit_of_large_values="Wh",
        unit_of_small_values="MWh",
    ),
    "distance_km": _Measure(
        "km",
        value_words.KM_PER_UNIT,
        factor_in=km_per_unit,
        note_if_bare=Kind.ASSUMED,
        unit_of_large_values="m",
        unit_of_small_values="m",
    ),
}


def settle_roles(table: Table, found: Roles, form: LogForm, also_used: Sequence[str] = ()) -> Roles:
    """The roles that this form uses, in the order of `ROLES`. Fails if one is lacking, and tells the user of the rest.

    `also_used` are headers that the caller reads by itself.
    """
    neutral = {form.begins: found.get("start", []), form.ends: found.get("end", [])}
    headers = neutral | found  # a header that names the role wins over one that only says start or end
    roles = {role: headers[role] for role in ROLES if role in form.roles and headers.get(role)}
    if form.ends not in roles or "duration" not in roles:
        _require(table, roles, form.begins)
    _require(table, roles, form.ends, "duration")
    _require(table, roles, *form.amounts)
    _note_unused_roles(table, roles, form)
    unused = [header for header in without(free_headers(table, roles), also_used) if table.sample(header)]
    _tell_roles(table, roles, form, unused)
    return roles


def read_columns(table: Table, roles: Roles, form: LogForm, timezone: str) -> pd.DataFrame:
    """A column for each role, in UTC, kWh, km and kW, with all the rows. The faulty ones are set aside."""
    times = read_times(table, roles, form.begins, form.ends, timezone)
    others = without(roles, [*times, "duration", "weekday", "on_duty"])
    values = {role: _read_role(table, role, roles[role], form) for role in others}
    if form.begins not in times or form.ends not in times:
        duration = as_span(read_durations_s(table, roles["duration"][0], values.get("distance_km")))
        if form.begins in times:
            times[form.ends] = times[form.begins] + duration
        else:
            times = {form.begins: times[form.ends] - duration} | times
    _note_unused_unit(table, roles)
    table.findings.columns |= roles
    return pd.DataFrame(times | values).rename_axis("row")


# ---- Roles ----


def _require(table: Table, roles: Roles, role: str, *substitutes: str) -> None:
    if roles.keys().isdisjoint({role, *substitutes}):
        advice = f'Name one: {table.reading.key("columns")}.{role} = "its header".'
        if role == "energy_kwh" and table.log_keys.kind != "sessions":
            advice += f' For trips, {table.reading.key("columns")}.distance_km = "its header" does as well.'
        table.fail(f'it has no column for "{role}", only {some(table.headers, MOST_LISTED)}. {advice} ({_NEEDS})')


def _note_unused_roles(table: Table, roles: Roles, form: LogForm) -> None:
    for role, names in table.keys.columns.items():
        if names and role not in (*form.roles, "start", "end"):
            table.reading.note_unused(f"columns.{role}", f"{form.noun} have no such role")
        elif names and role == "duration" and roles.keys() >= {form.begins, form.ends}:
            table.reading.note_unused("columns.duration", f"it has a column for {form.ends}")


def _tell_roles(table: Table, roles: Roles, form: LogForm, unused: list[str]) -> None:
    """Say what each column was taken for, unless it has the role's own name, and which are not used."""
    guessed = [
        f"{role} from {' and '.join(map(repr, headers))}" for role, headers in roles.items() if headers != [role]
    ]
    if not guessed:  # so the user writes our names, and a near miss is a slip
        unused = without(unused, _point_out_slips(table, roles, unused))
    if not guessed and not unused:
        return
    text = f"read as {form.noun}, with {', '.join(guessed)}." if guessed else f"read as {form.noun}."
    if unused:
        text += f" Not used: {some(unused, MOST_LISTED)}."
    table.note(Kind.READING, text)


def _point_out_slips(table: Table, roles: Roles, unused: list[str]) -> list[str]:
    """Note each header that is almost the name of a role with no column. Returns those headers."""
    slips = []
    for header in unused:
        name = "_".join(words_of(header))
        meant = closest(name, without(OWN_NAMES, roles), _TYPO_LIKENESS)
        if meant and name not in ROLES:
            table.note(Kind.LEFT_OUT, f'the column "{header}" is not used. Did you mean "{meant}"?')
            slips.append(header)
    return slips


# ---- Values ----


def _read_role(table: Table, role: str, headers: list[str], form: LogForm) -> pd.Series:
    header = headers[0]
    if role in ("vehicle", "charger"):
        return _read_names(table, headers, is_needed=role in form.needed_names)
    if role == "phase":
        return read_phases(table, header)
    numbers = read_numbers(table, header)
    if role == "odometer":
        return numbers * _measured_factor(table, header, numbers.sort_values().diff(), _MEASURES["distance_km"])
    if len(headers) == 2:  # a meter's readings at the start and at the end
        numbers = read_numbers(table, headers[1]) - numbers
        table.set_aside(numbers < 0, headers[1], f"is below {header}")
    elif role == "energy_kwh" and form.takes_negative_energy:
        numbers = _turned_if_negative(table, header, numbers)
    if role in ("bus", "from_bus", "to_bus"):
        return checks.checked_buses(table, header, numbers)
    if role in _MEASURES:
        checks.check_not_negative(table, header, numbers)
        return numbers * _measured_factor(table, header, numbers, _MEASURES[role])
    factor = kilo_factor(unit_text(table, header)) or 1
    table.findings.add_unit(header, factor, "kW" if role == "power_kw" else "kWh")
    return numbers * factor


def _read_names(table: Table, headers: list[str], is_needed: bool) -> pd.Series:
    """Two columns give names such as "12/1". Where a name `is_needed`, even "NA" or "unknown" is one."""
    parts = [table.cells[header].replace("", None) if is_needed else table.text(header) for header in headers]
    return parts[0] if len(parts) == 1 else parts[0] + "/" + parts[1]


def _turned_if_negative(table: Table, header: str, numbers: pd.Series) -> pd.Series:
    if (numbers < 0).sum() <= (numbers > 0).sum():
        return numbers
    table.note(Kind.READING, f'"{header}" is negative where energy leaves the battery, so its sign is turned.')
    return 0 - numbers


def _measured_factor(table: Table, header: str, numbers: pd.Series, measure: _Measure) -> float:
    """`_unit_factor`, taken down in the findings."""
    factor = _unit_factor(table, header, numbers, measure)
    table.findings.add_unit(header, factor, measure.unit)
    return factor


def _unit_factor(table: Table, header: str, numbers: pd.Series, measure: _Measure) -> float:
    """What turns the numbers into the measure's unit: by the column, else by the `unit` key, else by their size."""
    unit = _unit_key(table)
    stated = measure.factor_in(unit_text(table, header))
    given = measure.per_unit.get(unit)
    if stated and given and stated != given:
        table.refuse_unit_key(header)
    if stated or given:
        return stated or given or 1
    if measure.unit == "km" and (witness := _header_in_miles(table)):
        text = f'"{header}" gives no unit, and is read as miles, like "{witness}".'
        table.note(Kind.ASSUMED, f"{text} {table.reading.key('unit')} overrules that.")
        return measure.per_unit["mi"]
    _check_size(table, header, numbers, measure)
    return 1


def _header_in_miles(table: Table) -> str | None:
    """Another column that counts in miles, unless one counts in km."""
    if any(says(header, vocabulary.KILOMETRES) for header in table.headers):
        return None
    return next((header for header in table.headers if says(header, vocabulary.MILES)), None)


def _unit_key(table: Table) -> str:
    """The `unit` key in lower case, or ""."""
    unit = (table.keys.unit or "").lower()
    if unit and not any(unit in measure.per_unit for measure in _MEASURES.values()):
        setting = f'{table.reading.key("unit")} = "{table.keys.unit}"'
        raise InputError(f"{setting} is no energy or distance. Choose from Wh, kWh, MWh, m, km and mi.")
    return unit


def _note_unused_unit(table: Table, roles: Roles) -> None:
    unit = _unit_key(table)
    for role, measure in _MEASURES.items():
        if unit in measure.per_unit and role not in roles and "odometer" not in roles:
            table.reading.note_unused("unit", f"no column is read as {role}")


def _check_size(table: Table, header: str, numbers: pd.Series, measure: _Measure) -> None:
    """Numbers with no unit are taken to be in the measure's, if their typical value fits that."""
    positive = numbers[numbers > 0]
    if positive.empty:
        return
    typical = positive.median()
    smallest, largest = _TYPICAL_RANGE
    key = table.reading.key("unit")
    if not smallest <= typical <= largest:
        likely = measure.unit_of_large_values if typical > largest else measure.unit_of_small_values
        cause = f'"{header}" gives no unit, and its typical value of {typical:g} is unlikely in {measure.unit}.'
        table.fail(f'{cause} Set {key} = "{likely}" or "{measure.unit}".')
    text = f'"{header}" gives no unit, and is read as {measure.unit}, in which its typical value is {typical:g}.'
    table.note(measure.note_if_bare, f"{text} {key} overrules that.")
