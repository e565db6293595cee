"""Prices and other series: a time for each interval, and a value."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from cosim.clock import durations_s
from cosim.errors import InputError, Remark, Report, count, some, warn
from cosim.keys import SeriesKeys, check_timezone
from cosim.readers import words
from cosim.readers.table import Table
from cosim.readers.times import as_span, kind_of, read_stamps, to_utc, with_zones
from cosim.settings import read_keys

_EXPECTED = "a header, then rows with a time such as 2024-01-17 08:00 and a value"
_NOT_A_VALUE = r"^(column 1|id|index|no|nr|row|unnamed 0)$|\b(year|month|day|week|sequence)$"
_FACTOR = r"\b(pu|p u|factor)\b"


def read_prices(
    path: str | Path, timezone: str = "UTC", column: str | None = None, unit: str | None = None, **options: object
) -> pd.Series:
    """Prices per kWh on a UTC index, without the rows that have no value.

    `timezone` serves stamps that carry no zone. `column` is a unique part of a header, where there is a choice.
    `unit`, such as "EUR/MWh", is needed where the header does not say. The options are the other file keys.
    """
    keys = read_keys(SeriesKeys, {"column": column, "unit": unit, **options}, "read_prices")
    return price_series(Path(path), check_timezone(timezone), keys, warn)[0].dropna()


def price_series(path: Path, timezone: str, keys: SeriesKeys, report: Report) -> tuple[pd.Series, str]:
    """The prices per kWh, named by their column, and their currency if it is stated."""
    given, wanted = words.price_factor(keys.unit or ""), words.currency_in(keys.unit or "")
    if keys.unit and not given:
        raise InputError(f'prices.unit = "{keys.unit}" is not a price per kWh or MWh. Write it like "EUR/MWh".')
    table = Table(path, keys, "prices", _EXPECTED, report)
    time, headers = _find_time(table)
    prices = [
        header
        for header in headers
        if _is_price(header) or not words.factor_in(header, words.KW_PER_UNIT | words.KWH_PER_UNIT)
    ]
    column = _choose(
        table, headers, [header for header in prices if words.currency_in(header) in (wanted, "")] or prices
    )
    said = _unit_text(table, column, words.price_factor)
    currency = words.currency_in(said)
    factor = _settle_unit(
        table,
        column,
        words.price_factor(said),
        given,
        bool(wanted and currency and wanted != currency and "$" not in (wanted, currency)),
    )
    if factor is None:
        table.fail(
            f'the header "{column}" gives no unit. Set prices.unit, such as "{currency or "EUR"}/MWh" or '
            f'"{currency or "EUR"}/kWh".'
        )
    return factor * _read(table, time, column, timezone), currency or wanted


def power_series(
    path: Path, timezone: str, keys: SeriesKeys, section: str, report: Report, factors: float = 0
) -> tuple[pd.Series, bool]:
    """The values, and whether they are kW. With no unit they are factors, if none is larger than `factors`."""
    units = words.KW_PER_UNIT | {unit: -factor for unit, factor in words.KWH_PER_UNIT.items()}  # energies are negative
    given, as_factor = units.get((keys.unit or "").lower()), bool(factors) and words.says(keys.unit or "", _FACTOR, "%")
    if keys.unit and not (given or as_factor):
        raise InputError(f'{section}.unit = "{keys.unit}" is no power. Choose from W, kW, MW, Wh, kWh and MWh.')
    table = Table(path, keys, section, _EXPECTED, report)
    time, headers = _find_time(table)
    column = _choose(table, headers, [header for header in headers if not _is_price(header)])
    said, series = (
        _unit_text(table, column, lambda text: words.factor_in(text, units)),
        _read(table, time, column, timezone),
    )
    if factor := None if as_factor else _settle_unit(table, column, words.factor_in(said, units), given):
        hours = durations_s(np.diff((series.index - series.index[0]).total_seconds())) / 3600
        return series * (factor if factor > 0 else -factor / hours), True
    if factors and "%" in f"{said}{keys.unit}":
        return series / 100, False
    if not (as_factor or (factors and (words.says(said, _FACTOR) or series.abs().max() <= factors))):
        other = ', or "pu" for a factor on the grid\'s own values' if factors else ""
        table.fail(f'the header "{column}" gives no unit of power. Set {section}.unit, such as "kW" or "MW"{other}.')
    return series, False


def _is_price(header: str) -> bool:
    return (
        words.says(header, words.PRICE)
        or bool(words.currency_in(header))
        or words.says(header, r"\b(ct|cents?|ore|p) [km]wh")
    )


def _unit_text(table: Table, column: str, find: Callable[[str], float | None]) -> str:
    """What the header and cells say of the unit; failing that a column of units, or the title."""
    said = table.unit_text(column)
    labels = [
        header for header in table.cells if words.says(header, r"^(unit|einheit|unite|eenheid|enhed|currency|wahrung)")
    ]
    stated = " ".join(values[0] for header in labels if len(values := table.text(header).dropna().unique()) == 1)
    if find(said) or find(f"{said} {stated}"):
        return f"{said} {stated}"
    if find(table.title) and not table.keys.unit:
        table.report(Remark(f"{table.path}: the unit is taken from the title."))
        return f"{said} {table.title}"
    return f"{said} {stated}"


def _settle_unit(
    table: Table, column: str, stated: float | None, given: float | None, differs: bool = False
) -> float | None:
    if differs or (stated and given and stated != given):
        table.fail(
            f'the header "{column}" contradicts unit = "{table.keys.unit}". Leave the unit out, or mend the file.'
        )
    return stated or given


def _find_time(table: Table) -> tuple[list[str], list[str]]:
    """The column of times, or those of dates and of hours; and the columns that may hold values."""
    kinds = {header: kind for header in table.cells if (kind := kind_of(table, header))}
    stamps, dates, clocks = (
        [header for header in kinds if kinds[header] == kind] for kind in ("stamp", "date", "time")
    )
    numbered = [header for header in table.cells if header not in kinds and words.says(header, words.HOUR_NUMBER)]
    time = table.named(["time", "value"]).get("time")
    if not time and not (stamps or dates):
        table.fail(f"expected {_EXPECTED}, but no column holds dates. Its columns: {some(list(table.cells), 12)}.")
    if not time:
        groups = [stamps] if stamps and not (dates and clocks) else [dates, clocks or numbered]
        time = [_one_time(table, group) for group in groups if group]
    others = [header for header in table.cells if header not in (*kinds, *time, *(numbered if len(time) > 1 else ()))]
    return time, others


def _one_time(table: Table, headers: list[str]) -> str:
    starts = [header for header in headers if not words.says(header, *words.END)] or headers
    starts = words.best(starts, r"utc|gmt|unix", *words.BEGIN) or starts
    exact = (
        [header for header in starts if read_stamps(table, [[header]], True)[0].offset_minutes.notna().all()]
        if starts[1:]
        else []
    )
    if len(starts) > 1 and not exact:
        table.choose(f"it has {len(starts)} columns of times", "columns.time", starts)
    return (exact or starts)[0]


def _choose(table: Table, headers: list[str], likely: list[str]) -> str:
    wanted = getattr(table.keys, "column", None)
    if named := table.named(["time", "value"]).get("value"):
        return named[0]
    if wanted is not None and not table.matching(wanted, headers):  # a long table names its series in a column
        for header in [name for name in headers if table.cells[name].str.casefold().eq(wanted.casefold()).any()][:1]:
            table.keep(header, [str(wanted)])
            wanted = None
    if wanted is not None:
        found = table.matching(wanted, headers)
        found = found if len(found) == 1 else [header for header in found if header in likely] or found
        cause = f'{len(found)} columns match "{wanted}"' if found else f'no column matches "{wanted}"'
    else:
        numeric = [header for header in headers if table.is_numeric(header)]
        found = [header for header in numeric if header in likely and not words.says(header, _NOT_A_VALUE)] or numeric
        cause = f"it has {len(found)} columns of values" if found else "no column holds numbers"
    if len(found) != 1:
        table.choose(cause, "column", found or headers)
    return found[0]


def _read(table: Table, time: list[str], column: str, timezone: str) -> pd.Series:
    if words.spaced(time[0]) == "datum von" or any("resolutions" in header for header in table.cells):
        timezone = "Europe/Berlin"  # SMARD writes every zone's prices in German time
    values, counted = table.numbers(column), len(time) > 1 and kind_of(table, time[1]) is None
    zone_column = next(iter(words.best(table.cells, words.ZONE)), None)
    (stamps,) = read_stamps(table, [time[:1] if counted else time], interval=True)
    stamps = with_zones(table, stamps, time, zone_column, timezone)
    table.set_aside(stamps.clock.isna() & values.notna(), time[0], "is empty")
    known = stamps.clock.notna()
    if not (values.notna() & known).any():
        table.settle()
        table.fail(f'the column "{column}" holds no values.')
    stamps, values = stamps[known], values[known]
    utc = _numbered_hours(table, stamps, time[1]) if counted else _interval_starts(table, stamps, values, time)
    skipped = utc.isna() & values.notna()
    for row in skipped.index[skipped][:1]:
        cause = f"does not exist in {stamps.zone[row]}: the clocks skip it"
        table.fail(
            f"{time[0]} {table.cells[time[0]][row]!r} {cause}. "
            f'Set {table.section}timezone to the file\'s, such as "UTC".',
            row,
        )

    rows = pd.DataFrame({"time": utc, "value": values})[utc.notna() & table.usable()[known]]
    rows = rows[
        rows.value.notna()
        | ~rows.time.duplicated(keep=False)
        | ~rows.time.isin(rows.dropna().time) & ~rows.time.duplicated()
    ]
    if (copies := rows.duplicated()).any():
        table.report(
            Remark(f"{table.path}, row {some(rows.index[copies].tolist(), 20)}: skipped as a copy of an earlier row.")
        )
    _refuse_twins(table, rows[~copies], time, column, stamps.zone)
    table.settle()
    series = rows[~copies].set_index("time").value.rename(column).sort_index()
    lost = pd.DatetimeIndex(utc[~table.usable()[known]].dropna()).difference(series.index)
    series = series.reindex(series.index.union(lost).rename("time"))
    table.report(
        Remark(
            f'{table.path}: read {count(series.count(), "value")} of "{column}", with times in '
            f"{'their own zone' if stamps.offset_minutes.notna().all() else stamps.zone.iloc[0]}."
        )
    )
    return series


def _localised(stamps: pd.DataFrame) -> pd.Series:
    """The order of the rows tells the autumn's repeated hour apart."""
    steps = stamps.clock.diff()
    newest_first = (steps < pd.Timedelta(0)).sum() > (steps > pd.Timedelta(0)).sum()
    order = stamps.groupby("clock").cumcount(ascending=not newest_first)
    return to_utc(stamps, (2 * order < stamps.groupby("clock").clock.transform("size")).to_numpy())


def _interval_starts(table: Table, stamps: pd.DataFrame, values: pd.Series, time: list[str]) -> pd.Series:
    said, setting = getattr(table.keys, "stamps", None), f"{table.section}stamps"
    edges = np.unique(stamps.clock)
    as_starts = _localised(stamps)
    steps = stamps.clock.diff().dropna()
    if min((steps > pd.Timedelta(0)).mean(), (steps < pd.Timedelta(0)).mean()) > 0.2:
        for row in stamps.index[(as_starts != to_utc(stamps, True)) & as_starts.notna()][:1]:
            table.report(
                f"{table.path}, row {row}: the rows are in no order, so the hour that autumn repeats may be swapped."
            )
    if said == "start" or len(edges) < 2:
        return as_starts
    # An interval that ends at a stamp is as long as the shorter of the spaces before it and, at a gap, after it.
    lengths = pd.Series(durations_s(np.diff(edges)[::-1] / np.timedelta64(1, "s"))[::-1], edges)
    lengths_s = pd.to_timedelta(lengths[stamps.clock].to_numpy(), unit="s")
    as_ends = _localised(stamps.assign(clock=stamps.clock - lengths_s))

    def faults(utc: pd.Series) -> int:
        return int(utc[values.notna()].isna().sum() + utc.dropna().duplicated().sum())

    by_header = words.says(time[-1], *words.END) and not words.says(time[-1], *words.BEGIN)
    by_clock = (stamps.seconds == 86_400).any() and not (stamps.seconds == 0).any()
    if said == "end" or by_header or by_clock or (faults(as_starts) and not faults(as_ends)):
        if not said:
            evidence = "Its header shows" if by_header else "Its 24:00 shows" if by_clock else "Its clock changes show"
            table.report(
                Remark(
                    f"{table.path}: {evidence} that stamps mark the end of each interval. "
                    f'{setting} = "start" overrules that.'
                )
            )
        return as_ends
    first, last = stamps.clock.min(), stamps.clock.max()
    if (
        last == last.normalize()
        and (first - first.normalize()).total_seconds() == lengths.iloc[0]
        and stamps.offset_minutes.isna().all()
    ):
        table.report(
            f"{table.path} runs from {first:%H:%M} to midnight. "
            f'If stamps mark the end of each interval, set {setting} = "end".'
        )
    return as_starts


def _numbered_hours(table: Table, dates: pd.DataFrame, column: str) -> pd.Series:
    """Hours from 0 to 23, or from 1 to 24, by the clock or counted from midnight through a day of 23 or 25."""
    hour = table.cells[column][dates.index].str.extract(r"^\D?(\d\d?)(?: ?[-–] ?\D?\d\d?)?$")[0].astype(float)
    table.set_aside(hour.isna() | (hour > 25), column, "is not an hour")
    said = getattr(table.keys, "stamps", None)
    if not said and hour.min() > 0 and hour.max() < 24:
        table.fail(f'{column} may count from 0 or from 1. Set {table.section}stamps = "start" or "end".')
    since = as_span(3600 * (hour - (said == "end" or (not said and hour.min() > 0))))
    counted = to_utc(dates, True) + since
    by_clock = _localised(dates.assign(clock=dates.clock + since).dropna(subset="clock")).reindex(dates.index)
    return (
        counted
        if by_clock.isna().sum() + by_clock.duplicated().sum() > counted.isna().sum() + counted.duplicated().sum()
        else by_clock
    )


def _refuse_twins(table: Table, rows: pd.DataFrame, time: list[str], column: str, zone: pd.Series) -> None:
    twins = rows[rows.time.duplicated(keep=False)]
    if twins.empty:
        return
    for header in table.cells:
        labels = table.cells[header][rows.index]
        if (
            header not in (*time, column)
            and 1 < labels.nunique() <= 100
            and len(twins) > len(rows) / 4
            and not rows.assign(value=labels).duplicated().any()
        ):
            table.fail(
                f"it holds a series for each {header}: {some(sorted(labels.unique()), 12)}. "
                f'Choose one, as in {table.section}where = {{"{header}" = "{labels.iloc[0]}"}}'
            )
    row = twins.index[twins.time.duplicated()][0]
    cause = f"stands twice, and {zone[row]} does not repeat that hour. Check {table.section}timezone."
    table.fail(f"{time[0]} {table.cells[time[0]][row]!r} {cause}", row)
