"""What happened in one controller's run."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cosim.errors import InputError
from cosim.results.comparison import comparison_cells
from cosim.results.metrics import loading_at_peak

if TYPE_CHECKING:
    from pandapower import pandapowerNet

    from grids import Grid


@dataclass
class GridTables:
    """The grid behind a result. A saved one is opened only when its net is asked for, since that imports pandapower."""

    buses: pd.DataFrame
    branches: pd.DataFrame
    band_pu: Sequence[float]
    source: Grid | Callable[[], Grid]

    def grid(self) -> Grid:
        if callable(self.source):
            self.source = self.source()
        return self.source


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """Times are UTC and mark the start of a step. With no grid, the grid's tables have no columns."""

    name: str
    summary: dict[str, Any]
    charging: pd.DataFrame  # time, vehicle, bus, power_kw; zero rows are left out
    steps: pd.DataFrame  # by time: the price, and the fleet's and the grid's totals
    vehicles: pd.DataFrame  # by vehicle: energy, shortfall, and what was asked but not delivered, by reason
    stopovers: pd.DataFrame  # every stay, with the battery's level at both ends
    voltage_pu: pd.DataFrame  # time × bus index
    loading_percent: pd.DataFrame  # time × branch
    by_bus: pd.DataFrame  # extremes and steps outside the band: in all, with the base load alone, and added
    by_branch: pd.DataFrame
    timezone: str
    step_hours: float
    currency: str
    grid_tables: GridTables | None = field(default=None)

    def __repr__(self) -> str:
        figures = ", ".join(f"{key}={self.summary[key]:.6g}" for key in ("energy_kwh", "cost", "peak_kw", "unmet_kwh"))
        return f"Result({self.name!r}, {figures})"

    def _repr_html_(self) -> str:
        return comparison_cells({self.name: self}).to_html()

    @property
    def buses(self) -> pd.DataFrame:
        """By bus index: name, vn_kv, x, y."""
        return pd.DataFrame() if self.grid_tables is None else self.grid_tables.buses

    @property
    def branches(self) -> pd.DataFrame:
        """By branch, such as "line 12": name, from_bus, to_bus."""
        return pd.DataFrame() if self.grid_tables is None else self.grid_tables.branches

    @property
    def loading_at_peak_percent(self) -> pd.Series:
        """Each branch's mean loading over the four steps of highest fleet power."""
        return loading_at_peak(self.steps, self.loading_percent)

    def net_at(self, step: int) -> pandapowerNet:
        """A new pandapower net with that step's loads, ready for `runpp`. The vehicles are loads named "charging"."""
        if self.grid_tables is None:
            raise InputError("net_at: this run had no grid.")
        if not isinstance(step, int | np.integer) or not -len(self.steps) <= step < len(self.steps):
            raise InputError(f"net_at: there is no step {step}; the run has steps 0 to {len(self.steps) - 1}.")
        grid, draws = self.grid_tables.grid(), self.charging[self.charging.time == self.steps.index[step]]
        position = grid.buses.get_indexer(draws.bus.to_numpy(np.int64))
        return grid.net_at(step, np.bincount(position, draws.power_kw, len(grid.buses)))


class Results(dict[str, Result]):
    """Results by controller name, which a notebook shows side by side."""

    def _repr_html_(self) -> str:
        return comparison_cells(self).to_html() if self else ""
