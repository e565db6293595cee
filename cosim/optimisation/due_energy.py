"""How much each stay must, should and may have charged within the view."""

from dataclasses import dataclass

import numpy as np

from cosim.interface.view import View
from cosim.optimisation.taper import askable_kwh
from fleets.arrays import last_of_each


@dataclass(frozen=True)
class DueEnergy:
    """For each stay, metered kWh from now until it or the view ends. The vehicle's earlier stays are included."""

    essential_kwh: np.ndarray  # for trips
    wanted_kwh: np.ndarray  # for trips, for leaving full, and as a reserve for after the view
    most_kwh: np.ndarray  # what fits in the battery, and never less than is wanted


def due_energy(view: View) -> DueEnergy:
    """What is due within the view. A stay that outlasts it owes only what full power could not charge afterwards."""
    stays = view.stopovers
    view_hours = len(view.price) * view.step_hours
    hours_after_view = np.maximum(stays.depart_hours - view_hours, 0)
    after_view_kwh = np.minimum(stays.power_kw, view.accepted_kw[stays.row]) * hours_after_view
    if view.curves is not None:
        after_view_kwh = np.minimum(after_view_kwh, askable_kwh(view, view.curves, hours_after_view))
    essential_kwh = np.maximum(stays.essential_kwh - after_view_kwh, 0)
    need_kwh = np.maximum(stays.need_kwh - after_view_kwh, 0)

    reserve_kwh = np.where(last_of_each(stays.row), view.reserve_kwh[stays.row], 0)
    wanted_kwh = np.clip(reserve_kwh, need_kwh, np.maximum(stays.room_kwh, need_kwh))
    return DueEnergy(essential_kwh, wanted_kwh, most_kwh=np.maximum(stays.room_kwh, wanted_kwh))
