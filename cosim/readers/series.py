"""Prices and other series: a time column that marks the start of each interval, and a value column."""

import re
from pathlib import Path

import pandas as pd

from cosim.errors import InputError, Report, some
from cosim.keys import SeriesKeys, check_timezone
from cosim.readers.table import Table, plain, read_table, warn
from cosim.readers.times import STAMP, read_stamps, to_utc
from cosim.settings import read_keys

_SMARD_STARTS = {"datum_von": "datum_bis", "start_date": "end_date"}
_KW_PER_UNIT = {"w": 1e-3, "kw": 1.0, "mw": 1e3, "gw": 1e6}
_CENTS = {"ct", "cent", "cents", "c", "øre", "öre", "ore", "p", "pence", "rp", "eurct", "eurocent"}
_CURRENCIES = {"€": "EUR", "£": "GBP", "$": "$"} | {
    code.lower(): code for code in ("EUR", "DKK", "SEK", "NOK", "GBP", "USD", "CHF", "PLN", "CZK", "AUD", "CAD")
}


def read_prices(
    path: str | Path, timezone: str = "UTC", column: str | None = None, unit: str | None = None, **options: object
) -> pd.Series:
    """Prices per kWh on a UTC index, without the rows that have no value.

    `timezone` serves stamps that carry no zone. `column` is a unique part of a header, where there is a choice.
    `unit`, such as "EUR/MWh", is needed where the header does not say.
    The other options are dayfirst, decimal and encoding.
    """
    keys = read_keys(SeriesKeys, {"column": column, "unit": unit, **options}, "read_prices")
    return price_series(Path(path), check_timezone(timezone), keys, warn)[0].dropna()


def price_series(path: Path, timezone: str, keys: SeriesKeys, report: Report) -> tuple[pd.Series, str]:
    """The prices per kWh, named by their column, and their currency if it is stated."""
    series = _read_series(path, timezone, keys, "prices", report)
    header = str(series.name)
    stated, given = _price_factor(header), _price_factor(keys.unit or "")
    if keys.unit and not given:
        raise InputError(f'prices.unit = "{keys.unit}" is not a price per kWh or MWh. Write it like "EUR/MWh".')
    factor = _settle_unit(path, header, keys.unit, stated, given)
    if factor is None:
        raise InputError(
            f'{path}: the header "{header}" gives no unit. Set prices.unit, such as "EUR/MWh" or "EUR/kWh".'
        )
    currencies = [_CURRENCIES[word] for word in _words(f"{header} {keys.unit or ''}") if word in _CURRENCIES]
    return series * factor, currencies[0] if currencies else ""


def power_series(path: Path, timezone: str, keys: SeriesKeys, section: str, report: Report) -> tuple[pd.Series, bool]:
    """The values, and whether they have a unit of power. If they do, they are in kW."""
    series = _read_series(path, timezone, keys, section, report)
    header = str(series.name)
    stated = next((_KW_PER_UNIT[word] for word in _words(header) if word in _KW_PER_UNIT), None)
    given = _KW_PER_UNIT.get((keys.unit or "").lower())
    if keys.unit and not given:
        raise InputError(f'{section}.unit = "{keys.unit}" is not a power. Choose from W, kW, MW and GW.')
    if "%" in header and section == "grid" and not (stated or given):
        return series / 100, False
    other = re.findall(r"[(\[]([^)\]]*)[)\]]|(?<![^\W_])([km]?(?:va|var|wh)|k?a|amps)$|(%)", header.casefold())
    other = [unit for unit in map("".join, other) if unit not in ("", "-", "pu", "p.u.", "factor")]
    if other and not (stated or given):
        raise InputError(
            f'{path}: "{header}" is not in W, kW or MW. Convert it, or set {section}.unit to what it stands for.'
        )
    factor = _settle_unit(path, header, keys.unit, stated, given)
    return series * (factor or 1), factor is not None


def _settle_unit(path: Path, header: str, unit: str | None, stated: float | None, given: float | None) -> float | None:
    if stated and given and stated != given:
        raise InputError(
            f'{path}: the header "{header}" contradicts unit = "{unit}". Leave the unit out, or mend the file.'
        )
    return stated or given


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|[€£$]", text.casefold())


def _price_factor(text: str) -> float | None:
    words = _words(text)
    for position, word in enumerate(words):
        if word in ("kwh", "mwh"):
            money = [before for before in words[:position] if before != "per"][-1:]
            return (1.0 if word == "kwh" else 1e-3) * (0.01 if _CENTS.intersection(money) else 1.0)
    return None


def _is_stamp(cell: str) -> bool:
    return re.fullmatch(STAMP, cell.upper()) is not None


def _is_header(rows: list[list[str]]) -> bool:
    return len(rows) > 1 and not any(map(_is_stamp, rows[0])) and any(map(_is_stamp, rows[1]))


def _read_series(path: Path, timezone: str, keys: SeriesKeys, section: str, report: Report) -> pd.Series:
    expected = "a header, then rows with a time such as 2024-01-17 08:00 and a value"
    table = read_table(path, _is_header, expected, keys.encoding, report)
    times = [header for header, cell in table.cells.iloc[0].items() if _is_stamp(cell)]
    time = times[0]
    if len(times) > 1 and _SMARD_STARTS.get(plain(time)) == plain(times[1]):
        is_smard = plain(time) == "datum_von" or any("resolutions" in header for header in table.cells)
        timezone = "Europe/Berlin" if is_smard else timezone  # SMARD writes every zone's prices in German time
    elif len(times) > 1 and plain(times[1]) not in ("end", "to", "until", "end_time"):
        table.fail(f"it has several time columns ({some(times)}). Keep only the one that marks each interval's start.")
    elif "utc" in _words(time):
        timezone = "UTC"
    timezone = keys.timezone or timezone
    column = _choose_column(table, [header for header in table.cells if header not in times], keys.column, section)
    values = table.numbers(column, keys.decimal)
    if values.isna().all():
        table.fail(f'the column "{column}" holds no values.')

    (stamps,) = read_stamps(table, [time], keys.dayfirst)
    table.refuse(stamps.clock.isna(), time, "is not a time.")
    newest_first = stamps.clock.iloc[0] > stamps.clock.iloc[-1]
    summer = ~stamps.clock.duplicated(keep="last" if newest_first else "first")
    skipped = stamps.clock.dt.tz_localize(timezone, ambiguous=summer.to_numpy(), nonexistent="NaT").isna()
    keep = ~(skipped & values.isna())  # some exports keep an empty row for the hour that spring skips
    utc = to_utc(table, time, stamps[keep], timezone, summer[keep].to_numpy())
    table.refuse(utc.duplicated(), time, f"stands twice, and {timezone} does not repeat that hour. Check timezone.")
    return pd.Series(values[keep].to_numpy(), pd.DatetimeIndex(utc, name="time"), name=column).sort_index()


def _choose_column(table: Table, headers: list[str], wanted: str | None, section: str) -> str:
    if wanted is None:
        found = [header for header in headers if table.cells[header].str.fullmatch(r"\W*\d[\d\WeE]*").any()] or headers
    else:
        part = " ".join(wanted.casefold().split())
        found = [header for header in headers if header.casefold() == part]
        found = found or [header for header in headers if part in " ".join(header.casefold().split())]
    if len(found) == 1:
        return found[0]
    if not headers:
        table.fail("it has no column of values.")
    if wanted is None:
        cause = f"it has {len(found)} columns of values"
    else:
        cause = f'{len(found)} columns match "{wanted}"' if found else f'no column matches "{wanted}"'
    choices = "".join(f"\n  {header}" for header in found or headers)
    table.fail(f"{cause}. Set {section}.column to a unique part of one of these:{choices}")
