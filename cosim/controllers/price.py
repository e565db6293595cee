"""Price-based charging: problem (5) of Sundström and Binding, "Planning Electric-Drive Vehicle Charging under
Constrained Grid Conditions".
"""

import numpy as np

from cosim.controller import Controller, View
from cosim.controllers.cheapest import cheapest_plan
from cosim.controllers.program import first_half


class Price(Controller):
    """The cheapest plan that meets every need within the site limit. Ignores the grid."""

    holds_site_limit = True

    def plan(self, view: View) -> np.ndarray:
        return first_half(view, cheapest_plan(view))
