"""Price-based charging: problem (5) of Sundström and Binding, "Planning Electric-Drive Vehicle Charging under
Constrained Grid Conditions".
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from cosim.interface.briefing import Briefing
from cosim.interface.controller import Controller
from cosim.interface.cuts import Cuts
from cosim.interface.view import View
from cosim.optimisation.charging_lp import ChargingLP
from cosim.optimisation.charging_program import first_half
from cosim.optimisation.column_generation import cheapest_plan


class Price(Controller):
    """The cheapest plan that meets every need within the site limit. Ignores the grid."""

    holds_site_limit, lossless = True, False
    _last: tuple[pd.Timestamp, pd.Index, np.ndarray] | None = None

    def __init__(self, lossless: bool = False) -> None:
        """With `lossless`, it plans as if all that is drawn were stored: (12) of the authors' battery paper."""
        self.lossless = lossless

    def prepare(self, briefing: Briefing) -> None:
        self._last = None

    def plan(self, view: View) -> np.ndarray:
        plan = self._solve(_without_losses(view) if self.lossless else view)
        self._last = view.time, pd.Index(view.vehicles), plan
        return first_half(view, plan)

    def _solve(self, view: View) -> np.ndarray:
        if view.charges.demand_charge:  # the peak ties all vehicles and steps together
            return _cheapest_whole(view, self._find_cuts(view))
        return cheapest_plan(view, self._find_cuts(view), self._rest_of_last_plan(view))

    def _find_cuts(self, view: View) -> Callable[[np.ndarray], Cuts] | None:
        return None

    def _rest_of_last_plan(self, view: View) -> np.ndarray | None:
        if self._last is None or self._last[0] >= view.time:
            return None
        time, vehicles, plan = self._last
        rest = plan[:, round((view.time - time).total_seconds() / 3600 / view.step_hours) :][:, : len(view.price)]
        start_kw, row = np.zeros(view.max_power_kw.shape), vehicles.get_indexer(view.vehicles)
        start_kw[row >= 0, : rest.shape[1]] = rest[row[row >= 0]]
        return start_kw


def _without_losses(view: View) -> View:
    stays, efficiency = view.stopovers, view.efficiency
    stored = {name: getattr(stays, name) * efficiency[stays.row] for name in ("need_kwh", "room_kwh", "essential_kwh")}
    return replace(
        view,
        stopovers=replace(stays, **stored),
        reserve_kwh=view.reserve_kwh * efficiency,
        efficiency=np.ones(len(efficiency)),
        accepted_kw=view.rating_kw,
    )


def _cheapest_whole(view: View, find_cuts: Callable[[np.ndarray], Cuts] | None) -> np.ndarray:
    lp = ChargingLP(view)
    plan = lp.solve()
    while find_cuts and (cuts := find_cuts(plan)):
        lp.add_cuts(cuts)
        plan = lp.solve()
    return plan
