"""Forecasts: the truth with seeded errors of a chosen size."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from cosim.clock import Clock
from cosim.config.schema import ForecastSettings
from fleets import Fleet
from fleets.arrays import by_rank

if TYPE_CHECKING:
    from grids import Grid

_MEMORY_HOURS = 4  # an error in load or wind fades by 1/e in this time
_REPLAN_ERROR = 0.02  # of the base load


def predict_trips(fleet: Fleet, keys: ForecastSettings, seed: int, clock: Clock) -> Fleet:
    """The fleet as it is expected to drive: each trip shifted in time, and with another energy."""
    stays, end_s = fleet.stopovers, clock.steps * clock.step_s
    arrive_s, depart_s, trip_kwh = stays.arrive_s.copy(), stays.depart_s.copy(), stays.trip_kwh.copy()
    for rank, stay in enumerate(by_rank(stays.vehicle)):
        error = np.random.default_rng([seed, 9, rank]).standard_normal((len(fleet.vehicles), 2))[stays.vehicle[stay]]
        if rank:
            arrive_s[stay] = np.minimum(arrive_s[stay] + depart_s[stay - 1] - stays.depart_s[stay - 1], end_s)
        expected_s = stays.declared_depart_s[stay] + np.round(60 * keys.time_error_minutes * error[:, 0]).astype(int)
        depart_s[stay] = np.where(depart_s[stay] < end_s, np.clip(expected_s, arrive_s[stay], end_s), end_s)
        trip_kwh[stay] *= np.maximum(1 + keys.energy_error * error[:, 1], 0)
    return replace(fleet, stopovers=replace(stays, arrive_s=arrive_s, depart_s=depart_s, trip_kwh=trip_kwh))


class GridForecast:
    """Base load and wind, each off by a slowly wandering share. What the last step showed of it is corrected."""

    def __init__(self, grid: Grid, keys: ForecastSettings, seed: int, clock: Clock) -> None:
        self._grid, self._fade = grid, np.exp(-clock.step_hours / _MEMORY_HOURS)
        self._error = np.random.default_rng([seed, 10]).standard_normal((clock.steps, 2))
        for step in range(1, clock.steps):
            self._error[step] = self._fade * self._error[step - 1] + np.sqrt(1 - self._fade**2) * self._error[step]
        self._error *= (keys.load_error, keys.wind_error)

    def made_at(self, step: int) -> Grid:
        return self._grid.scaled(*self._factors(step, np.arange(len(self._error))).T)

    def departs(self, made_at: int, step: int) -> bool:
        load, wind = self._factors(made_at, np.array([step]))[0]
        load_kw = self._grid.base_load_kw[step]
        return bool(
            abs(load - 1) * load_kw + abs(wind - 1) * self._grid.profiled_generation_kw[step] > _REPLAN_ERROR * load_kw
        )

    def _factors(self, made_at: int, steps: np.ndarray) -> np.ndarray:
        seen = self._error[made_at - 1] if made_at else np.zeros(2)
        return np.maximum(1 + self._error[steps] - self._fade ** np.maximum(steps - made_at + 1, 0)[:, None] * seen, 0)
