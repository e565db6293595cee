"""Reads everything that a scenario names. This is the only code that calls a reader: the builders take tables."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cosim.config.schema import GenerationSettings, GridSettings, SeriesKeys, Settings, file_of
from cosim.errors import blame
from cosim.notes import Report
from cosim.rawfiles import MAX_FILE_BYTES, MemoryFile, Source, check_file
from cosim.readers.equipment import read_chargers, read_vehicles
from cosim.readers.fleet_log import read_fleet_file
from cosim.readers.series import power_series, price_series

if TYPE_CHECKING:
    from pandapower import pandapowerNet

_LARGEST_BARE_FACTOR = 1.5  # a grid's series with no unit and larger values is probably a power


@dataclass(frozen=True)
class LogInput:
    """Trips or sessions, indexed by the rows that messages name."""

    name: str
    table: pd.DataFrame
    sessions: bool


@dataclass(frozen=True)
class TableInput:
    """Values for each vehicle, charger or bus. The index's name says which."""

    name: str
    table: pd.DataFrame


@dataclass(frozen=True)
class SeriesInput:
    """Values on a UTC index that marks the start of each interval, and the keys of the section that named them."""

    name: str
    values: pd.Series
    section: str
    keys: SeriesKeys
    is_factor: bool = False  # of a series of power: its values are not kW, but multiply something
    currency: str = ""  # of a series of prices


@dataclass(frozen=True)
class GridInputs:
    """Each is None where its key names no file."""

    net: pandapowerNet | None
    load: SeriesInput | None
    wind: SeriesInput | None
    solar: SeriesInput | None


@dataclass(frozen=True)
class Inputs:
    """Each is None where its key names no file, or has no effect. Every `name` is the input's in messages."""

    log: LogInput | None
    fit: LogInput | None
    chargers: TableInput | None
    vehicles: TableInput | None
    prices: SeriesInput | None
    site_limit: SeriesInput | None
    base_load: SeriesInput | None
    grid: GridInputs | None  # None with no grid


def read_inputs(settings: Settings, report: Report) -> Inputs:
    """Read each file or object that the settings name and the run uses."""
    fleet, timezone = settings.fleet, settings.timezone
    log = fit = chargers = vehicles = prices = site_limit = base_load = None
    if source := file_of(fleet, "source"):
        log = LogInput(str(source), *read_fleet_file(source, timezone, fleet, report))
    if fleet.source == "markov" and (source := file_of(fleet, "fit")):
        fit = LogInput(str(source), *read_fleet_file(source, timezone, fleet, report))
    if log and (source := file_of(fleet, "charger_table")):
        chargers = TableInput(str(source), read_chargers(source, fleet, report))
    if log and (source := file_of(fleet, "vehicle_table")):
        vehicles = TableInput(str(source), read_vehicles(source, fleet, report))
    if source := file_of(settings.prices, "source"):
        values, currency = price_series(source, timezone, settings.prices, report)
        prices = SeriesInput(str(source), values, "prices", settings.prices, currency=currency)
    if source := file_of(settings.site, "limit_kw"):
        site_limit = read_power(source, timezone, settings.site, "site", report)
    if settings.base_load and not settings.grid and (source := file_of(settings.base_load, "source")):
        largest_factor = np.inf if settings.base_load.range_kw else 0
        base_load = read_power(source, timezone, settings.base_load, "base_load", report, largest_factor)
    grid = _read_grid(settings.grid, timezone, report) if settings.grid else None
    return Inputs(log, fit, chargers, vehicles, prices, site_limit, base_load, grid)


def read_power(
    source: Source, timezone: str, keys: SeriesKeys, section: str, report: Report, largest_factor: float = 0
) -> SeriesInput:
    """A series in kW. Values with no unit count as factors, if none is above `largest_factor`."""
    values, in_kw = power_series(source, timezone, keys, section, report, largest_factor)
    return SeriesInput(str(source), values, section, keys, is_factor=not in_kw)


def _read_grid(keys: GridSettings, timezone: str, report: Report) -> GridInputs:
    def profile(own: GridSettings | GenerationSettings | None, name: str, section: str) -> SeriesInput | None:
        if own is None or not (source := file_of(own, name)):
            return None
        return read_power(source, timezone, own, section, report, np.inf if own.normalise else _LARGEST_BARE_FACTOR)

    source = file_of(keys, "source")
    return GridInputs(
        net=_read_net(source) if source else None,
        load=profile(keys, "load_profile", "grid"),
        wind=profile(keys.wind, "source", "grid.wind"),
        solar=profile(keys.solar, "source", "grid.solar"),
    )


def _read_net(source: Source) -> pandapowerNet:
    import grids  # takes seconds, so only a scenario with a grid pays for it

    with blame(source, grids.GridError, OSError):
        if isinstance(source, MemoryFile):
            return grids.parse_net(source.data)
        check_file(source)
        return grids.read_net(source, MAX_FILE_BYTES)
