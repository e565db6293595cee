"""Notices when a taper or a standing loss has left a battery behind what the plan counted on."""

import numpy as np

from cosim.engine.fleet_state import Delivery, Present
from cosim.engine.plan_check import Orders
from cosim.engine.view_builder import Shown
from fleets.columns import take_rows

_ROUNDING_KWH = 1e-5  # well below a shortfall that counts


class Lag:
    """How far each vehicle is behind one plan, in kWh to be asked for. `fleets.allowance` says what needs allow for."""

    def __init__(self, orders: Orders, shown: Shown) -> None:
        view = shown.view
        self._shown = shown
        self._behind_kwh = np.zeros(len(view.vehicles))
        at_full_power = orders.power_kw >= view.max_power_kw[orders.row, orders.step] if len(orders.row) else []
        self._asks_for_all = np.count_nonzero(at_full_power) == len(view.open_cells)  # so no plan could ask for more

    def needs_new_plan(self, present: Present, delivery: Delivery) -> bool:
        """Add one step, and say whether some battery is now further behind than its need allows for."""
        view = self._shown.view
        if self._asks_for_all or view.curves is None:
            return False
        _, here, stay = np.intersect1d(present.stay, self._shown.stay, assume_unique=True, return_indices=True)
        course = take_rows(view.curves, stay)
        row = view.stopovers.row[stay]
        before_kwh = delivery.before_kwh[here]
        after_kwh = delivery.after_kwh[here]
        offered_kwh = delivery.offered_kwh[here]

        not_stored_kwh = np.where(offered_kwh > 0, offered_kwh - (after_kwh - before_kwh) / view.efficiency[row], 0)
        allowed_kwh = course.allowance_kwh(after_kwh) - course.allowance_kwh(before_kwh)
        np.add.at(self._behind_kwh, row, not_stored_kwh - allowed_kwh)
        return bool((self._behind_kwh[row] > course.step_loss_kwh + _ROUNDING_KWH).any())
