"""The optional tables of vehicles and of chargers."""

import pandas as pd

from cosim.config.schema import FileKeys
from cosim.notes import Report
from cosim.phrases import some
from cosim.rawfiles import Source
from cosim.readers.sniffing import vocabulary
from cosim.readers.sniffing.table import Table

_BUS, _RATING = (
    r"\bbus\b",
    r"^(?!.*(discharg|entlad))(.*(power|rating|leistung|puissance|vermogen|effekt|poten[cz]|\bk?w\b))",
)
_VEHICLE_COLUMNS = {
    "capacity_kwh": r"capac|kapa[cz]|batter|akku|accu",
    "soc_min": r"soc min|min\w* soc",
    "soc_max": r"soc max|max\w* soc",
    "initial_soc": r"(initial|start)\w* soc|soc (init|start)",
    "kwh_per_km": r"wh (per )?(100 )?km",
    "discharge_kw": r"discharg|entlad",
    "vehicle_kw": _RATING,
    "bus": _BUS,
}


def read_vehicles(path: Source, keys: FileKeys, report: Report) -> pd.DataFrame:
    return _read(path, keys, "vehicle", (*vocabulary.VEHICLE, r"^(id|name)$"), _VEHICLE_COLUMNS, report)


def read_chargers(path: Source, keys: FileKeys, report: Report) -> pd.DataFrame:
    """Indexed by charger, or by bus if it names no chargers."""
    return _read(
        path, keys, "charger", (*vocabulary.CHARGER, r"^(id|name)$", _BUS), {"power_kw": _RATING, "bus": _BUS}, report
    )


def _read(
    path: Source, keys: FileKeys, noun: str, names: tuple[str, ...], patterns: dict[str, str], report: Report
) -> pd.DataFrame:
    expected = f"a column {noun}, and any of {', '.join(patterns)}"
    table = Table(path, FileKeys(encoding=keys.encoding, decimal=keys.decimal, max_unusable=0), "", expected, report)
    name = vocabulary.best(
        [header for header in table.cells if not vocabulary.says(header, vocabulary.NOT_A_NAME)], *names
    )[:1]
    free, columns = [header for header in table.cells if header not in name], {}
    for column, pattern in patterns.items():
        for header in vocabulary.best(free, f"^{column.replace('_', ' ')}$", pattern)[:1]:
            free.remove(header)
            said, values = table.unit_text(header), table.numbers(header)
            values *= (
                0.01
                if "%" in said
                else vocabulary.factor_in(said, vocabulary.KW_PER_UNIT | vocabulary.KWH_PER_UNIT) or 1
            )
            values /= 100 if column == "kwh_per_km" and "100" in said else 1
            most = 1 if "soc" in column else 2**53 if column == "bus" else 2000
            faulty = (
                (values < 0)
                | (values > most)
                | ((values == 0) & (column == "capacity_kwh"))
                | ((values % 1 > 0) & (column == "bus"))
            )
            for row in values.index[faulty][:1]:
                table.fail(
                    f"{header} {table.cells[header][row]!r} is out of range. "
                    f"State its unit in the header, such as (%) or (W).",
                    row,
                )
            columns[column] = values
    if not name or not columns:
        table.fail(f"expected {expected}, but it has {some(list(table.cells), 12)}.")
    ids = table.cells[name[0]]
    for row in ids.index[ids.duplicated() | (ids == "")][:1]:
        table.fail(f"{name[0]} {ids[row]!r} {'stands twice' if ids[row] else 'is empty'}.", row)
    for row, cause in [table.first_fault] if table.first_fault else ():
        table.fail(f"{cause}.", row)
    if free:
        report(f"{path}: not used: {some(free, 20)}. It may have {', '.join(patterns)}.")
    return pd.DataFrame(columns).set_axis(pd.Index(ids, name="bus" if vocabulary.says(name[0], _BUS) else noun))
