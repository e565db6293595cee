"""What to simulate: a scenario file, checked and built into a grid, a fleet and prices."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cosim.briefing import Briefing
from cosim.build_fleet import Learner, commuter_fleet, fleet_from_table, markov_fleet, with_drivers
from cosim.clock import Clock
from cosim.errors import InputError, Report, blame
from cosim.limits import check_size
from cosim.prices import artificial_prices
from cosim.readers.mobility import read_fleet_file
from cosim.readers.series import power_series, price_series
from cosim.readers.table import warn
from cosim.settings import GENERATED, FileKeys, ForecastSettings, SeriesKeys, Settings, read_settings
from fleets import Fleet

if TYPE_CHECKING:
    from grids import Grid

_DEFAULT_START = datetime(2024, 1, 17)
_BUSES_PER_END_NODE = 1.17
_BATTERY_KEYS = ("battery", "efficiency", "capacity_kwh", "soc_min", "soc_max", "initial_soc", "discharge_kw")


@dataclass(frozen=True)
class Scenario:
    """Everything that a run needs, ready to simulate. Runs never change it, so controllers can share one."""

    name: str
    settings: Settings = field(repr=False)
    clock: Clock
    fleet: Fleet = field(repr=False)
    price: np.ndarray = field(repr=False)  # per kWh, for each step
    currency: str
    site_limit_kw: np.ndarray = field(repr=False)  # for each step; infinite where there is none
    grid: Grid | None = field(repr=False)
    notes: tuple[str, ...]  # what was left out or assumed while reading the input
    _learn: Learner = field(repr=False)

    @property
    def shows_future_stays(self) -> bool:
        """A forecast predicts the trips of known vehicles. A session is not known until it plugs in."""
        return self.settings.foresight == "perfect" or (
            self.settings.foresight == "forecast" and not self.fleet.sessions
        )

    def briefing(self, report: Report = warn) -> Briefing:
        """What `Controller.prepare` is given, for those who step a simulation themselves."""
        seed, foresight, has_grid = self.settings.seed, self.settings.foresight, self.grid is not None
        return Briefing(seed, foresight, self.shows_future_stays, has_grid, report, self.clock, self._learn)

    @classmethod
    def load(cls, source: str | Path, overrides: Mapping[str, object] | None = None) -> Scenario:
        """Read a built-in scenario or a TOML file, with dotted keys overridden: {"fleet.vehicles": 1000}."""
        return build_scenario(Path(source).stem, read_settings(source, overrides or {}))


def build_scenario(name: str, settings: Settings) -> Scenario:
    notes: list[str] = []
    keys, table, sessions = settings.fleet, None, False
    if keys.source not in GENERATED:
        table, sessions = read_fleet_file(Path(keys.source), settings.timezone, keys, keys.kwh_per_km, notes.append)
    notes += _idle_keys(settings, sessions)
    clock = _build_clock(settings, table)
    is_bornholm = settings.grid is not None and settings.grid.source == "bornholm"
    _check_size(
        settings, clock, table, settings.grid.end_nodes * _BUSES_PER_END_NODE if settings.grid and is_bornholm else 0
    )
    price, currency = _build_prices(settings, clock, notes.append)
    site_limit_kw = _build_site_limit(settings, clock, notes.append)

    grid = None
    if settings.grid is not None:
        from cosim.build_grid import build_grid, build_net

        net = build_net(settings.grid, settings.seed)
        _check_size(settings, clock, table, len(net.bus))
        grid = build_grid(net, settings.grid, clock, settings.seed, notes.append)
    if table is None:
        generate = markov_fleet if keys.source == "markov" else commuter_fleet
        fleet, learn = generate(settings, clock, grid, notes.append)
    else:
        fleet, learn = fleet_from_table(table, sessions, settings, clock, grid, notes.append)
    if settings.foresight == "forecast" and fleet.sessions:
        notes.append("Sessions are not forecast: each is known from plug-in, by what its driver declares.")
    if not len(fleet.vehicles):
        notes.append("The run has no vehicles.")
    fleet = with_drivers(fleet, settings, clock)
    return Scenario(name, settings, clock, fleet, price, currency, site_limit_kw, grid, tuple(notes), learn)


def _build_clock(settings: Settings, table: pd.DataFrame | None) -> Clock:
    """With no start or length, a generated fleet runs for one day and a file for all the days that it touches."""
    times = None if table is None or table.empty else pd.concat([table.arrive, table.depart])
    times = None if times is None else times.dt.tz_convert(settings.timezone)
    if settings.start is None:
        start = _first_instant(pd.Timestamp(_DEFAULT_START if times is None else times.min().date()), settings.timezone)
    elif settings.start.tzinfo:
        start = pd.Timestamp(settings.start).tz_convert(settings.timezone)
    else:
        start = _first_instant(pd.Timestamp(settings.start), settings.timezone)
        if start.tz_localize(None) != settings.start and settings.start.time() != datetime.min.time():
            raise InputError(f"start = {settings.start} does not exist in {settings.timezone}: the clocks skip it.")
    wall_clock, days = start.tz_localize(None), settings.days or 1
    if times is not None and not settings.days:
        days = max(1, math.ceil((times.max().tz_localize(None) - wall_clock) / pd.Timedelta(days=1)))
    if (settings.hours / 24 if settings.hours else days) > 36_525:
        raise InputError("hours or days: a run of more than 100 years cannot fit in memory. Shorten it.")

    step_s = 60 * settings.step_minutes
    end = _first_instant(wall_clock + pd.Timedelta(days=days), settings.timezone)
    run_s = round(3600 * settings.hours) if settings.hours else round((end - start).total_seconds())
    if (run_s % step_s and (settings.hours or settings.days)) or not run_s:
        raise InputError(
            f"step_minutes = {settings.step_minutes} does not divide the run's {run_s / 3600:g} hours into whole steps."
        )
    return Clock(start, step_s, math.ceil(run_s / step_s))


def _first_instant(wall_clock: pd.Timestamp, timezone: str) -> pd.Timestamp:
    return wall_clock.tz_localize(timezone, ambiguous=True, nonexistent="shift_forward")


def _check_size(settings: Settings, clock: Clock, table: pd.DataFrame | None, buses: float) -> None:
    days = clock.steps * clock.step_hours / 24
    if table is None:
        in_view = min(settings.fleet.vehicles, 10**18)
        stays = in_view * (2 * days + 3)
    else:
        in_view, stays = int(table.arrive.dt.date.value_counts().max()) if len(table) else 0, len(table)
    check_size(clock.steps, clock.steps_in(24), buses, in_view, stays)


def _build_prices(settings: Settings, clock: Clock, report: Report) -> tuple[np.ndarray, str]:
    keys = settings.prices
    if not isinstance(keys.source, str):
        return np.full(clock.steps, keys.source), ""
    if keys.source == "artificial":
        return clock.average(artificial_prices(clock)), "EUR"
    series, currency = price_series(Path(keys.source), settings.timezone, keys, report)
    return _average(clock, series, keys.source, keys, "prices"), currency


def _build_site_limit(settings: Settings, clock: Clock, report: Report) -> np.ndarray:
    keys = settings.site
    if not isinstance(keys.limit_kw, str):
        return np.full(clock.steps, np.inf if keys.limit_kw is None else keys.limit_kw)
    series = power_series(Path(keys.limit_kw), settings.timezone, keys, "site", report)[0]
    for time, limit_kw in series[series < 0].items():
        raise InputError(
            f"{keys.limit_kw}: the limit at {time.tz_convert(settings.timezone)} is {limit_kw:g} kW, below 0."
        )
    return _average(clock, series, keys.limit_kw, keys, "site")


def _average(clock: Clock, series: pd.Series, path: str, keys: SeriesKeys, section: str) -> np.ndarray:
    try:
        with blame(path, InputError):
            return clock.average(series, keys.repeat)
    except InputError as error:
        hint = (
            ""
            if keys.repeat
            else f" Change the run's start or length, or set {section}.repeat = true to loop the file."
        )
        raise InputError(f"{error}{hint}") from None


def _idle_keys(settings: Settings, sessions: bool) -> list[str]:
    """Keys that were changed from their defaults but have no effect, as after --set swaps a source."""
    fleet, grid, prices, site = settings.fleet, settings.grid, settings.prices, settings.site
    generated, markov, series_keys = fleet.source in GENERATED, fleet.source == "markov", tuple(SeriesKeys.model_fields)
    no_price_file = prices.source == "artificial" or isinstance(prices.source, float)
    cases = [
        ("fleet", ("vehicles", "weekends"), not generated, "a fleet from a file"),
        ("fleet", ("kwh_per_km", *FileKeys.model_fields), generated and not fleet.fit, "a generated fleet"),
        ("fleet", ("weekends", "initial_soc"), markov, "a Markov fleet"),
        ("fleet", ("fit", "arrival_soc", "target_soc"), not markov, "a fleet that is not markov"),
        ("fleet", (*_BATTERY_KEYS, "kwh_per_km"), sessions, "logged sessions"),
        ("fleet", ("efficiency",), fleet.battery != "linear" and not sessions, "a battery that is not linear"),
        ("fleet", ("early_share", "early_hours"), settings.foresight == "perfect", "perfect foresight"),
        ("forecast", tuple(ForecastSettings.model_fields), settings.foresight != "forecast", "this foresight"),
        ("grid", ("end_nodes", "standard_sizes"), grid and grid.source != "bornholm", "a grid other than bornholm"),
        ("grid", series_keys, grid and grid.load_profile in ("bdew", "constant"), "a load profile that is no file"),
        ("prices", series_keys, no_price_file, "prices from no file"),
        ("site", series_keys, not isinstance(site.limit_kw, str), "a limit that is no file"),
    ]
    notes = []
    for section, names, idle, reason in cases:
        changed = getattr(settings, section).model_dump(exclude_defaults=True) if idle else {}
        if given := [f"{section}.{name}" for name in names if name in changed]:
            notes.append(f"Not used with {reason}: {', '.join(given)}.")
    return notes
