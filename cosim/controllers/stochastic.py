"""The two-stage LP of Wang, Jochem and Fichtner, "Optimal Charging Management of Electric Vehicle Fleets under
Uncertainty", solved in every step. Vehicles in view get one plan; those to come get one for each scenario.
"""

from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.spatial.distance import cdist

from cosim.errors import InputError
from cosim.interface.briefing import Briefing, SeriesSource
from cosim.interface.controller import Controller
from cosim.interface.grid_operator import GridModel
from cosim.interface.view import View
from cosim.optimisation.charging_lp import ChargingLP
from cosim.optimisation.cohorts import Cohorts

_PACE = 0.03 * 17.6 / (0.9 * 5 * 0.25)  # late arrivals owe 3 % of the paper's pack a step: this share of their rating
_MAX_ROUNDS = 1000


class Stochastic(Controller):
    """Follows a reference curve, flat by default, allowing for arrivals to come. Holds the site limit and ratings."""

    holds_site_limit = True

    def __init__(
        self,
        reference: float | SeriesSource = 0.0,
        scenarios: Annotated[int, Field(ge=0, le=1000)] = 10,
        samples: Annotated[int, Field(ge=1, le=5000)] = 500,
        hold_grid: GridModel = True,
        column: str | None = None,
        unit: str | None = None,
        repeat: bool = False,
    ) -> None:
        """`reference` is kW, "valley", or a series. With no `scenarios`, arrivals to come are ignored."""
        if scenarios > samples:
            raise InputError(f"scenarios ({scenarios}) cannot be more than samples ({samples}).")
        self.reference, self.scenarios, self.samples = reference, scenarios, samples
        self.hold_grid, self.holds_grid = hold_grid, bool(hold_grid)
        self._file_keys = {"column": column, "unit": unit, "repeat": repeat}

    def prepare(self, briefing: Briefing) -> None:
        self._seed, self._times = briefing.seed, briefing.times
        self.arrivals = briefing.arrivals() if self.scenarios and not briefing.shows_future_stays else None
        self._series_kw: np.ndarray | None = None
        self._last_reference_kw = 0.0
        source = 0.0 if isinstance(self.reference, str) and self.reference == "zero" else self.reference
        if any(self._file_keys.values()) and (isinstance(source, int | float) or str(source) == "valley"):
            briefing.report("Not used with a reference that is no file: column, unit and repeat.")
        if isinstance(source, str) and source == "valley":
            if not briefing.has_base_load:
                raise InputError('reference = "valley" needs a grid or [base_load], whose valley it fills.')
        elif isinstance(source, int | float):
            self._series_kw = np.full(len(self._times), float(source))
        else:
            self._series_kw = briefing.power_kw(source, **self._file_keys)

    def plan(self, view: View) -> np.ndarray:
        if not hasattr(self, "_times"):
            raise RuntimeError("call prepare(scenario.briefing()) before plan")
        counts, chances = self.expected_arrivals(view)
        reference_kw = self.reference_kw(view, counts, chances)
        before_kw = None if view.previous_kw is None else view.previous_kw - self._last_reference_kw
        self._last_reference_kw = reference_kw[0]
        if not len(view.vehicles):
            return view.max_power_kw[:, :1]
        return self.solve(view, counts, chances, reference_kw, before_kw)[0][:, :1]

    def expected_arrivals(self, view: View) -> tuple[np.ndarray, np.ndarray]:
        """How many vehicles join in each step of each kept scenario, and the scenarios' probabilities."""
        if self.arrivals is None:
            return np.zeros((1, len(view.price))), np.ones(1)
        counts = self.arrivals.sample(view.time, len(view.price), view.step_hours, self.samples, self._seed)
        kept, chances = forward_selection(counts.cumsum(axis=1), self.scenarios)  # so that near times count as near
        return counts[kept], chances

    def reference_kw(self, view: View, counts: np.ndarray, chances: np.ndarray) -> np.ndarray:
        """The curve for the whole fleet to follow. The valley is filled to a level that holds the energy expected."""
        if self._series_kw is not None:
            return self._series_kw[self._times.get_loc(view.time) :][: len(view.price)]
        base_kw, own = view.base_load_kw - view.unmanaged_kw, ChargingLP(view, price=1)
        energy = own.solve().sum() + view.unmanaged_kw.sum() + chances @ self._cohorts(view, counts).need.sum(axis=1)
        level_kw = ((energy + np.cumsum(np.sort(base_kw))) / np.arange(1, len(base_kw) + 1)).min()
        return np.maximum(level_kw - base_kw, 0)

    def solve(
        self, view: View, counts: np.ndarray, chances: np.ndarray, reference_kw: np.ndarray, before_kw: float | None
    ) -> tuple[np.ndarray, float]:
        """The window's plan and its objective (1). `before_kw` is the last step's distance from the reference."""
        lp, cohorts = ChargingLP(view, price=0, hold_grid=self.hold_grid), self._cohorts(view, counts)  # (3) to (7)
        scenario, step = (index.ravel() for index in np.indices(counts.shape))
        future = lp.add_variables(counts.shape, upper=cohorts.power_kw.cumsum(axis=1))  # (12)
        above, below, rise, fall = lp.add_variables((4, *counts.shape), cost=chances[:, None] * np.ones(counts.shape))
        gap_kw = (reference_kw - view.unmanaged_kw)[step]
        distance = ((-1, above.ravel()), (1, below.ravel()))
        lp.add_constraints((1, lp.total[step]), (1, future.ravel()), *distance, lower=gap_kw, upper=gap_kw)  # (2)
        # The paper has no change into the first step, which lets the real curve jump between windows.
        tied, later = (step > 0) | (before_kw is not None), step > 0
        change = [(sign * tied, part) for sign, part in distance]
        change += [(-sign * later, np.roll(part, 1)) for sign, part in distance]
        offset_kw = np.where(later, 0, -(before_kw or 0))
        lp.add_constraints(*change, (1, rise.ravel()), (-1, fall.ravel()), lower=offset_kw, upper=offset_kw)

        scenario, steps = np.arange(len(counts)), np.ones(counts.shape, bool)
        for _ in range(_MAX_ROUNDS):
            least, most = cohorts.limits(scenario, steps)  # (8) to (11)
            lp.add_constraints((steps, future[scenario]), lower=least, upper=most)
            plan = lp.solve()
            scenario, steps = cohorts.broken(lp.value(future))
            if not len(scenario):
                return plan, lp.objective
        raise RuntimeError(f"the future vehicles' limits have not settled after {_MAX_ROUNDS} rounds")

    def _cohorts(self, view: View, counts: np.ndarray) -> Cohorts:
        mean = self.arrivals
        if mean is None:
            return Cohorts(counts, counts, counts)
        need = np.minimum(mean.need_kwh / view.step_hours, _PACE * mean.power_kw * np.arange(counts.shape[1])[::-1])
        return Cohorts(counts * mean.power_kw, counts * need, counts * mean.room_kwh / view.step_hours)


def forward_selection(samples: np.ndarray, keep: int) -> tuple[np.ndarray, np.ndarray]:
    """Fast forward selection among equally likely rows: the rows kept, and their probabilities.

    Each round keeps the row that most lowers the mean distance to the nearest kept one, which gets its probability.
    """
    distance, nearest = cdist(samples, samples), np.full(len(samples), np.inf)
    kept: list[int] = []
    for _ in range(keep):
        total = np.minimum(distance, nearest).sum(axis=1)
        total[kept] = np.inf
        kept.append(int(total.argmin()))
        nearest = np.minimum(nearest, distance[kept[-1]])
    return np.array(kept), np.bincount(distance[kept].argmin(axis=0), minlength=keep) / len(samples)
