"""Grid-aware charging: section V of Sundström and Binding, "Planning Electric-Drive Vehicle Charging under
Constrained Grid Conditions". The fleet proposes a plan and the operator answers with cuts (15), until none is left.
"""

from collections.abc import Callable
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field

from cosim.controllers.price import Price
from cosim.interface.cuts import Cuts
from cosim.interface.view import View
from cosim.notes import Kind, Note
from cosim.optimisation.charging_program import due_kwh
from cosim.phrases import some


class Netflow(Price):
    """The cheapest plan that also holds every rating by maximum flow, which knows neither losses nor voltage."""

    holds_grid = True

    def _find_cuts(self, view: View) -> Callable[[np.ndarray], Cuts] | None:
        if view.grid is None:
            view.report("There is no grid, so it plans as price does.")
        return view.grid.cuts if view.grid else None


class NetflowAC(Netflow):
    """The cheapest plan that holds every rating and the voltage band under the AC load flow."""

    hold_grid = "ac"

    def __init__(self, lossless: bool = False, max_rounds: Annotated[int, Field(ge=0, le=400)] = 100) -> None:
        self.lossless, self.max_rounds = lossless, max_rounds

    def _find_cuts(self, view: View) -> Callable[[np.ndarray], Cuts] | None:
        return partial(view.grid.ac_cuts, max_rounds=self.max_rounds) if view.grid else super()._find_cuts(view)

    def _solve(self, view: View) -> np.ndarray:
        plan, stays, slots = super()._solve(view), view.stopovers, view.slots
        drawn_kwh = (
            np.bincount(slots.stay, plan.ravel()[slots.cell] * slots.share, len(stays)).cumsum() * view.step_hours
        )
        drawn_kwh -= np.append(0, drawn_kwh)[np.searchsorted(stays.row, stays.row)]
        short = np.unique(stays.row[drawn_kwh < due_kwh(view)[0] - 1e-3])
        if view.grid and len(short) and (binding := view.grid.binding_limits(plan, short)):
            text = f"The grid cannot serve {some(view.vehicles[short].tolist())}. What binds: {binding}."
            view.report(Note(Kind.GRID_CANNOT_SERVE, text))
        return plan
