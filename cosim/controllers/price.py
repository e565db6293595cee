"""Price-based charging: problem (5) of Sundström and Binding, "Planning Electric-Drive Vehicle Charging under
Constrained Grid Conditions".
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from cosim.briefing import Briefing
from cosim.controller import Controller, View
from cosim.controllers.cheapest import cheapest_plan
from cosim.controllers.program import first_half
from cosim.operator import Cuts


class Price(Controller):
    """The cheapest plan that meets every need within the site limit. Ignores the grid."""

    holds_site_limit = True
    _last: tuple[pd.Timestamp, pd.Index, np.ndarray] | None = None

    def prepare(self, briefing: Briefing) -> None:
        self._last = None

    def plan(self, view: View) -> np.ndarray:
        plan = cheapest_plan(view, self._find_cuts(view), self._rest_of_last_plan(view))
        self._last = view.time, pd.Index(view.vehicles), plan
        return first_half(view, plan)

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
