"""A forecast of the grid's base load and wind: the truth, each off by a share that wanders slowly.

The share is an autoregressive process of the first order. With standard normal draws z, steps of h hours, and the
chosen standard deviation s:

    e(0) = s · z(0)
    e(k) = a · e(k − 1) + s · √(1 − a²) · z(k),    a = exp(−h / 4 hours)

A forecast that is made at the start of step m has seen e(m − 1), and takes off what is left of that by step k. It
expects the true value times

    factor(m, k) = max(1 + e(k) − a^(k − m + 1) · e(m − 1), 0)
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from cosim.clock import Clock
from cosim.config.schema import ForecastSettings
from fleets.streams import Stream, random_stream

if TYPE_CHECKING:
    from grids import Grid

_MEMORY_HOURS = 4  # an error in load or wind fades by 1/e in this time
_REPLAN_ERROR = 0.02  # a step that is off by more than this share of the base load calls for a new plan


class GridForecast:
    """The errors are drawn once for the whole run. "Wind" is all generation that follows a profile."""

    def __init__(self, grid: Grid, keys: ForecastSettings, seed: int, clock: Clock) -> None:
        self._grid = grid
        self._persistence = np.exp(-clock.step_hours / _MEMORY_HOURS)  # a
        noise = random_stream(seed, Stream.GRID_FORECAST).standard_normal((clock.steps, 2))
        self._error = _wandering(noise, self._persistence) * (keys.load_error, keys.wind_error)  # steps × (load, wind)

    def made_at(self, step: int) -> Grid:
        """The grid with the profiles that are expected at the start of a step."""
        all_steps = np.arange(len(self._error))
        load_factor, wind_factor = self._factors(step, all_steps).T
        return self._grid.scaled(load_factor, wind_factor)

    def missed(self, made_at: int, step: int) -> bool:
        """Whether `step` turned out far enough from the forecast of step `made_at` to call for a new plan."""
        load_factor, wind_factor = self._factors(made_at, np.array([step])).ravel()
        load_kw = self._grid.base_load_kw[step]
        wind_kw = self._grid.profiled_generation_kw[step]
        error_kw = abs(load_factor - 1) * load_kw + abs(wind_factor - 1) * wind_kw
        return bool(error_kw > _REPLAN_ERROR * load_kw)

    def _factors(self, made_at: int, steps: np.ndarray) -> np.ndarray:
        """Expected over true values, as steps × (load, wind)."""
        seen_error = self._error[made_at - 1] if made_at > 0 else np.zeros(2)
        steps_since_seen = np.maximum(steps - made_at + 1, 0)
        correction = self._persistence ** steps_since_seen[:, None] * seen_error
        return np.maximum(1 + self._error[steps] - correction, 0)


def _wandering(noise: np.ndarray, persistence: float) -> np.ndarray:
    """Standard normal noise, with each row made to depend on the one before. Its standard deviation stays 1."""
    error = noise.copy()
    for step in range(1, len(noise)):
        error[step] = persistence * error[step - 1] + np.sqrt(1 - persistence**2) * noise[step]
    return error
