"""The operator's answers by AC load flow, over the rounds of one plan.

The first rounds are answered by maximum flow, which is cheap and tames the plan in all steps at once. Once that finds
nothing, each loaded step is solved, and what it breaks is answered with tangents. `grids.limits.ac` has their method.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from cosim.engine.plan_on_grid import PlanOnGrid
from cosim.interface.cuts import Cuts
from cosim.notes import Kind, Note, Report
from cosim.phrases import count, some

_UNCHANGED_KW = 1e-7  # a clean step whose load has moved less than this is not solved again
_BROKEN_KW = 2e-6  # a solver takes a cut that is broken by less for held, and would return the same plan
_TIGHT_KW = 1e-4  # a cut with less room than this binds

# A cut on a large part of the fleet joins it into one slow problem. So it waits while there are many local ones.
_WIDE_VEHICLES = 2000
_FEW_LOCAL_CUTS = 100

_BASE_OVERLOAD = -2  # stands for the quantity of a cut by maximum flow that leaves no room; the grid uses -1 and up
_MOST_NAMED = 8


@dataclass(frozen=True)
class _Answer:
    """Cuts, and the loading or voltage that each one holds."""

    cuts: Cuts
    quantity: np.ndarray

    def only(self, is_kept: np.ndarray) -> "_Answer":
        kept = np.flatnonzero(is_kept)
        return _Answer(Cuts(self.cuts.matrix[kept], self.cuts.limit_kw[kept]), self.quantity[kept])


class AcRounds:
    """Answers one plan after another for one view, and remembers its answers."""

    def __init__(self, on_grid: PlanOnGrid, report: Report) -> None:
        self._on_grid = on_grid
        self._report = report
        grid = on_grid.grid
        self._limits = grid.ac_limits()
        # A line carries more at a higher voltage. Maximum flow must not cut off what the load flow allows, so its
        # ratings are raised by a voltage that none here exceeds. Dividing all power by that comes to the same.
        self._rating_factor = max(grid.highest_voltage_pu, 1.0)
        self._congestion = grid.congestion(on_grid.base_demand_kw() / self._rating_factor)

        self._clean_kw: dict[int, np.ndarray] = {}  # by step: the load at the stays' nodes that was last found clean
        self._without_room: list[_Answer] = []  # the cuts by maximum flow whose limit is 0
        self._tangent_rounds: list[_Answer] = []

    def answer(self, plan: np.ndarray, max_rounds: int) -> Cuts:
        """Cuts that the plan breaks. There are none if it is clean, or if the rounds give up, which is reported."""
        extra_kw = self._on_grid.node_kw(plan)
        if not self._tangent_rounds and (cuts := self._by_maximum_flow(extra_kw)):
            return cuts
        answer = self._by_load_flow(extra_kw)
        if answer is None:
            return Cuts.none(self._on_grid.cells)

        is_broken = answer.cuts.matrix @ self._on_grid.cell_kw(plan) > answer.cuts.limit_kw + _BROKEN_KW
        if len(self._tangent_rounds) >= max_rounds or not is_broken.any():
            self._report_not_clean(answer.quantity)
            return Cuts.none(self._on_grid.cells)

        is_local = np.diff(answer.cuts.matrix.indptr) <= _WIDE_VEHICLES
        if is_local.sum() > _FEW_LOCAL_CUTS:
            answer = answer.only(is_local)
        self._tangent_rounds.append(answer)
        return answer.cuts

    def binding_limits(self, plan: np.ndarray, rows: np.ndarray) -> str:
        """The branches and buses whose limits hold these rows of a plan back."""
        cell_kw = self._on_grid.cell_kw(plan)
        in_rows = np.zeros(self._on_grid.max_power_kw.shape)
        in_rows[rows] = 1

        binding = [np.zeros(0, int)]
        for answer in self._without_room + self._tangent_rounds:
            is_tight = answer.cuts.matrix @ cell_kw > answer.cuts.limit_kw - _TIGHT_KW
            touches_rows = answer.cuts.matrix @ in_rows.ravel() > 0
            binding.append(answer.quantity[is_tight & touches_rows])
        return self._names(np.concatenate(binding))

    def _by_maximum_flow(self, extra_kw: np.ndarray) -> Cuts:
        parts = self._congestion.cuts(extra_kw / self._rating_factor)
        cuts = self._on_grid.cuts_of_parts(replace(parts, limit_kw=parts.limit_kw * self._rating_factor))
        answer = _Answer(cuts, quantity=np.full(len(cuts), _BASE_OVERLOAD))
        self._without_room.append(answer.only(cuts.limit_kw == 0))
        return cuts

    def _by_load_flow(self, extra_kw: np.ndarray) -> _Answer | None:
        """The tangents of all steps, or None if all are clean."""
        loaded_steps = np.flatnonzero(extra_kw.any(axis=0)).tolist()
        by_step = [self._check_step(step, np.ascontiguousarray(extra_kw[:, step])) for step in loaded_steps]
        answers = [answer for answer in by_step if answer is not None]
        if not answers:
            return None
        matrix = sparse.vstack([answer.cuts.matrix for answer in answers], format="csr")
        limit_kw = np.concatenate([answer.cuts.limit_kw for answer in answers])
        quantity = np.concatenate([answer.quantity for answer in answers])
        return _Answer(Cuts(matrix, limit_kw), quantity)

    def _check_step(self, step: int, node_kw: np.ndarray) -> _Answer | None:
        on_grid = self._on_grid
        at_stays_kw = node_kw[on_grid.stay_node]  # no other node has any, and this is less to keep
        if step in self._clean_kw and np.abs(at_stays_kw - self._clean_kw[step]).max() < _UNCHANGED_KW:
            return None
        tangents = self._limits.check(on_grid.first_step + step, on_grid.other_node_kw(step), node_kw)
        if tangents is None:
            self._clean_kw[step] = at_stays_kw
            return None
        return _Answer(on_grid.cuts_of_tangents(tangents, step), tangents.quantity)

    def _report_not_clean(self, quantity: np.ndarray) -> None:
        rounds = count(len(self._tangent_rounds), "round")
        names = self._names(quantity)
        text = f"The plan is not clean: after {rounds} of AC cuts it still breaks the limits of {names}."
        self._report(Note(Kind.PLAN_NOT_CLEAN, text))

    def _names(self, quantity: np.ndarray) -> str:
        """The commonest of these quantities in words, and how many more there are."""
        distinct, occurrences = np.unique(quantity, return_counts=True)
        commonest_first = distinct[np.argsort(-occurrences, kind="stable")].tolist()
        names = [self._name(one) for one in commonest_first[:_MOST_NAMED]]
        only_counted = commonest_first[_MOST_NAMED:]
        return some(names + only_counted, _MOST_NAMED)

    def _name(self, quantity: int) -> str:
        if quantity == _BASE_OVERLOAD:
            return "what the base load already overloads"
        return self._limits.quantities.name(quantity)
