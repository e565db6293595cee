"""The readers that users call from Python. Each result can be given to a scenario in place of its file."""

import os
from pathlib import Path
from typing import TypeVar

import pandas as pd

from cosim.config.loading import read_keys
from cosim.config.section import LogKeys, SeriesKeys
from cosim.config.series_attrs import mark_as_prices, without_empty_rows
from cosim.config.times import check_timezone
from cosim.errors import InputError
from cosim.gaps import filled_phrase, with_gaps_filled, with_gaps_marked
from cosim.notes import Kind, Note, Notes, warn
from cosim.readers.fleet_log import open_log, read_fleet_log, read_log_table
from cosim.readers.series import power_series, price_series

_Result = TypeVar("_Result", pd.DataFrame, pd.Series)


def read_sessions(path: str | Path, timezone: str = "UTC", **options: object) -> pd.DataFrame:
    """Read a log of charging sessions.

    Parameters
    ----------
    path
        A CSV, Excel, JSON or Parquet file.
    timezone
        The zone of the stamps that carry none, such as "Europe/Berlin".
    **options
        The keys that settle how a file is read, such as `unit`, `dayfirst`, `columns` and `where`. With
        ``kind="trips"`` the rows are read as trips, and the table has the columns of `read_trips`.

    Returns
    -------
    pandas.DataFrame
        `arrive` and `depart` in UTC, `energy_kwh`, and those of `vehicle`, `charger`, `bus`, `power_kw`, `phase`,
        `declared_depart` and `declared_kwh` that the file has. The index holds each row's line in the file, and
        ``attrs["notes"]`` says how the file was read.

    Raises
    ------
    InputError
        For a faulty or ambiguous file. The message names the row, the cause and the option that settles it.

    Warns
    -----
    UserWarning
        For what was assumed or left out, and for an option that has no effect.
    """
    keys = read_keys(LogKeys, {"kind": "sessions", **options}, "read_sessions")
    notes = Notes()
    table = open_log(_as_path(path, "read_sessions"), keys, section="", report=notes.add)
    sessions = read_log_table(table, check_timezone(timezone), keys).table
    for note in notes:
        warn(note)
    return _with_notes(sessions, notes)


def read_trips(path: str | Path, timezone: str = "UTC", **options: object) -> pd.DataFrame:
    """Read a log of trips, a table of shifts, or SimBEV's events.

    Parameters
    ----------
    path
        A CSV, Excel, JSON or Parquet file, or a folder of SimBEV's files.
    timezone
        The zone of the stamps that carry none, such as "Europe/Berlin".
    **options
        The keys that settle how a file is read, such as `unit`, `dayfirst`, `columns` and `where`.

    Returns
    -------
    pandas.DataFrame
        `vehicle`, `depart` and `arrive` in UTC, and those of `energy_kwh`, `distance_km`, `from_bus` and `to_bus`
        that the file has. SimBEV's trips also have the plugs' `from_kw` and `to_kw`, and the car's `capacity_kwh` and
        `initial_soc`. The index holds each row's line in its file, and ``attrs["notes"]`` says how the file was read.
        Times with no date come as timedeltas from midnight, with a column `weekday` if the file has one. A scenario
        repeats such trips.

    Raises
    ------
    InputError
        For a faulty or ambiguous file. The message names the row, the cause and the option that settles it.

    Warns
    -----
    UserWarning
        For what was assumed or left out, and for an option that has no effect.
    """
    keys = read_keys(LogKeys, {"kind": "trips", **options}, "read_trips")
    if keys.kind != "trips":
        raise InputError('read_trips: kind can only be "trips". For sessions, call read_sessions.')
    notes = Notes()
    source = _as_path(path, "read_trips")
    trips = read_fleet_log(source, check_timezone(timezone), keys, section="", report=notes.add).table
    for note in notes:
        warn(note)
    vehicle_first = ["vehicle", *trips.columns.drop("vehicle")]
    return _with_notes(trips[vehicle_first].copy(), notes)


def read_prices(
    path: str | Path, timezone: str = "UTC", column: str | None = None, unit: str | None = None, **options: object
) -> pd.Series:
    """Read a series of prices.

    Parameters
    ----------
    path
        A CSV, Excel, JSON or Parquet file.
    timezone
        The zone of the stamps that carry none, such as "Europe/Berlin".
    column
        A unique part of a header, where there is a choice.
    unit
        Such as "EUR/MWh" or "ct/kWh", where the header does not say.
    **options
        The other keys that settle how a file is read, such as `where`, `stamps` and `gaps`.

    Returns
    -------
    pandas.Series
        Prices per kWh, on a UTC index that marks the start of each interval, without the rows that have no value.
        It is named after its header, whatever unit that states. ``attrs["currency"]`` is the currency, or "" if none
        is stated, and ``attrs["notes"]`` says how the file was read.

    Raises
    ------
    InputError
        For a faulty or ambiguous file. The message names the row, the cause and the option that settles it.

    Warns
    -----
    UserWarning
        For what was assumed or left out, and for an option that has no effect.
    """
    keys = read_keys(SeriesKeys, {"column": column, "unit": unit, **options}, "read_prices")
    notes = Notes()
    read = price_series(_as_path(path, "read_prices"), check_timezone(timezone), keys, notes.add, section="")
    prices = _finished(read.per_kwh, path, keys, notes)
    mark_as_prices(prices, read.currency)
    for note in notes:
        warn(note)
    return _with_notes(prices, notes)


def read_series(
    path: str | Path, timezone: str = "UTC", column: str | None = None, unit: str | None = None, **options: object
) -> pd.Series:
    """Read a series of power, of energy for each interval, or of a meter's readings.

    Parameters
    ----------
    path
        A CSV, Excel, JSON or Parquet file.
    timezone
        The zone of the stamps that carry none, such as "Europe/Berlin".
    column
        A unique part of a header, where there is a choice.
    unit
        One of "W", "kW", "MW", "Wh", "kWh" and "MWh", where the header does not say.
    **options
        The other keys that settle how a file is read, such as `where`, `stamps` and `gaps`.

    Returns
    -------
    pandas.Series
        kW, on a UTC index that marks the start of each interval, without the rows that have no value. It is named
        "power_kw", and ``attrs["notes"]`` says how the file was read.

    Raises
    ------
    InputError
        For a faulty or ambiguous file. The message names the row, the cause and the option that settles it.

    Warns
    -----
    UserWarning
        For what was assumed or left out, and for an option that has no effect.
    """
    keys = read_keys(SeriesKeys, {"column": column, "unit": unit, **options}, "read_series")
    notes = Notes()
    read = power_series(_as_path(path, "read_series"), check_timezone(timezone), keys, section="", report=notes.add)
    power_kw = _finished(read.values.rename("power_kw"), path, keys, notes)
    for note in notes:
        warn(note)
    return _with_notes(power_kw, notes)


def _as_path(path: object, function: str) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{function}: it takes the path of a file, not a {type(path).__name__}.")
    return Path(path)


def _finished(series: pd.Series, path: str | Path, keys: SeriesKeys, notes: Notes) -> pd.Series:
    """The series without empty rows, after the two keys that a scenario applies only when it knows its run."""
    if keys.repeat:
        text = f"{path}: repeat is not used, since there is no run to fill. Set it in the scenario."
        notes.add(Note(Kind.UNUSED_KEYS, text))
    gaps = with_gaps_marked(series).isna().sum() if keys.gaps else 0
    if keys.gaps and gaps:
        notes.add(Note(Kind.ASSUMED, f"{path}: {filled_phrase(gaps, keys.gaps)}."))
        series = with_gaps_filled(series, keys.gaps)
    return without_empty_rows(series)


def _with_notes(result: _Result, notes: Notes) -> _Result:
    result.attrs["notes"] = notes.texts()
    return result
