"""The optional tables of vehicles and of chargers. Their header words are in `sniffing.vocabulary`."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from cosim.config.section import FileKeys
from cosim.notes import Kind, Report
from cosim.phrases import some
from cosim.rawfiles import Source
from cosim.readers import checks
from cosim.readers.connectors import has_connector_rows, one_row_for_each_charger
from cosim.readers.phases import may_hold_phases, read_phases
from cosim.readers.sniffing import value_words, vocabulary
from cosim.readers.sniffing.matching import first_best, not_saying, plain, saying, says, without
from cosim.readers.sniffing.named_columns import Roles, named_roles
from cosim.readers.sniffing.numbers import read_numbers, unit_text
from cosim.readers.sniffing.opening import open_table
from cosim.readers.sniffing.table import MOST_LISTED, Reading, Table
from cosim.readers.sniffing.units import as_kwh_per_km, kilo_factor, km_per_unit, unit_in

_HEADERS_SHOWN = 12
_PERCENT = 0.01
_KEYS_FOR_TIMES = ("timezone", "dayfirst", "yearfirst", "swap_day_month")


@dataclass(frozen=True)
class _Form:
    noun: str
    name_words: tuple[str, ...]  # for the column that names each row, ranked
    columns: Mapping[str, str]  # the words for each column of values
    other_roles: tuple[str, ...] = ()

    @property
    def roles(self) -> list[str]:
        """What the `columns` key may name."""
        return [self.noun, *self.columns, *self.other_roles]

    @property
    def expected(self) -> str:
        return f"a column {self.noun}, and any of {', '.join(self.columns)}"


_VEHICLES = _Form("vehicle", (*vocabulary.VEHICLE, vocabulary.BARE_NAME), vocabulary.VEHICLE_COLUMNS)
_CHARGERS = _Form(
    "charger", (*vocabulary.CHARGER, vocabulary.BARE_NAME, vocabulary.BUS), vocabulary.CHARGER_COLUMNS, ("connector",)
)


def read_vehicles(source: Source, keys: FileKeys, report: Report, section: str = "") -> pd.DataFrame:
    """Those of `vocabulary.VEHICLE_COLUMNS` that it has, by the vehicle's name. A blank cell is NaN."""
    return _read(Reading(source, keys, section, report), _VEHICLES)


def read_chargers(source: Source, keys: FileKeys, report: Report, section: str = "") -> pd.DataFrame:
    """Those of `vocabulary.CHARGER_COLUMNS` that it has, by the charger's name, or by bus if it names no chargers.

    A charger may have a row for each of its connectors.
    """
    return _read(Reading(source, keys, section, report), _CHARGERS)


def _read(reading: Reading, form: _Form) -> pd.DataFrame:
    table = open_table(reading, form.expected)
    _note_unused_keys(table)
    named = named_roles(table, form.roles)
    name_header = next(iter(named.get(form.noun, [])), None) or _name_header(table, form, named)
    free = [header for header in table.headers if header != name_header]
    value_headers = _value_headers(free, form, named)
    if "phase" in value_headers and "phase" not in named and not may_hold_phases(table, value_headers["phase"]):
        del value_headers["phase"]
    values = pd.DataFrame({column: _read_values(table, header, column) for column, header in value_headers.items()})
    if name_header is None or not value_headers:
        advice = f"If they are there under other headers, name them in {reading.key('columns')}."
        table.fail(f"expected {form.expected}, but it has {some(table.headers, _HEADERS_SHOWN)}. {advice}")
    if table.cells.empty:
        table.fail("it has a header, but no rows.")
    _check_unit_key(table, value_headers)
    values = values[_usable(table)]
    table.cells = table.cells.loc[values.index]

    unused = without(free, value_headers.values())
    index_name = "bus" if says(name_header, vocabulary.BUS) and form.noun not in named else form.noun
    if index_name == "charger":
        connector_headers = named.get("connector", saying(unused, vocabulary.CONNECTOR))
        if has_connector_rows(table, name_header):
            values = one_row_for_each_charger(table, name_header, connector_headers, values)
            table.cells = table.cells.loc[values.index]
            unused = without(unused, connector_headers)
    checks.check_names(table, name_header)
    if unused:
        table.note(Kind.LEFT_OUT, f"not used: {some(unused, MOST_LISTED)}. It may have {', '.join(form.columns)}.")
    table.findings.columns |= {role: [header] for role, header in ({index_name: name_header} | value_headers).items()}
    return values.set_axis(pd.Index(table.cells[name_header], name=index_name))


def _note_unused_keys(table: Table) -> None:
    """The encoding may be the fleet's, and meant for another file."""
    if table.keys.sheet is not None and not table.sheet_name:
        table.reading.note_unused("sheet", "it has no sheets")
    for key in _KEYS_FOR_TIMES:
        if getattr(table.keys, key) is not None:
            table.reading.note_unused(key, "no times are read from it")


def _usable(table: Table) -> pd.Series:
    """One unusable row refuses the table, unless `max_unusable` is set."""
    if "max_unusable" not in table.keys.model_fields_set:
        checks.refuse_any_unusable(table)
    return checks.settle(table)


def _name_header(table: Table, form: _Form, named: Roles) -> str | None:
    taken = [header for role, headers in named.items() for header in headers if role != "bus"]
    header = first_best(not_saying(without(table.headers, taken), vocabulary.NOT_A_NAME), *form.name_words)
    names_only_buses = header is not None and says(header, vocabulary.BUS)
    if (header is None or names_only_buses) and table.adopt_labels(form.noun):  # a DataFrame's index of names
        return form.noun
    return header


def _value_headers(free: list[str], form: _Form, named: Roles) -> dict[str, str]:
    """The header of each column that is there: the one in the `columns` key, its own name, or one with its words."""
    found = {column: named[column][0] for column in form.columns if named.get(column) and named[column][0] in free}
    free = without(free, named.get("connector", []))
    for column, words in form.columns.items():
        own_name = vocabulary.only(plain(column))
        if column not in named and (header := first_best(without(free, found.values()), own_name, words)):
            found[column] = header
    return found


def _check_unit_key(table: Table, value_headers: dict[str, str]) -> None:
    unit = table.keys.unit
    if unit and not any(_takes_unit_key(table, header, column) for column, header in value_headers.items()):
        table.reading.note_unused("unit", f'no column that could be in "{unit}" lacks a unit')


def _takes_unit_key(table: Table, header: str, column: str) -> bool:
    """The `unit` key serves the columns that state none, and hold the kind of thing that it measures."""
    unit = table.keys.unit or ""
    stated = unit_text(table, header)
    if "%" in stated or kilo_factor(stated):
        return False
    if km_per_unit(unit):
        return column == "kwh_per_km"
    if unit_in(unit, value_words.KWH_PER_UNIT):
        return column.endswith("_kwh")
    if unit_in(unit, value_words.KW_PER_UNIT):
        return column.endswith("_kw")
    return unit == "%" and "soc" in column


def _read_values(table: Table, header: str, column: str) -> pd.Series:
    """In kW, kWh, kWh per km or A, as a share or a count, or as a name."""
    if column == "phase":
        return read_phases(table, header)
    if column == "circuit":
        return table.cells[header].astype(object).mask(table.cells[header] == "")
    unit = str(table.keys.unit) if _takes_unit_key(table, header, column) else unit_text(table, header)
    factor = _PERCENT if "%" in unit else kilo_factor(unit) or 1
    numbers = read_numbers(table, header)
    values = as_kwh_per_km(numbers, unit) if column == "kwh_per_km" else numbers * factor
    if clean_unit := {"kw": "kW", "kwh": "kWh"}.get(column.rpartition("_")[2]):
        table.findings.add_unit(header, factor, clean_unit)
    checks.check_range(table, header, column, values)
    return values
