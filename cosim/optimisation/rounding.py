"""Rounds a plan to the rungs of its chargers, step after step, and carries each vehicle's error forward.

In a step a vehicle *wants* its planned power plus all that it is behind the plan. Within the limits it is given

1. what it cannot do without, rounded up, the most urgent first;
2. what it wants, rounded down;
3. a share of what is then left of the plan's total: first those who lost most, then the most urgent. If
   less than a minimum is left, others step down to let one more in.

Whoever still lacks a part of its need at the end makes that up in the cheapest steps of its stay that have room.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from cosim.interface.cuts import Cuts
from cosim.optimisation.headroom import Headroom, Rows
from cosim.optimisation.plan_course import PlanCourse
from fleets.arrays import sum_by
from fleets.columns import take_rows
from fleets.currents import TOLERANCE_KW


@dataclass(frozen=True)
class TotalLimits:
    """For each step, the most that the planned vehicles may draw and give back together."""

    import_kw: np.ndarray
    export_kw: np.ndarray


class Rounding:
    """One rounding of a plan. `cells` are sorted by step, and `cuts` has a column for each of them."""

    def __init__(self, cells: PlanCourse, totals: TotalLimits, cuts: Cuts | None, price: np.ndarray) -> None:
        self._cells = cells
        self._totals = totals
        self._first_cell = np.searchsorted(cells.step, np.arange(len(price) + 1))
        self._size_kw = np.zeros(len(cells.row))
        self._fills_kw = np.full(len(cells.row), np.inf)
        self._reached = np.zeros(cells.row.max() + 1)  # by vehicle, in the units of the course
        self._lacking = np.zeros(cells.stay.max() + 1)  # by stay, of its goal
        self._use(cuts)

        planned_steps = np.unique(cells.step[cells.planned_kw > TOLERANCE_KW])
        for step in planned_steps.tolist():
            self._round(step)
        if len(price) > 1:
            self._make_up(price)

    @property
    def power_kw(self) -> np.ndarray:
        """For each cell, negative where it discharges."""
        return self._cells.sign * self._size_kw

    @property
    def drawn_kw(self) -> np.ndarray:
        """The same without what batteries that fill are known to refuse."""
        return self._cells.sign * np.minimum(self._size_kw, self._fills_kw)

    @property
    def lacking(self) -> float:
        """The kW·steps by which all stays miss their goals."""
        return float(np.maximum(self._lacking, 0).sum())

    def hold(self, cuts: Cuts) -> None:
        """Take these limits in place of the earlier ones, and lower the powers to them. Nothing is made up."""
        self._use(cuts)
        for step in np.unique(self._cells.step[self._size_kw > 0]).tolist():
            here = self._cells_in(step)
            self._give(here, self._headroom(step).lowered(self._size_kw[here]))

    def _round(self, step: int) -> None:
        here = self._cells_in(step)
        cells = take_rows(self._cells, here)
        reached = self._reached[cells.row]
        to_full = np.maximum(cells.room - reached, 0)
        self._fills_kw[here] = np.where(cells.is_room_known, to_full, np.inf)

        size_kw = _share_out(cells, reached, to_full, self._headroom(step))
        self._give(here, size_kw)
        reached = reached + np.minimum(cells.worth * np.minimum(size_kw, cells.useful_kw), to_full)
        self._reached[cells.row] = reached
        self._lacking[cells.stay] = cells.goal - reached

    def _make_up(self, price: np.ndarray) -> None:
        every = self._cells
        could_help = (self._lacking[every.stay] > TOLERANCE_KW) & (every.sign > 0)
        steps = np.unique(every.step[could_help & (self._size_kw < every.useful_kw)])
        for step in steps[np.argsort(price[steps], kind="stable")].tolist():
            here = self._cells_in(step)
            lacking = np.where(could_help[here], self._lacking[every.stay[here]], 0)
            if not (lacking > TOLERANCE_KW).any():
                continue
            size_kw = self._size_kw[here].copy()
            useful_kw = every.useful_kw[here]
            headroom = self._headroom(step)
            wanted_kw = headroom.ladder.ceil(np.minimum(size_kw + lacking, useful_kw))
            risen_kw = headroom.raised(size_kw, np.where(lacking > TOLERANCE_KW, wanted_kw, 0), np.argsort(-lacking))
            self._give(here, risen_kw)
            self._lacking[every.stay[here]] -= np.minimum(risen_kw, useful_kw) - np.minimum(size_kw, useful_kw)

    def _cells_in(self, step: int) -> slice:
        return slice(self._first_cell[step], self._first_cell[step + 1])

    def _use(self, cuts: Cuts | None) -> None:
        self._matrix = None
        if cuts:
            self._matrix = sparse.csc_array(cuts.matrix @ sparse.diags_array(self._cells.sign))
            self._free_kw = cuts.limit_kw - self._matrix @ self._size_kw

    def _headroom(self, step: int) -> Headroom:
        here = self._cells_in(step)
        return Headroom(
            ladder=self._cells.ladder[here],
            sign=self._cells.sign[here],
            fills_kw=self._fills_kw[here],
            import_kw=self._totals.import_kw[step],
            export_kw=self._totals.export_kw[step],
            rows=self._rows(here),
        )

    def _rows(self, here: slice) -> Rows | None:
        """The limits that bear on some cells, with what all other cells leave of them."""
        row, cell, weight = self._terms(here)
        if not len(row):
            return None
        touched, row = np.unique(row, return_inverse=True)
        own_kw = sum_by(row, weight * self._size_kw[here][cell], len(touched))
        return Rows(row, cell, weight, limit_kw=self._free_kw[touched] + own_kw)

    def _give(self, here: slice, size_kw: np.ndarray) -> None:
        if self._matrix is not None:
            row, cell, weight = self._terms(here)
            np.subtract.at(self._free_kw, row, weight * (size_kw - self._size_kw[here])[cell])
        self._size_kw[here] = size_kw

    def _terms(self, here: slice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The row, the position among these cells, and the weight of each of their entries in the limits."""
        if self._matrix is None:
            return np.zeros(0, int), np.zeros(0, int), np.zeros(0)
        starts = self._matrix.indptr[here.start : here.stop + 1]
        entries = slice(starts[0], starts[-1])
        cell = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        return self._matrix.indices[entries], cell, self._matrix.data[entries]


def _share_out(cells: PlanCourse, reached: np.ndarray, to_full: np.ndarray, headroom: Headroom) -> np.ndarray:
    """The module's three rules for the cells of one step. The answer is the size of each power."""
    ladder = headroom.ladder
    charges = cells.sign > 0

    def rung_for(power_kw: np.ndarray) -> np.ndarray:
        """Rounding up buys nothing extra for a battery that fills, or that takes no more."""
        is_harmless = charges & (power_kw + TOLERANCE_KW >= np.minimum(to_full, cells.useful_kw))
        return np.where(is_harmless, ladder.ceil(power_kw), ladder.floor(power_kw))

    catching_up_kw = np.minimum(cells.planned_kw + (cells.before - reached) / cells.worth, cells.useful_kw)
    wanted_kw = np.where(cells.planned_kw > TOLERANCE_KW, catching_up_kw, 0)
    needed_kw = ladder.ceil(np.minimum(cells.due - reached, cells.useful_kw))
    urgent_first = np.argsort(reached / np.maximum(cells.useful_kw, TOLERANCE_KW) - cells.need_steps, kind="stable")

    size_kw = np.maximum(needed_kw, rung_for(wanted_kw))
    if not headroom.holds(size_kw):
        all_kw = size_kw
        sure_kw = np.minimum(ladder.floor(cells.planned_kw), all_kw)
        size_kw = np.where(charges, 0, all_kw)
        for claim_kw in (np.minimum(sure_kw, needed_kw), needed_kw, sure_kw, all_kw):
            size_kw = headroom.raised(size_kw, claim_kw, urgent_first)
        size_kw = headroom.lowered(size_kw)

    planned_total_kw = headroom.total_kw(cells.planned_kw)
    if headroom.total_kw(size_kw) < planned_total_kw - TOLERANCE_KW:
        extra_kw = rung_for(np.minimum(cells.most - reached, cells.useful_kw))
        losers_first = urgent_first[np.argsort((size_kw - wanted_kw)[urgent_first], kind="stable")]
        size_kw = headroom.raised(size_kw, np.minimum(ladder.ceil(wanted_kw), extra_kw), losers_first, planned_total_kw)
        size_kw = headroom.raised(size_kw, extra_kw, urgent_first, planned_total_kw)
        within_plan = replace(headroom, import_kw=min(headroom.import_kw, planned_total_kw))
        size_kw = _with_one_more(within_plan, size_kw, needed_kw, (extra_kw > 0) & (size_kw == 0), losers_first)
    return size_kw


def _with_one_more(
    headroom: Headroom, size_kw: np.ndarray, needed_kw: np.ndarray, waits: np.ndarray, order: np.ndarray
) -> np.ndarray:
    """The first in `order` that waits gets its minimum from what others can spare, if more is then drawn in all."""
    min_kw = headroom.ladder.min_kw
    least_kw = np.where(headroom.sign > 0, np.minimum(size_kw, np.maximum(needed_kw, min_kw)), size_kw)
    if not (waits.any() and (least_kw < size_kw).any()):
        return size_kw
    first = order[np.argmax(waits[order])]
    least_kw[first] = min_kw[first]
    if not headroom.holds(least_kw):
        return size_kw
    tried_kw = headroom.raised(least_kw, size_kw, order)
    return tried_kw if headroom.total_kw(tried_kw) > headroom.total_kw(size_kw) + TOLERANCE_KW else size_kw
