"""A view in the terms of `storage_dp`, for the planners that use it: `dp` and `aggregate`."""

from dataclasses import dataclass

import numpy as np

from cosim.interface.view import View
from cosim.notes import Kind, Note
from cosim.optimisation.accepted_power import plannable_kw
from cosim.optimisation.below_floor import counted_from_start
from cosim.optimisation.due_energy import due_energy
from cosim.optimisation.prices import PRICE_SCALE, ranked_prices


@dataclass(frozen=True)
class StayLevels:
    """Levels above the floor, with an entry for each stay of a view.

    They are in metered kWh, which is stored energy over the efficiency, so a kWh that is drawn raises a level by 1.
    """

    idle_kwh: np.ndarray  # if nothing were charged from now on; negative after trips that need more than there is
    essential_kwh: np.ndarray  # to leave with for the trips' sake; 0 if that takes no charging
    wanted_kwh: np.ndarray  # the same with leaving full and the reserve
    top_kwh: np.ndarray
    most_kw: np.ndarray  # vehicles × steps: the most to plan


def stay_levels(view: View) -> StayLevels:
    stays = counted_from_start(view).stopovers
    due = due_energy(view)
    idle_kwh = stays.level_kwh / view.efficiency[stays.row]

    def level_after(charged_kwh: np.ndarray) -> np.ndarray:
        return np.where(charged_kwh > 0, idle_kwh + charged_kwh, 0)

    return StayLevels(
        idle_kwh=idle_kwh,
        essential_kwh=level_after(due.essential_kwh),
        wanted_kwh=level_after(due.wanted_kwh),
        top_kwh=idle_kwh + stays.room_kwh,
        most_kw=plannable_kw(view, due),
    )


def stage_prices(view: View) -> np.ndarray:
    """Each step's price, scaled to about 1 at most. Of two equal steps, the earlier is the cheaper."""
    return ranked_prices(view.price) / PRICE_SCALE


def report_ignored_demand_charge(view: View) -> None:
    """A peak ties all steps together, so a cost-to-go in the level alone cannot allow for it."""
    if view.charges.demand_charge:
        view.report(Note(Kind.CONTROLLER, "It plans by the price alone, and ignores the demand charge."))
