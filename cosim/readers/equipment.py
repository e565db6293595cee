"""The optional tables of vehicles and of chargers. Their header words are in `sniffing.vocabulary`."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from cosim.config.schema import FileKeys
from cosim.notes import Kind, Report
from cosim.phrases import some
from cosim.rawfiles import Source
from cosim.readers import checks
from cosim.readers.sniffing import vocabulary
from cosim.readers.sniffing.matching import first_best, not_saying, plain, says, without
from cosim.readers.sniffing.numbers import read_numbers, unit_text
from cosim.readers.sniffing.opening import open_table
from cosim.readers.sniffing.table import MOST_LISTED, Reading, Table
from cosim.readers.sniffing.units import kilo_factor

_HEADERS_SHOWN = 12
_PERCENT = 0.01


@dataclass(frozen=True)
class _Form:
    noun: str
    name_words: tuple[str, ...]  # for the column that names each row, ranked
    columns: Mapping[str, str]  # the words for each column of values

    @property
    def expected(self) -> str:
        return f"a column {self.noun}, and any of {', '.join(self.columns)}"


_VEHICLES = _Form("vehicle", (*vocabulary.VEHICLE, vocabulary.BARE_NAME), vocabulary.VEHICLE_COLUMNS)
_CHARGERS = _Form("charger", (*vocabulary.CHARGER, vocabulary.BARE_NAME, vocabulary.BUS), vocabulary.CHARGER_COLUMNS)


def read_vehicles(source: Source, keys: FileKeys, report: Report) -> pd.DataFrame:
    """Those of `vocabulary.VEHICLE_COLUMNS` that it has, by the vehicle's name. A blank cell is NaN."""
    return _read(source, keys, _VEHICLES, report)


def read_chargers(source: Source, keys: FileKeys, report: Report) -> pd.DataFrame:
    """Those of `vocabulary.CHARGER_COLUMNS` that it has, by the charger's name, or by bus if it names no chargers."""
    return _read(source, keys, _CHARGERS, report)


def _read(source: Source, fleet_keys: FileKeys, form: _Form, report: Report) -> pd.DataFrame:
    keys = FileKeys(encoding=fleet_keys.encoding, decimal=fleet_keys.decimal)  # the others are about the fleet's file
    table = open_table(Reading(source, keys, section="", report=report), form.expected)
    name_header = _name_header(table, form)
    free = [header for header in table.headers if header != name_header]
    value_headers = _value_headers(free, form)
    values = {column: _read_values(table, header, column) for column, header in value_headers.items()}
    if name_header is None or not values:
        table.fail(f"expected {form.expected}, but it has {some(table.headers, _HEADERS_SHOWN)}.")
    checks.check_names(table, name_header)
    checks.refuse_any_unusable(table)

    if unused := without(free, value_headers.values()):
        table.note(Kind.LEFT_OUT, f"not used: {some(unused, MOST_LISTED)}. It may have {', '.join(form.columns)}.")
    index_name = "bus" if says(name_header, vocabulary.BUS) else form.noun
    table.findings.columns |= {role: [header] for role, header in ({index_name: name_header} | value_headers).items()}
    return pd.DataFrame(values).set_axis(pd.Index(table.cells[name_header], name=index_name))


def _name_header(table: Table, form: _Form) -> str | None:
    header = first_best(not_saying(table.headers, vocabulary.NOT_A_NAME), *form.name_words)
    names_only_buses = header is not None and says(header, vocabulary.BUS)
    if (header is None or names_only_buses) and table.adopt_labels(form.noun):  # a DataFrame's index of names
        return form.noun
    return header


def _value_headers(free: list[str], form: _Form) -> dict[str, str]:
    """The header of each column that is there: its own name, or else the first with one of its words."""
    found: dict[str, str] = {}
    for column, words in form.columns.items():
        own_name = vocabulary.only(plain(column))
        if header := first_best(without(free, found.values()), own_name, words):
            found[column] = header
    return found


def _read_values(table: Table, header: str, column: str) -> pd.Series:
    """In kW, kWh, kWh per km, or as a share."""
    unit = unit_text(table, header)
    factor = _PERCENT if "%" in unit else kilo_factor(unit) or 1
    values = read_numbers(table, header) * factor
    if column == "kwh_per_km" and "100" in unit:  # per 100 km
        values = values / 100
    if clean_unit := {"kw": "kW", "kwh": "kWh"}.get(column.rpartition("_")[2]):
        table.findings.add_unit(header, factor, clean_unit)
    checks.check_range(table, header, column, values)
    return values
