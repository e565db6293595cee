"""Prices and other series: a time for each interval, and a value."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from cosim.clock import durations_s
from cosim.config.loading import read_keys
from cosim.config.schema import SeriesKeys
from cosim.config.times import check_timezone
from cosim.errors import InputError
from cosim.notes import Kind, Note, Report, warn
from cosim.phrases import count, some
from cosim.rawfiles import Source
from cosim.readers.sniffing import vocabulary
from cosim.readers.sniffing.datetimes import kind_of, read_stamps, with_zones
from cosim.readers.sniffing.intervals import interval_starts, numbered_intervals
from cosim.readers.sniffing.table import Table

_EXPECTED = "a header, then rows with a time such as 2024-01-17 08:00 and a value"
_NOT_A_VALUE = (
    r"^(column 1|id|index|no|nr|row|unnamed 0)$|\b(year|month|day|week|sequence|periodo?|[km]?var|\w{0,4}id)$"
)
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


def price_series(path: Source, timezone: str, keys: SeriesKeys, report: Report) -> tuple[pd.Series, str]:
    """The prices per kWh, named by their column, and their currency if it is stated."""
    given, wanted = vocabulary.price_factor(keys.unit or ""), vocabulary.currency_in(keys.unit or "")
    if keys.unit and not given:
        raise InputError(f'prices.unit = "{keys.unit}" is not a price per kWh or MWh. Write it like "EUR/MWh".')
    table = Table(path, keys, "prices", _EXPECTED, report)
    time, headers = _find_time(table)
    prices = [
        header
        for header in headers
        if _is_price(header) or not vocabulary.factor_in(header, vocabulary.KW_PER_UNIT | vocabulary.KWH_PER_UNIT)
    ]
    prices = [header for header in prices if vocabulary.price_factor(header)] or prices
    column = _choose(
        table, headers, [header for header in prices if vocabulary.currency_in(header) in (wanted, "")] or prices
    )
    said = _unit_text(table, column, vocabulary.price_factor)
    currency = vocabulary.currency_in(said)
    factor = _settle_unit(
        table,
        column,
        vocabulary.price_factor(said),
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
    path: Source, timezone: str, keys: SeriesKeys, section: str, report: Report, factors: float = 0
) -> tuple[pd.Series, bool]:
    """The values, and whether they are kW. With no unit they are factors, if none is larger than `factors`."""
    units = vocabulary.KW_PER_UNIT | {
        unit: -factor for unit, factor in vocabulary.KWH_PER_UNIT.items()
    }  # energies are negative
    given, as_factor = (
        units.get((keys.unit or "").lower()),
        bool(factors) and vocabulary.says(keys.unit or "", _FACTOR, "%"),
    )
    if keys.unit and not (given or as_factor):
        raise InputError(f'{section}.unit = "{keys.unit}" is no power. Choose from W, kW, MW, Wh, kWh and MWh.')
    table = Table(path, keys, section, _EXPECTED, report)
    time, headers = _find_time(table)
    column = _choose(table, headers, [header for header in headers if not _is_price(header)])
    said, series = (
        _unit_text(table, column, lambda text: vocabulary.factor_in(text, units)),
        _read(table, time, column, timezone),
    )
    if factor := None if as_factor else _settle_unit(table, column, vocabulary.factor_in(said, units), given):
        if (
            factor < 0
            and vocabulary.says(column, vocabulary.METER)
            and len(series) > 2
            and series.dropna().is_monotonic_increasing
        ):
            report(Note(Kind.READING, f'{path}: "{column}" only rises, and is read as a meter\'s running total.'))
            series = -series.diff(-1)
        hours = durations_s(series.index) / 3600
        return series * (factor if factor > 0 else -factor / hours), True
    if factors and "%" in f"{said}{keys.unit}":
        return series / 100, False
    if not (as_factor or (factors and (vocabulary.says(said, _FACTOR) or series.abs().max() <= factors))):
        other = ', or "pu" for a factor on the grid\'s own values' if factors else ""
        table.fail(f'the header "{column}" gives no unit of power. Set {section}.unit, such as "kW" or "MW"{other}.')
    return series, False


def _is_price(header: str) -> bool:
    return (
        vocabulary.says(header, vocabulary.PRICE)
        or bool(vocabulary.currency_in(header))
        or vocabulary.says(header, r"\b(ct|cents?|ore|p) [km]wh")
    )


def _unit_text(table: Table, column: str, find: Callable[[str], float | None]) -> str:
    """What the header and cells say of the unit; failing that a column of units, or the title."""
    said = table.unit_text(column)
    labels = [
        header
        for header in table.cells
        if vocabulary.says(header, r"^(unit|einheit|unite|eenheid|enhed|currency|wahrung)")
    ]
    stated = " ".join(values[0] for header in labels if len(values := table.text(header).dropna().unique()) == 1)
    if find(said) or find(f"{said} {stated}"):
        return f"{said} {stated}"
    if find(table.title) and not table.keys.unit:
        table.report(Note(Kind.READING, f"{table.path}: the unit is taken from the title."))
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
    numbered = [
        header for header in table.cells if header not in kinds and vocabulary.says(header, vocabulary.HOUR_NUMBER)
    ]
    periods = [
        header
        for header in table.cells
        if vocabulary.says(header, vocabulary.PERIOD_NUMBER) and table.is_numeric(header)
    ]
    time = table.named(["time", "value"]).get("time")
    if not time and not (stamps or dates):
        table.fail(f"expected {_EXPECTED}, but no column holds dates. Its columns: {some(list(table.cells), 12)}.")
    if not time:
        groups = [stamps] if stamps and not (dates and clocks) else [dates, clocks or periods or numbered]
        time = [_one_time(table, group) for group in groups if group]
    others = [
        header
        for header in table.cells
        if header not in (*kinds, *time, *(numbered + periods if len(time) > 1 else ()))
    ]
    if len(time) == 1 and kinds.get(time[0]) == "date" and not stamps:
        if sum(map(table.is_numeric, others)) >= 23:
            table.fail("it has a row for each day and a column for each hour. Save it with a row for each interval.")
        if table.cells[time[0]].duplicated().mean() > 0.9:
            table.fail(
                f'{time[0]} holds no time of day. Name both: {table.section}columns.time = ["{time[0]}", "the hour"].'
            )
    return time, others


def _one_time(table: Table, headers: list[str]) -> str:
    starts = [header for header in headers if not vocabulary.says(header, *vocabulary.END)] or headers
    starts = vocabulary.best(starts, r"utc|gmt|unix", *vocabulary.BEGIN) or starts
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
        found = [
            header for header in numeric if header in likely and not vocabulary.says(header, _NOT_A_VALUE)
        ] or numeric
        cause = f"it has {len(found)} columns of values" if found else "no column holds numbers"
    if len(found) != 1:
        table.choose(cause, "column", found or headers)
    return found[0]


def _read(table: Table, time: list[str], column: str, timezone: str) -> pd.Series:
    if vocabulary.spaced(time[0]) == "datum von" or any("resolutions" in header for header in table.cells):
        timezone = "Europe/Berlin"  # SMARD writes every zone's prices in German time
    values, counted = table.numbers(column), len(time) > 1 and kind_of(table, time[1]) is None
    zone_column = next(iter(vocabulary.best(table.cells, vocabulary.ZONE)), None)
    (stamps,) = read_stamps(table, [time[:1] if counted else time], interval=True)
    stamps = with_zones(table, stamps, time, zone_column, timezone)
    table.set_aside(stamps.clock.isna() & values.notna(), time[0], "is empty")
    known = stamps.clock.notna()
    if not (values.notna() & known).any():
        table.settle()
        table.fail(f'the column "{column}" holds no values.')
    stamps, values = stamps[known], values[known]
    utc = numbered_intervals(table, stamps, time[1]) if counted else interval_starts(table, stamps, values, time)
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
            Note(
                Kind.READING,
                f"{table.path}, row {some(rows.index[copies].tolist(), 20)}: skipped as a copy of an earlier row.",
            )
        )
    _refuse_twins(table, rows[~copies], time, column, stamps.zone)
    table.settle()
    series = rows[~copies].set_index("time").value.rename(column).sort_index()
    lost = pd.DatetimeIndex(utc[~table.usable()[known]].dropna()).difference(series.index)
    series = series.reindex(series.index.union(lost).rename("time"))
    table.report(
        Note(
            Kind.READING,
            f'{table.path}: read {count(series.count(), "value")} of "{column}", with times in '
            f"{'their own zone' if stamps.offset_minutes.notna().all() else stamps.zone.iloc[0]}.",
        )
    )
    return series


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
