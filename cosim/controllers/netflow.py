"""Grid-aware charging: section V of Sundström and Binding, "Planning Electric-Drive Vehicle Charging under
Constrained Grid Conditions". The fleet proposes a plan and the operator answers with cuts (15), until none is left.
"""

from collections.abc import Callable

import numpy as np

from cosim.controller import View
from cosim.controllers.price import Price
from cosim.operator import Cuts


class Netflow(Price):
    """The cheapest plan that also holds every rating by maximum flow, which knows neither losses nor voltage."""

    holds_grid = True

    def _find_cuts(self, view: View) -> Callable[[np.ndarray], Cuts] | None:
        if view.grid is None:
            view.report("There is no grid, so netflow plans as price does.")
        return view.grid.cuts if view.grid else None
