"""The operator's answer by AC load flow, over the rounds of one plan."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from cosim.interface.cuts import Cuts
from cosim.notes import Kind, Note
from cosim.phrases import count, some

if TYPE_CHECKING:
    from cosim.engine.grid_operator import Operator

_UNNAMED = {-1: "the load flow's convergence", -2: "what the base load already overloads"}
_WIDE_VEHICLES, _FEW_CUTS = 2000, 100


class AcCuts:
    def __init__(self, operator: Operator) -> None:
        from grids import AcLimits, Congestion

        self._operator, grid = operator, operator._grid
        self._limits, self._nodes = AcLimits(grid), grid.flow_network.nodes
        # Maximum flow first tames the plan in all steps at once. A line carries more at a higher voltage, so its
        # ratings are raised to what no voltage here can exceed, and it never cuts off what the load flow allows.
        self._raised = max(grid.highest_voltage_pu, 1.0)
        self._congestion = Congestion(grid.flow_network, operator._demand_kw() / self._raised)
        self._clean_kw: dict[int, np.ndarray] = {}
        self._closed: list[tuple[Cuts, np.ndarray]] = []
        self._found: list[tuple[Cuts, np.ndarray]] = []

    def __call__(self, plan: np.ndarray, max_rounds: int) -> Cuts:
        operator, slots, steps = self._operator, self._operator._slots, self._operator._max_power_kw.shape[1]
        extra_kw = operator._gather(plan, operator._stay_node, self._nodes)
        if not self._found and (cuts := self.by_flow(extra_kw)):
            closed = np.flatnonzero(cuts.limit_kw == 0)
            self._closed.append((Cuts(cuts.matrix[closed], np.zeros(len(closed))), np.full(len(closed), -2)))
            return cuts
        blocks, limits_kw, elements = [], [], []
        for step in np.flatnonzero(extra_kw.any(axis=0)).tolist():
            load_kw = np.ascontiguousarray(extra_kw[:, step])
            drawn_kw = load_kw[operator._stay_node]
            if step in self._clean_kw and np.abs(drawn_kw - self._clean_kw[step]).max() < 1e-7:
                continue
            other_kw = np.bincount(operator._other_node, operator._other.power_kw[:, step], self._nodes)
            if (tangents := self._limits.check(operator._first_step + step, other_kw, load_kw)) is None:
                self._clean_kw[step] = drawn_kw
                continue
            slot = np.flatnonzero(slots.step == step)
            where = operator._stay_node[slots.stay[slot]], slots.row[slot]
            by_row = tangents.weights @ sparse.csr_array((slots.share[slot], where), (self._nodes, len(plan)))
            cells = by_row.indices.astype(np.int64) * steps + step
            blocks.append(sparse.csr_array((by_row.data, cells, by_row.indptr), (by_row.shape[0], len(plan) * steps)))
            limits_kw.append(tangents.limit_kw)
            elements.append(tangents.element)
        if not blocks:
            return Cuts.none(len(plan) * steps)
        cuts, element = Cuts(sparse.vstack(blocks, format="csr"), np.concatenate(limits_kw)), np.concatenate(elements)
        whole = np.pad(plan, ((0, 0), (0, steps - np.shape(plan)[1]))).ravel()
        if len(self._found) >= max_rounds or not (cuts.matrix @ whole > cuts.limit_kw + 2e-6).any():
            operator._report(
                Note(
                    Kind.PLAN_NOT_CLEAN,
                    f"The plan is not clean: after {count(len(self._found), 'round')} of AC cuts it still breaks the "
                    f"limits "
                    f"of {self._names(element)}.",
                )
            )
            return Cuts.none(len(whole))
        # A limit on a large part of the fleet joins it into one slow problem, so the local ones are settled first.
        wide = np.diff(cuts.matrix.indptr) > _WIDE_VEHICLES
        if (~wide).sum() > _FEW_CUTS:
            cuts, element = Cuts(cuts.matrix[np.flatnonzero(~wide)], cuts.limit_kw[~wide]), element[~wide]
        self._found.append((cuts, element))
        return cuts

    def by_flow(self, extra_kw: np.ndarray) -> Cuts:
        from grids import Parts

        parts = self._congestion.cuts(extra_kw / self._raised)
        return self._operator._as_cuts(Parts(parts.members, parts.limit_kw * self._raised))

    def binding(self, plan: np.ndarray, rows: np.ndarray) -> str:
        """The branches and buses whose limits hold these rows of a plan back."""
        own = np.zeros(plan.shape)
        own[rows] = 1
        tight = [
            element[(cuts.matrix @ plan.ravel() > cuts.limit_kw - 1e-4) & (cuts.matrix @ own.ravel() > 0)]
            for cuts, element in self._closed + self._found
        ]
        return self._names(np.concatenate([np.zeros(0, int), *tight]))

    def _names(self, element: np.ndarray) -> str:
        distinct, times = np.unique(element, return_counts=True)
        commonest = distinct[np.argsort(-times, kind="stable")].tolist()
        names = [_UNNAMED.get(one) or self._limits.name(one) for one in commonest[:8]]
        return some(names + commonest[8:], 8)
