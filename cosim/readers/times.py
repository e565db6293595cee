"""Columns of dates and times into UTC."""

import numpy as np
import pandas as pd

from cosim.readers.table import Table

STAMP = (
    r"(?P<first>\d{4}|\d{1,2})(?P<mark>[-./])(?P<second>\d{1,2})[-./](?P<third>\d{4}|\d{1,2})"
    r"(?:(?:T|,? +)(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<seconds>\d\d(?:[.,]\d+)?))? *(?P<half>[AP]M)?)?"
    r" *(?P<zone>Z|(?:UTC|GMT)?(?P<sign>[+-])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?|UTC|GMT)?"
)


def read_stamps(table: Table, columns: list[str], dayfirst: bool | None) -> list[pd.DataFrame]:
    """For each column: `clock`, the time as written, and `utc` where the stamp carries its offset."""
    parts = [table.cells[column].str.upper().str.extract(f"^{STAMP}$") for column in columns]
    for column, part in zip(columns, parts, strict=True):
        readable = (part["first"].str.len() == 4) ^ (part.third.str.len() == 4)
        given = table.text(column).notna()
        table.refuse(given & ~readable, column, "is not a time such as 2024-01-17 08:30 or 17.01.2024 08:30.")
    if dayfirst is None:
        dayfirst = _day_comes_first(table, columns, parts)
    return [_assemble(table, column, part, dayfirst) for column, part in zip(columns, parts, strict=True)]


def to_utc(table: Table, column: str, stamps: pd.DataFrame, timezone: str, summer: np.ndarray) -> pd.Series:
    """`summer` says, for each row, whether a time that the autumn change repeats is the earlier one."""
    naive = stamps.clock.where(stamps.utc.isna())
    local = naive.dt.tz_localize(timezone, ambiguous=summer, nonexistent="NaT").dt.tz_convert("UTC")
    table.refuse(
        naive.notna() & local.isna(), column, f"does not exist in {timezone}: the clocks skip it. Check timezone."
    )
    return stamps.utc.fillna(local)


def is_repeated(stamps: pd.DataFrame, timezone: str) -> pd.Series:
    """Which stamps without an offset fall in the hour that the autumn change repeats."""
    naive = stamps.clock.where(stamps.utc.isna())
    return naive.notna() & naive.dt.tz_localize(timezone, ambiguous="NaT", nonexistent="shift_forward").isna()


def _day_comes_first(table: Table, columns: list[str], parts: list[pd.DataFrame]) -> bool:
    dates = pd.concat(parts, keys=columns)
    dates = dates[dates.third.str.len() == 4]
    first, second = dates["first"].astype(int), dates.second.astype(int)
    if (first > 12).any() or (second > 12).any():
        return bool((first > 12).sum() >= (second > 12).sum())
    unclear = dates[(dates.mark != ".") & (first != second)]  # dates with dots always put the day first
    for column, row in unclear.index:
        table.fail(f"{column} {table.cells[column][row]!r} may give the day or the month first. Set dayfirst.", row)
    return True


def _assemble(table: Table, column: str, part: pd.DataFrame, dayfirst: bool) -> pd.DataFrame:
    numeric = ["first", "second", "third", "hour", "minute", "zone_hours", "zone_minutes"]
    number = part[numeric].astype(float).fillna(0)
    year_first = number["first"] > 99
    day, month = (number["first"], number.second) if dayfirst else (number.second, number["first"])
    year = number["first"].where(year_first, number.third)
    date = 10_000 * year + 100 * number.second.where(year_first, month) + number.third.where(year_first, day)
    date = pd.to_datetime(
        date.where(year.between(1900, 2150), 0).astype(int).astype(str), format="%Y%m%d", errors="coerce"
    )
    hour = number.hour.where(part.half.isna(), number.hour % 12 + 12 * (part.half == "PM"))
    second = part.seconds.str.replace(",", ".").astype(float).fillna(0)
    seconds = 3600 * hour + 60 * number.minute + second
    valid = date.notna() & (number.minute < 60) & (second < 61) & (seconds <= 86_400)
    table.refuse(part["first"].notna() & ~valid, column, "is not a real date and time.")
    clock = date + pd.to_timedelta(seconds, unit="s")
    offset_minutes = (60 * number.zone_hours + number.zone_minutes) * np.where(part.sign == "-", -1, 1)
    utc = (clock - pd.to_timedelta(offset_minutes, unit="min")).where(part.zone.notna()).dt.tz_localize("UTC")
    return pd.DataFrame({"clock": clock, "utc": utc})
