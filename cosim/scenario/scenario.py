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

from cosim.clock import Clock
from cosim.config.loading import read_settings
from cosim.config.schema import GENERATED, Settings
from cosim.config.unused_keys import idle_keys
from cosim.errors import InputError, Report, blame, warn
from cosim.interface.briefing import Briefing
from cosim.readers.fleet_log import read_fleet_file
from cosim.scenario.fleet import Learner, fleet_from_table, with_drivers
from cosim.scenario.generated_fleet import generate_fleet
from cosim.scenario.memory import check_size
from cosim.scenario.series import build_base_load, build_prices, build_site_limit
from cosim.scenario.tariff import Tariff, build_tariff
from fleets import Fleet

if TYPE_CHECKING:
    from grids import Grid

_DEFAULT_START = datetime(2024, 1, 17)
_BUSES_PER_END_NODE = 1.17


@dataclass(frozen=True)
class Scenario:
    """Everything that a run needs, ready to simulate. Runs never change it, so controllers can share one."""

    name: str
    settings: Settings = field(repr=False)
    clock: Clock
    fleet: Fleet = field(repr=False)
    tariff: Tariff = field(repr=False)
    currency: str
    site_limit_kw: np.ndarray = field(repr=False)  # for each step; infinite where there is none
    base_load_kw: np.ndarray = field(repr=False)
    grid: Grid | None = field(repr=False)
    notes: tuple[str, ...]  # what was left out or assumed while reading the input
    _learn: Learner = field(repr=False)

    @property
    def shows_future_stays(self) -> bool:
        """A forecast predicts the trips of known vehicles. A session is not known until it plugs in."""
        return self.settings.foresight == "perfect" or (
            self.settings.foresight == "forecast" and not self.fleet.sessions
        )

    @property
    def price(self) -> np.ndarray:
        """Per kWh, for each step."""
        return self.tariff.price

    @property
    def has_batteries(self) -> bool:
        """Logged sessions have none."""
        return self.settings.fleet.source in GENERATED or not self.fleet.sessions

    def briefing(self, report: Report = warn) -> Briefing:
        """What `Controller.prepare` is given, for those who step a simulation themselves."""
        seed, foresight, has_grid = self.settings.seed, self.settings.foresight, self.grid is not None
        has_base_load = has_grid or self.settings.base_load is not None
        return Briefing(
            seed, foresight, self.shows_future_stays, has_grid, has_base_load, report, self.clock, self._learn
        )

    def check_horizon(self, horizon_hours: float) -> None:
        """Refuse a horizon whose views cannot fit in memory."""
        steps, stays = self.clock.steps_in(horizon_hours), self.fleet.stopovers
        if steps > self.clock.steps_in(24):
            arrive_s = np.sort(stays.arrive_s)
            reach_s = self.clock.step_s * steps if self.shows_future_stays else 86_400
            arrivals = np.searchsorted(arrive_s, arrive_s + reach_s) - np.arange(len(stays))
            in_view = min(int(arrivals.max(initial=0)), len(self.fleet.vehicles))
            with blame(f"horizon_hours = {horizon_hours:g} is too long", InputError):
                check_size(self.clock.steps, steps, len(self.grid.buses) if self.grid else 0, in_view, len(stays))

    @classmethod
    def load(cls, source: str | Path, overrides: Mapping[str, object] | None = None) -> Scenario:
        """Read a built-in scenario or a TOML file, with dotted keys overridden: {"fleet.vehicles": 1000}."""
        return build_scenario(Path(source).stem, read_settings(source, overrides or {}))


def build_scenario(name: str, settings: Settings, grid: Grid | None = None, resize: bool = False) -> Scenario:
    """`grid` is one that was built before. With `resize`, a file's vehicles are copied up to `fleet.vehicles`."""
    notes: list[str] = []
    keys, table, sessions = settings.fleet, None, False
    if keys.source not in GENERATED:
        table, sessions = read_fleet_file(Path(keys.source), settings.timezone, keys, notes.append)
    notes += idle_keys(settings, sessions)
    clock = _build_clock(settings, table)
    is_bornholm = settings.grid is not None and settings.grid.source == "bornholm"
    _check_size(
        settings, clock, table, settings.grid.end_nodes * _BUSES_PER_END_NODE if settings.grid and is_bornholm else 0
    )
    price, currency = build_prices(settings, clock, notes.append)

    if settings.grid is not None and grid is None:
        from cosim.scenario.grid import build_grid, build_net

        net = build_net(settings.grid, settings.seed)
        _check_size(settings, clock, table, len(net.bus))
        grid = build_grid(net, settings.grid, clock, settings.seed, notes.append)
    if table is None:
        fleet, learn = generate_fleet(settings, clock, grid, notes.append)
    else:
        fleet, learn = fleet_from_table(table, sessions, settings, clock, grid, notes.append, resize)
    if settings.foresight == "forecast" and fleet.sessions:
        notes.append("Sessions are not forecast: each is known from plug-in, by what its driver declares.")
    if not len(fleet.vehicles):
        notes.append("The run has no vehicles.")
    fleet = with_drivers(fleet, settings, clock)
    site_limit_kw = build_site_limit(settings, clock, len(set(fleet.vehicles.name)), notes.append)
    base_load_kw = build_base_load(settings, clock, notes.append) if grid is None else grid.base_load_kw
    tariff, said = build_tariff(settings.prices, price, base_load_kw, clock), tuple(dict.fromkeys(notes))
    return Scenario(name, settings, clock, fleet, tariff, currency, site_limit_kw, base_load_kw, grid, said, learn)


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
        stays = in_view * {"visitors": 1, "taxis": 5 * days + 3}.get(settings.fleet.source, 2 * days + 3)
        in_view = min(in_view, int(2 * in_view / days)) if settings.fleet.source == "visitors" else in_view
    else:
        in_view, stays = int(table.arrive.dt.date.value_counts().max()) if len(table) else 0, len(table)
    check_size(clock.steps, clock.steps_in(24), buses, in_view, stays)
