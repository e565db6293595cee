"""Two baselines that serve vehicles in a queue, one step at a time. They know no prices."""

import numpy as np
from scipy import sparse

from cosim.interface.controller import Controller
from cosim.interface.view import View
from cosim.optimisation.charging_program import load_highs, run_highs


class _Queue(Controller):
    horizon_hours = 1 / 60  # any step is at least this long, so the view holds one
    holds_site_limit = holds_grid = True

    def __init__(self, top_up: bool = True) -> None:
        """With `top_up`, power that is left once every need is served goes on to fill the batteries."""
        self.top_up = top_up

    def urgency(self, view: View) -> np.ndarray:
        """A number for each stay. The lowest is served first."""
        raise NotImplementedError

    def plan(self, view: View) -> np.ndarray:
        stays, slots, vehicles = view.stopovers, view.slots, len(view.vehicles)
        urgency, max_kw = np.full(vehicles, np.inf), view.max_power_kw[:, 0]
        np.minimum.at(urgency, stays.row, self.urgency(view))
        queue = np.argsort(urgency, kind="stable")

        # A vehicle that moves within the step gives each stay only its share of the power.
        share = np.bincount(slots.stay, slots.share * (slots.step == 0), len(stays)).cumsum()
        share -= np.append(0, share)[np.searchsorted(stays.row, stays.row)]
        need_kw, room_kw = np.zeros((2, vehicles))
        for wanted_kw, energy_kwh in ((need_kw, stays.need_kwh), (room_kw, stays.room_kwh * self.top_up)):
            np.maximum.at(
                wanted_kw,
                stays.row,
                np.divide(energy_kwh, share * view.step_hours, out=np.zeros(len(stays)), where=share > 1e-9),
            )
        need_kw = np.minimum(need_kw, max_kw)
        claims_kw = np.r_[need_kw[queue], (np.clip(room_kw, need_kw, max_kw) - need_kw)[queue]]
        return _serve(view, np.tile(queue, 2), claims_kw)


class EarliestDeparture(_Queue):
    """Earliest departure first, within the site limit and the grid's ratings. Ignores prices."""

    def urgency(self, view: View) -> np.ndarray:
        return view.stopovers.depart_hours


class LeastLaxity(_Queue):
    """Least time to spare first, within the site limit and the grid's ratings. Ignores prices."""

    def urgency(self, view: View) -> np.ndarray:
        stays = view.stopovers
        return stays.depart_hours - np.maximum(stays.arrive_hours, 0) - stays.need_kwh / stays.power_kw


def _serve(view: View, row: np.ndarray, claims_kw: np.ndarray) -> np.ndarray:
    """Give each claim in turn all that the limits leave."""

    def as_plan(served_kw: np.ndarray) -> np.ndarray:
        return np.bincount(row, served_kw * (served_kw > 1e-9), len(view.vehicles)).astype(float)[:, None]

    limit_kw, steps = view.site_limit_kw[:1], len(view.price)
    plan = as_plan(np.clip(limit_kw - (np.cumsum(claims_kw) - claims_kw), 0, claims_kw))
    limits = sparse.csr_array(np.ones((1, len(row))))
    while view.grid and (cuts := view.grid.cuts(plan)):
        # Under limits that come from a flow, weights that fall along the queue give exactly the queue's answer.
        limits, limit_kw = (
            sparse.vstack([limits, cuts.matrix[:, row * steps]], format="csr"),
            np.append(limit_kw, cuts.limit_kw),
        )
        weights, no_floor = np.arange(-len(row), 0.0), np.full(len(limit_kw), -np.inf)
        highs = load_highs(weights, np.zeros(len(row)), claims_kw, limits.tocsc(), no_floor, limit_kw)
        plan = as_plan(np.minimum(run_highs(highs).col_value, claims_kw))
    return plan
