"""Price-based charging: problem (5) of Sundström and Binding, "Planning Electric-Drive Vehicle Charging under
Constrained Grid Conditions".

With p[v, t] the kW of vehicle v in step t, and Δ the step's hours:

    minimise    Σ price[t] Δ p[v, t]                                                      (5a)
    subject to  each vehicle leaves with what it needs, and with no more than fits        (5b), (5d)
                Σ p[v, t] over the vehicles ≤ the site limit (the paper's generation)     (5c)
                0 ≤ p[v, t] ≤ what the plug gives                                         (5e)

`cosim.optimisation.charging_program` states it in full, with shortfall and a demand charge. It is solved by column
generation, starting from the last window's plan.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cosim.interface.briefing import Briefing
from cosim.interface.controller import AtLeast, Controller
from cosim.interface.cuts import FindCuts
from cosim.interface.view import View
from cosim.optimisation.column_generation import cheapest_cell_kw
from cosim.optimisation.plans import firm_part
from fleets.units import SECONDS_PER_HOUR


@dataclass(frozen=True)
class _EarlierPlan:
    """A whole window's plan, kept so that the next window's solver can start from it."""

    time: pd.Timestamp
    vehicles: pd.Index
    power_kw: np.ndarray

    def seen_from(self, view: View) -> np.ndarray | None:
        """What is left of it in each of the view's open cells, or else zero. None unless the view is later."""
        if view.time <= self.time:
            return None
        steps_gone = round((view.time - self.time).total_seconds() / SECONDS_PER_HOUR / view.step_hours)
        cells = view.open_cells
        earlier_row = self.vehicles.get_indexer(view.vehicles)[cells.row]
        earlier_step = cells.step + steps_gone
        was_in_view = (earlier_row >= 0) & (earlier_step < self.power_kw.shape[1])
        left_kw = np.zeros(len(cells))
        left_kw[was_in_view] = self.power_kw[earlier_row[was_in_view], earlier_step[was_in_view]]
        return left_kw


class Price(Controller):
    """The cheapest plan that meets every need within the site limit. Ignores the grid.

    Parameters
    ----------
    lossless
        Plan as if all that is drawn were stored, as in (12) of the same authors' "Optimization Methods to Plan the
        Charging of Electric Vehicle Fleets". Vehicles then leave short by their losses.
    """

    horizon_hours: float = AtLeast(24)
    holds_site_limit = True
    lossless = False
    _earlier: _EarlierPlan | None = None

    def __init__(self, lossless: bool = False) -> None:
        self.lossless = lossless

    def prepare(self, briefing: Briefing) -> None:
        self._earlier = None

    def plan(self, view: View) -> np.ndarray:
        plan = self.plan_whole_view(_without_losses(view) if self.lossless else view)
        self._earlier = _EarlierPlan(view.time, pd.Index(view.vehicles), plan)
        return firm_part(view, plan)

    def plan_whole_view(self, view: View) -> np.ndarray:
        """The cheapest plan, with a column for every step in view."""
        start_kw = self._earlier.seen_from(view) if self._earlier else None
        return view.open_cells.as_plan(cheapest_cell_kw(view, self.cut_finder(view), start_kw))

    def cut_finder(self, view: View) -> FindCuts | None:
        """Who is asked for the limits that a plan breaks. Nobody here; grid-aware subclasses ask the operator."""
        return None


def _without_losses(view: View) -> View:
    """The view as if its batteries stored all that they draw, at any power."""
    stays = view.stopovers
    efficiency = view.efficiency[stays.row]
    in_stored_kwh = replace(
        stays,
        need_kwh=stays.need_kwh * efficiency,
        room_kwh=stays.room_kwh * efficiency,
        essential_kwh=stays.essential_kwh * efficiency,
    )
    return replace(
        view,
        stopovers=in_stored_kwh,
        reserve_kwh=view.reserve_kwh * view.efficiency,
        efficiency=np.ones(len(view.vehicles)),
        accepted_kw=view.rating_kw,
    )
