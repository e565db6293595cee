"""Grid-aware charging: section V of Sundström and Binding, "Planning Electric-Drive Vehicle Charging under
Constrained Grid Conditions". The fleet proposes a plan and the operator answers with cuts (15), until none is left.
"""

import numpy as np

from cosim.controller import Controller, View
from cosim.controllers.cheapest import cheapest_plan
from cosim.controllers.program import first_half


class Netflow(Controller):
    """The cheapest plan that also holds every rating by maximum flow, which knows neither losses nor voltage."""

    holds_site_limit = holds_grid = True

    def plan(self, view: View) -> np.ndarray:
        if view.grid is None:
            view.report("There is no grid, so netflow plans as price does.")
        return first_half(view, cheapest_plan(view, view.grid.cuts if view.grid else None))
