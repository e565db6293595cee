"""Charging with no control."""

import numpy as np

from cosim.interface.controller import Controller
from cosim.interface.view import View


class Eager(Controller):
    """Full power from plug-in until the battery is full. Ignores prices, the site limit and the grid."""

    on_arrival = "full"

    def plan(self, view: View) -> np.ndarray:
        return view.max_power_kw
