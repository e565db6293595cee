"""The fleet as one battery, planned by DP and shared out: AGGR1, AGGR2, DISTR1 and DISTR2 of Škugor and Deur, "Dynamic
Programming-based Optimization of Electric Vehicle Fleet Charging". The paper cites its sharing rule from elsewhere, so
ours is reconstructed.
"""

from itertools import pairwise
from typing import Literal

import numpy as np

from cosim.controllers.dp import Levels
from cosim.interface.controller import Controller
from cosim.interface.view import View
from cosim.optimisation.plans import first_half
from cosim.optimisation.storage_dp import Stages, cheapest_charging
from fleets.arrays import by_rank


class Aggregate(Controller):
    """Plans the fleet as one battery, and shares its power out within the site limit. Ignores the grid."""

    def __init__(self, model: Literal[1, 2] = 2, soft_limit: bool = False, keep_floor: bool = False) -> None:
        """Model 1 lumps all vehicles. Model 2 lumps those plugged in, and may draw on their floors unless kept."""
        self.keep_floor = keep_floor
        self.model, self.soft_limit, self.holds_site_limit = model, soft_limit, not soft_limit

    def plan(self, view: View) -> np.ndarray:
        if view.charges.demand_charge:
            view.report("It plans by the price alone, and ignores the demand charge.")
        fleet = Levels(view)
        return first_half(view, self._share_out(fleet, self._lumped_kw(view, fleet)))

    def lumped_kw(self, view: View) -> np.ndarray:
        """The one battery's power in each step, before it is shared out."""
        return self._lumped_kw(view, Levels(view))

    def _lumped_kw(self, view: View, fleet: Levels) -> np.ndarray:
        stays, hours, steps = view.stopovers, view.step_hours, len(view.price)
        first, last = np.diff(stays.row, prepend=-1) != 0, np.diff(stays.row, append=-1) != 0
        arrives = np.clip(np.floor(stays.arrive_hours / hours + 1e-9), 0, steps - 1).astype(int)
        departs = np.clip(np.ceil(stays.depart_hours / hours - 1e-9) - 1, arrives, steps - 1).astype(int)
        trip_kwh = np.where(last, 0, -np.diff(fleet.idle_kwh, append=0))
        if self.model == 1:  # (4), (6): each trip drains the battery as it goes, and the last target ends the view
            until = np.maximum(np.roll(arrives, -1), departs + 1)
            rate_kwh = trip_kwh / (until - departs)
            drop_kwh = np.cumsum(np.bincount(departs, rate_kwh, steps + 1) - np.bincount(until, rate_kwh, steps + 1))[
                :-1
            ]
            drop_kwh = drop_kwh + np.bincount(departs[last], np.maximum(fleet.wanted_kwh, fleet.idle_kwh)[last], steps)
            start_kwh, top_kwh = fleet.idle_kwh[first].sum(), np.full(steps, fleet.top_kwh[first].sum())
        else:  # (7), (8): vehicles bring their energy, floor included, and leave with what is wanted
            floor_kwh = (view.floor_kwh / view.efficiency)[stays.row] * (not self.keep_floor)
            in_kwh, out_kwh = fleet.idle_kwh.copy(), np.zeros(len(stays))
            for rank, stay in enumerate(by_rank(stays.row)):
                if rank:
                    in_kwh[stay] = out_kwh[stay - 1] - trip_kwh[stay - 1]
                out_kwh[stay] = np.maximum(fleet.wanted_kwh[stay], in_kwh[stay])
            comes_kwh = np.bincount(arrives, in_kwh + floor_kwh, steps + 1)
            start_kwh, drop_kwh = comes_kwh[0], np.bincount(departs, out_kwh + floor_kwh, steps) - comes_kwh[1:]
            pack_kwh = fleet.top_kwh + floor_kwh
            top_kwh = np.cumsum(
                np.bincount(arrives, pack_kwh, steps + 1) - np.bincount(departs + 1, pack_kwh, steps + 1)
            )[:-1]
        most_kw = fleet.most_kw.sum(axis=0)  # (5)
        free_kw = np.minimum(most_kw, view.site_limit_kw)
        dear_kwh = (most_kw - free_kw) * hours * self.soft_limit
        stages = Stages(fleet.price, free_kw * hours, dear_kwh, np.maximum(top_kwh, 0), np.zeros(steps), drop_kwh)
        return cheapest_charging(stages, float(start_kwh))[0] / hours

    def _share_out(self, fleet: Levels, total_kw: np.ndarray) -> np.ndarray:
        """First what each vehicle must take now to leave as wanted; then by need over remaining time; then by room."""
        view, slots, plan = fleet.view, fleet.view.slots, np.zeros(fleet.most_kw.shape)
        hours, most_kw = slots.share * view.step_hours, fleet.most_kw.ravel()[slots.cell]
        up_to_kwh = np.cumsum(most_kw * hours)
        later_kwh = up_to_kwh[np.searchsorted(slots.stay, slots.stay, side="right") - 1] - up_to_kwh
        charged_kwh, order = np.zeros(len(plan)), np.argsort(slots.step, kind="stable")
        for step, (begins, ends) in enumerate(
            pairwise(np.searchsorted(slots.step[order], np.arange(len(total_kw) + 1)))
        ):
            slot = order[begins:ends]
            stay = slots.stay[slot]
            rows, own = np.unique(slots.row[slot], return_inverse=True)
            charged_kwh[rows] = np.maximum(charged_kwh[rows], -fleet.idle_kwh[stay[np.diff(own, prepend=-1) != 0]])
            level_kwh = fleet.idle_kwh[stay] + charged_kwh[rows][own]
            need_kwh = fleet.wanted_kwh[stay] - level_kwh
            left_hours = np.maximum(view.stopovers.depart_hours[stay] - step * view.step_hours, view.step_hours)
            claims = np.zeros((4, len(rows)))  # must, need, room, urgency
            wishes_kwh = need_kwh - later_kwh[slot], need_kwh, fleet.top_kwh[stay] - level_kwh, need_kwh / left_hours
            for claim, kwh in zip(claims, wishes_kwh, strict=True):
                np.maximum.at(claim, own, kwh / hours[slot])
            must_kw, need_kw, room_kw = np.minimum(claims[:3], fleet.most_kw[rows, step])
            limit_kw = np.inf if self.soft_limit else view.site_limit_kw[step]
            power_kw = _pour(limit_kw, must_kw, must_kw)
            for cap_kw, weight in ((need_kw, claims[3]), (room_kw, room_kw)):
                power_kw += _pour(total_kw[step] - power_kw.sum(), np.maximum(cap_kw - power_kw, 0), weight)
            plan[rows, step] = np.where(power_kw > 1e-9, power_kw, 0)
            charged_kwh[rows] += power_kw * view.step_hours
        return plan


def _pour(total_kw: float, cap_kw: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Share out a total in proportion to the weights, each up to its cap."""
    if cap_kw.sum() <= total_kw:
        return cap_kw.copy()
    if total_kw <= 0:
        return np.zeros(len(cap_kw))
    weight = np.maximum(weight, 1e-9)
    order = np.argsort(cap_kw / weight)
    below_kw, rest = np.cumsum(cap_kw[order]) - cap_kw[order], np.cumsum(weight[order][::-1])[::-1]
    return np.minimum(cap_kw, weight * ((total_kw - below_kw) / rest).max())
