"""The one interface between the simulation and a charging method."""

import numbers

import numpy as np

from cosim.errors import InputError
from cosim.interface.briefing import Briefing
from cosim.interface.view import View


class Controller:
    """Subclass this and write `plan`. Arguments of `__init__` come from `[controller.NAME]` in the scenario."""

    horizon_hours: float = 24
    """How far the view reaches. `math.inf` shows the whole run."""

    on_arrival: str = "wait"
    """What a vehicle does that plugs in before any plan covers it: "wait", or charge at "full" power."""

    holds_site_limit: bool = False
    holds_grid: bool = False
    """What the controller claims. `cosim.testing.check_controller` holds it to that."""

    def prepare(self, briefing: Briefing) -> None:
        """Optional. Called before step 0 of each run: reset any state here, or raise InputError to refuse the run."""

    def plan(self, view: View) -> np.ndarray:
        """Mean kW at the grid side, vehicles × coming steps. Return fewer columns to be asked again sooner."""
        raise NotImplementedError("a controller needs a method plan(self, view)")


def check_attributes(owner: str, horizon_hours: object, on_arrival: object) -> None:
    if not (isinstance(horizon_hours, numbers.Real) and float(horizon_hours) > 0):
        raise InputError(f"{owner}: horizon_hours must be above 0, not {horizon_hours!r}.")
    if on_arrival not in ("wait", "full"):
        raise InputError(f'{owner}: on_arrival must be "wait" or "full", not {on_arrival!r}.')
