"""Tapering batteries in a plan: bounds on its cells for every planner, and linear limits for those that take rows.

A battery accepts the less the fuller it is (`fleets.curves`). A plan that meets a need keeps the level at or above
L(t), from which full power just reaches the target. So this bound costs no such plan anything:

    p[t] ≤ accepted(max(L(t), the level that the stay begins with))

It is also enough to meet the need. A battery that takes less than such a plan asks is above L(t), so the new plan that
the engine then asks for is still in time. But that may be at a dearer hour, or when a limit has no room. The rows

    p[t] ≤ R − fall · (Σ Δ p[u] over the vehicle's earlier steps − what takes it to the knee)

let a plan see that beforehand. They are dense, so they are added only where a plan breaks them.
"""

import numpy as np
from scipy import sparse

from cosim.interface.cuts import Cuts
from cosim.interface.view import View
from fleets.allowance import Course
from fleets.arrays import cumulative_by, rank_in_group
from fleets.columns import take_rows

_MOST_ENTRIES = 300_000  # in the rows of one view, which HiGHS solves in seconds
_ROUNDING_KW = 1e-4
_NEAR_SLOTS = 4  # a plan that is held back in one step moves to those around it, so their rows are added with it


def tapered_cell_kw(view: View) -> np.ndarray:
    """The most to ask for in each open cell, as a new array: the module's bound, or the rating with no taper."""
    cells = view.open_cells
    rated_kw = cells.read(view.max_power_kw)
    if view.curves is None:
        return rated_kw
    stays = view.stopovers
    slots = view.slots
    course = take_rows(view.curves, slots.stay)
    begins_hours = np.maximum(stays.arrive_hours[slots.stay], slots.step * view.step_hours)
    latest_kwh = course.latest_kwh(stays.depart_hours[slots.stay] - begins_hours)
    may_have_sold = (view.discharge_kw[slots.row] > 0) & (slots.step > 0)
    lowest_kwh = np.where(may_have_sold, latest_kwh, np.maximum(latest_kwh, course.start_kwh))

    # The stays of one cell get the same share of their ratings, so the one that accepts most decides.
    share_of_rating = np.zeros(len(cells))
    np.maximum.at(share_of_rating, cells.of_slot, course.accepted_kw(lowest_kwh) / course.rating_kw)
    return rated_kw * share_of_rating


def askable_kwh(view: View, course: Course, hours_left: np.ndarray) -> np.ndarray:
    """How much of its need each stay can leave to its last hours."""
    latest_kwh = course.latest_kwh(hours_left)
    plain_kwh = (course.target_kwh - latest_kwh) / view.efficiency[view.stopovers.row]
    asked_kwh = plain_kwh + course.allowance_between_kwh(latest_kwh, course.target_kwh)
    return np.minimum(asked_kwh, course.rating_kw * hours_left)


class TaperRows:
    """Finds the module's rows that a plan breaks, until they grow too many. New plans then make up for the rest."""

    def __init__(self, view: View, course: Course) -> None:
        slots = view.slots
        cells = view.open_cells
        self._view = view
        self._entries_left = _MOST_ENTRIES

        # For each slot:
        rating_kw = course.rating_kw[slots.stay]
        self._kw_per_cell_kw = rating_kw / cells.read(view.max_power_kw)[cells.of_slot]  # while it is plugged in
        self._fall_per_hour = _fall_per_hour(view, course)[slots.stay]
        self._limit_kw = rating_kw + self._fall_per_hour * course.to_knee_kwh[slots.stay]
        self._earlier_slots = rank_in_group(slots.row)
        has_own_cell = np.bincount(cells.of_slot)[cells.of_slot] == 1
        self._is_open = has_own_cell & (course.knee_kwh < course.full_kwh)[slots.stay]  # it may still get a row

    def broken_by(self, cell_kw: np.ndarray) -> Cuts:
        """`cell_kw` is a plan that only charges, by open cell. The rows have a column for every cell of the view."""
        view = self._view
        slots = view.slots
        slot_kw = cell_kw[view.open_cells.of_slot]
        asked_kwh = slot_kw * slots.share * view.step_hours
        before_kwh = cumulative_by(slots.row, asked_kwh) - asked_kwh
        over_kw = slot_kw * self._kw_per_cell_kw + self._fall_per_hour * before_kwh - self._limit_kw
        broken = np.flatnonzero(self._is_open & (slot_kw > 0) & (over_kw > _ROUNDING_KW))

        near = broken[:, None] + np.arange(-_NEAR_SLOTS, _NEAR_SLOTS + 1)
        near = near.clip(0, len(slot_kw) - 1)
        slot = np.unique(near[slots.stay[near] == slots.stay[broken, None]])
        slot = slot[self._is_open[slot]]
        self._is_open[slot] = False
        self._entries_left -= int(self._earlier_slots[slot].sum())
        return self._rows(slot if self._entries_left >= 0 else slot[:0])

    def _rows(self, slot: np.ndarray) -> Cuts:
        view = self._view
        slots = view.slots
        row = np.repeat(np.arange(len(slot)), self._earlier_slots[slot] + 1)
        slots_back = rank_in_group(row)
        own = slot[row]
        counted = own - slots_back
        earlier_weight = self._fall_per_hour[own] * slots.share[counted] * view.step_hours
        weight = np.where(slots_back == 0, self._kw_per_cell_kw[own], earlier_weight)
        shape = (len(slot), len(view.vehicles) * len(view.price))
        return Cuts(sparse.csr_array((weight, (row, slots.cell[counted])), shape=shape), self._limit_kw[slot])


def _fall_per_hour(view: View, course: Course) -> np.ndarray:
    """For each stay, the kW that it accepts less for each kWh that is asked above the knee."""
    in_taper_kwh = course.above_knee_kwh(course.target_kwh)
    allowance_kwh = course.allowance_kwh(course.target_kwh)
    extra_per_stored = np.divide(allowance_kwh, in_taper_kwh, out=np.zeros(len(in_taper_kwh)), where=in_taper_kwh > 0)
    asked_per_stored = 1 / view.efficiency[view.stopovers.row] + extra_per_stored
    return course.net_kw / course.band_kwh / asked_per_stored
