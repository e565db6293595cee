"""Columns of dates and times into UTC."""

import re
import zoneinfo
from functools import cache

import numpy as np
import pandas as pd

from cosim.readers.sniffing import vocabulary
from cosim.readers.sniffing.stamps import OFFSET_HOURS, Stamp, parse_stamp
from cosim.readers.sniffing.table import Table

_EXAMPLE = "is not a time such as 2024-01-17 08:30 or 17.01.2024 08:30"
_ABSENT = Stamp(-1, -1, -1, 0, -1.0, np.nan, "")
# In a header these name a region's clock, summer time included.
_REGIONS = {
    "cet|cest|mez|mesz": "Europe/Berlin",
    "eet|eest": "Europe/Helsinki",
    "wet": "Europe/Lisbon",
    "bst": "Europe/London",
}
_REGIONS |= {"pacific": "America/Los_Angeles", "ept|eastern": "America/New_York", "utc|gmt": "UTC"}


def kind_of(table: Table, column: str) -> str | None:
    """What most of a column's first values are: "stamp", "date", "time", or None for anything else."""
    kinds = []
    for cell in table.sample(column):
        stamp = parse_stamp(_from_number(cell, column), interval=True) or _ABSENT
        kinds.append(
            "time"
            if stamp.year < 0 <= stamp.seconds
            else None
            if stamp.year < 0
            else "stamp"
            if stamp.seconds > 0
            else "date"
        )
    if kinds.count(None) > len(kinds) / 2 or not kinds:
        return None
    return (
        "time" if "time" in kinds and kinds.count("time") >= len(kinds) / 2 else "stamp" if "stamp" in kinds else "date"
    )


def read_stamps(table: Table, groups: list[list[str]], interval: bool = False) -> list[pd.DataFrame]:
    """For each group of one column, or of a date and a time: `clock` as written, `offset_minutes` and `zone`.

    All groups share one order of day and month. A row whose cell cannot be read is set aside.
    """
    parts = []
    for date, *time in groups:
        part = _parse(table, date, interval)
        table.set_aside(table.text(date).notna() & (part.year < 0), date, _EXAMPLE)
        short = part[part.order_unknown == 3]
        if table.keys.yearfirst:
            part.loc[short.index, ["year", "day", "order_unknown"]] = np.c_[
                2000 + short.day, short.year - 2000, 0 * short.day
            ]
        elif table.keys.yearfirst is None and short.day.nunique() < short.year.nunique() and short.month.max() <= 12:
            example = table.cells[date][short.index[0]]
            table.fail(f"{date} {example!r} may give the year first. Set yearfirst = true or false.", short.index[0])
        for column in time:
            own = _parse(table, column, interval)
            table.set_aside((part.year > 0) & (own.seconds < 0), column, "is not a time of day such as 08:30")
            part[["seconds", "offset_minutes", "zone"]] = own[["seconds", "offset_minutes", "zone"]]
        parts.append(part)
    dayfirst = (
        _day_comes_first(table, [group[0] for group in groups], parts)
        if table.keys.dayfirst is None
        else table.keys.dayfirst
    )
    for (column, *_), part in zip(groups, parts, strict=True):
        turned = ((part.order_unknown > 0) & (not dayfirst)) ^ (
            bool(table.keys.swap_day_month) & (part[["day", "month"]].max(axis=1) <= 12)
        )
        day, month = part.day.where(~turned, part.month), part.month.where(~turned, part.day)
        number = (10_000 * part.year + 100 * month + day).where(part.year.between(1900, 2150), 0)
        date = pd.to_datetime(number.astype(int).astype(str), format="%Y%m%d", errors="coerce")
        table.set_aside((part.year > 0) & date.isna(), column, "is not a real date")
        part["clock"] = date + pd.to_timedelta(part.seconds.clip(lower=0).round(), unit="s")
    return [part[["clock", "seconds", "offset_minutes", "zone"]] for part in parts]


def with_zones(
    table: Table, stamps: pd.DataFrame, headers: list[str], zone_column: str | None, timezone: str
) -> pd.DataFrame:
    """Give each stamp with no offset a zone: its own, the file's key, its row's, the header's, or else `timezone`."""
    stamps = stamps.copy()
    if zone_column and not table.keys.timezone:
        lacks = stamps.offset_minutes.isna() & (stamps.zone == "") & stamps.clock.notna()
        named = table.text(zone_column)[lacks].dropna()
        own = _parse_cells("0:00 " + named, False)
        table.set_aside(own.seconds < 0, zone_column, "is not a time zone")
        stamps.loc[own.index, ["offset_minutes", "zone"]] = own[["offset_minutes", "zone"]]
    # These two abbreviations stand for several zones each.
    meant = {"cst": timezone if timezone.startswith("Asia/") else "Etc/GMT+6"}
    meant |= {"ist": timezone} if timezone in ("Asia/Kolkata", "Asia/Jerusalem", "Europe/Dublin") else {}
    zone = stamps.zone.map(lambda name: _zone_names().get(name) or meant.get(name, name))
    table.set_aside(
        (zone != "") & ~zone.isin(_zone_names().values()) & stamps.offset_minutes.isna(),
        headers[-1],
        "names no known time zone",
    )
    stamps["zone"] = zone.where(
        zone.isin(_zone_names().values()),
        table.keys.timezone or _header_zone(" ".join(headers)) or _header_zone(_zone_words(table.title)) or timezone,
    )
    return stamps


def to_utc(stamps: pd.DataFrame, summer: np.ndarray | bool) -> pd.Series:
    """`summer` says whether a time that the autumn change repeats is the earlier one. One that spring skips is NaT."""
    utc = (stamps.clock - as_span(60 * stamps.offset_minutes)).dt.tz_localize("UTC").copy()
    for zone in stamps.zone[stamps.offset_minutes.isna()].unique():
        own = (stamps.offset_minutes.isna() & (stamps.zone == zone)).to_numpy()
        local = stamps.clock[own].dt.tz_localize(
            zone, ambiguous=np.broadcast_to(summer, len(own))[own], nonexistent="NaT"
        )
        utc[own] = local.dt.tz_convert("UTC")
    return utc


def as_span(seconds: pd.Series) -> pd.Series:
    return pd.to_timedelta(seconds.fillna(0).round(), unit="s").where(seconds.notna())  # pandas may warn on a NaN


@cache
def _zone_names() -> dict[str, str]:
    return {name.lower(): name for name in zoneinfo.available_timezones() if "/" in name}


def _zone_words(title: str) -> str:
    """A title counts only where it speaks of the times, and not of when the file was made."""
    found = re.search(r"(?i)(times?|timestamps|zone|zeiten?) ?(are |in |:)+ ?\S+", title)
    return found[0] if found else ""


def _header_zone(header: str) -> str | None:
    if (named := re.search(r"[a-z]+/[a-z_/-]+", header.lower())) and named[0] in _zone_names():
        return _zone_names()[named[0]]
    if fixed := re.search(r"(?:utc|gmt) ?([+-])(\d\d?)(?::?00)?(?![\d:])", header.lower()):
        return _zone_names().get(f"etc/gmt{'+' if fixed[1] == '-' else '-'}{int(fixed[2])}")  # those count westwards
    if word := next((word for word in ("est", "mst", "pst", "aest") if f"({word})" in header.lower()), None):
        return f"Etc/GMT{-OFFSET_HOURS[word]:+}"
    return next(
        (zone for names, zone in _REGIONS.items() if vocabulary.says(header, rf"\b({names})\b|(hour|time)({names})$")),
        None,
    )


def _from_number(cell: str, header: str) -> str:
    """Unix times, and a spreadsheet's count of days, where the header speaks of a time."""
    if not re.fullmatch(r"\d{5}([.,]\d+)?|\d{10}(\.\d+|\d{3})?", cell):
        return cell
    if not (
        vocabulary.says(
            header, vocabulary.TIME, vocabulary.ARRIVE, vocabulary.DEPART, *vocabulary.BEGIN, *vocabulary.END
        )
        or header == "column 1"
    ):
        return cell
    if vocabulary.says(
        header, vocabulary.NOT_A_STAY, vocabulary.ENERGY, *vocabulary.DURATION, r"\bid\b|charg\w* time|odo|\bkm\b"
    ):
        return cell
    number = float(cell.replace(",", "."))
    if 36_526 <= number < 73_051:  # the years 2000 to 2099
        return f"{(pd.Timestamp('1899-12-30') + pd.Timedelta(days=number)).round('s')}"
    seconds = number / 1000 if number > 1e11 else number
    return f"{pd.Timestamp(round(seconds), unit='s')}Z" if 9e8 < seconds < 4.2e9 else cell


def _parse(table: Table, column: str, interval: bool) -> pd.DataFrame:
    return _parse_cells(
        table.cells[column].map(lambda cell: _from_number(cell, column) if cell[:5].isdigit() else cell), interval
    )


def _parse_cells(cells: pd.Series, interval: bool) -> pd.DataFrame:
    position, distinct = pd.factorize(cells)
    stamps = pd.DataFrame([*(parse_stamp(cell, interval) or _ABSENT for cell in distinct), _ABSENT])
    return stamps.iloc[position].set_axis(cells.index).copy()


def _day_comes_first(table: Table, columns: list[str], parts: list[pd.DataFrame]) -> bool:
    dates = pd.concat(parts, keys=range(len(parts)))
    dates = dates[dates.order_unknown > 0]
    day_first, month_first = (
        dates.index[(dates[big] > 12) & (dates[small] <= 12)] for big, small in (("day", "month"), ("month", "day"))
    )
    unclear = dates.index[(dates.order_unknown >= 2) & (dates.day != dates.month)]

    def shown(place: tuple[int, int]) -> str:
        return f"{columns[place[0]]} {table.cells[columns[place[0]]][place[1]]!r}"

    if len(day_first) and len(month_first):
        cause = f"{shown(day_first[0])} has the day first, but row {month_first[0][1]} has the month first."
        table.fail(f"{cause} Export the file again, or set dayfirst.", day_first[0][1])
    if not len(day_first) + len(month_first) and len(unclear):
        table.fail(
            f"{shown(unclear[0])} may give the day or the month first. Set dayfirst = true or false.", unclear[0][1]
        )
    return not len(month_first)
