"""Checks extra load against the AC load flow, and answers each violation with a linear limit.

Currents and voltage drops are close to convex in the load, so a tangent at a violation keeps what is feasible. A limit
that the base load already breaks may not get worse.
"""

from collections import Counter

import numpy as np
from scipy import sparse

from grids.grid import Grid
from grids.limits.radial_tangents import Radial
from grids.powerflow.sensitivity import Tangents, gradients
from grids.powerflow.solver import GridState, LoadFlow

# For loadings in percent and voltages in p.u.: how far inside its limit a tangent aims, so that the rounds end; and
# what still counts as no worse than the base load, without which no vehicle anywhere could charge.
_INSIDE, _NO_WORSE = (0.03, 2e-5), (0.08, 4e-4)
_PATIENCE = 4
_SMALL_GRID_NODES = 300
_MOST_WIDE_TANGENTS = 12  # on a large grid, in one step and round


class AcLimits:
    def __init__(self, grid: Grid) -> None:
        self._grid, self._circuit, self._solver = grid, grid._circuit, LoadFlow(grid)
        self._nodes, self._branches = len(self._circuit.voltage_pu), len(grid.branch_table)
        self._has_bus = np.bincount(self._circuit.node_of_bus + 1, minlength=self._nodes + 1)[1:] > 0
        self._radial = Radial(self._circuit, grid.flow_network)
        self._answers: Counter[int] = Counter()
        self._voltages: dict[int, np.ndarray] = {}
        self._base: dict[int, np.ndarray | None] = {}
        self._kind = np.repeat([0, 1, 1], [self._branches, self._nodes, self._nodes])
        self._limit = np.repeat(
            [100, -grid.min_voltage_pu, grid.max_voltage_pu], [self._branches, self._nodes, self._nodes]
        )

    def name(self, element: int) -> str:
        if element < self._branches:
            return str(self._grid.branch_table.index[element])
        buses = self._grid.buses[self._circuit.node_of_bus == (element - self._branches) % self._nodes]
        return f"the voltage at bus {buses[0]}" if len(buses) else "a voltage inside a transformer"

    def check(self, step: int, other_kw: np.ndarray, extra_kw: np.ndarray) -> Tangents | None:
        """Limits that `extra_kw` breaks on top of the base load and `other_kw`, both by node. None if it is clean."""
        state = self._solve(step, other_kw + extra_kw)
        if state and not (self._values(state) > self._limit).any():
            return None
        if step not in self._base:
            alone = self._solver.solve_nodes(step, other_kw)
            self._base[step] = self._values(alone).astype(np.float32) if alone else None
        if (base := self._base[step]) is None:  # nothing can be said, so nothing is allowed
            return Tangents(sparse.csr_array(np.sign(extra_kw)[None]), np.zeros(1), np.array([-1]))
        limit = np.where(base > self._limit, base + np.take(_NO_WORSE, self._kind), self._limit)
        # Where equally cheap plans keep sliding along a curved limit, later tangents aim deeper so that the rounds end.
        self._answers[step] += 1
        depth = 2.0 ** np.clip(self._answers[step] - _PATIENCE, 0, 5)
        aim = np.maximum(limit - depth * np.take(_INSIDE, self._kind), (base + limit) / 2)

        low, high = 0.0, 1.0
        share = high
        for _ in range(12):  # a step that diverges is scaled down to one that only breaks a limit
            if state and (share == 1 or (self._values(state) > limit).any()):
                break
            low, high = (share, high) if state else (low, share)
            share = (low + high) / 2
            state = self._solve(step, other_kw + share * extra_kw)
        else:  # the voltage collapses before any limit is reached
            return Tangents(
                sparse.csr_array(np.sign(extra_kw)[None]),
                np.array([0.98 * low * np.abs(extra_kw).sum()]),
                np.array([-1]),
            )
        values = self._values(state)
        # Under export they are concave, and a far tangent would cut too deep. Chords lead to the limit from outside.
        for _ in range(3 if (extra_kw < 0).any() and (values > limit).any() else 0):
            over = values > limit
            nearer = share * min(1.002 * ((limit - base)[over] / (values - base)[over]).min(), 1)
            if (near := self._solve(step, other_kw + nearer * extra_kw)) and (self._values(near) > limit).any():
                share, state, values = nearer, near, self._values(near)
        broken = np.flatnonzero(values > limit)
        return (
            self._tangents(state.node_pu, share * extra_kw, broken, values - aim, values - base)
            if len(broken)
            else None
        )

    def _solve(self, step: int, load_kw: np.ndarray) -> GridState | None:
        if state := self._solver.solve_nodes(step, load_kw, self._voltages.get(step)):
            self._voltages[step] = state.node_pu.astype(np.complex64)
        return state

    def _values(self, state: GridState) -> np.ndarray:
        """Everything that has an upper limit: loadings, voltages negated, and voltages."""
        size = np.where(self._has_bus, np.abs(state.node_pu), np.nan)
        return np.concatenate([state.loading_percent, -size, size])

    def _tangents(
        self, voltage_pu: np.ndarray, extra_kw: np.ndarray, broken: np.ndarray, excess: np.ndarray, rise: np.ndarray
    ) -> Tangents:
        circuit, is_small = self._circuit, self._nodes <= _SMALL_GRID_NODES
        branch, of_nodes = broken[broken < self._branches], broken[broken >= self._branches]
        current = circuit.end_loading @ voltage_pu
        end = np.where(
            np.abs(current[branch]) >= np.abs(current[branch + self._branches]), branch, branch + self._branches
        )
        third = branch + len(current) - self._branches  # only three-winding transformers, which come last, have one
        end = np.where((third >= 2 * self._branches) & (np.abs(current[third]) > np.abs(current[end])), third, end)

        # Of neighbouring buses the worst stands for the others, which get their turn if they still need it.
        beaten = np.zeros(len(excess), bool)
        for offset in (self._branches, self._branches + self._nodes) if len(of_nodes) else ():
            here, there = offset + circuit.edge_nodes.T
            beaten[
                np.where(excess[here] < excess[there], here, there)[np.isin(here, of_nodes) & np.isin(there, of_nodes)]
            ] = True
        worst = of_nodes[~beaten[of_nodes]] if not beaten[of_nodes].all() else of_nodes
        parts = []
        if not is_small and (extra_kw >= 0).all():
            weights, limit_kw, done = self._radial.currents(voltage_pu, current[end], end, extra_kw, excess[branch])
            parts.append(Tangents(weights, limit_kw, branch[done]))
            branch, end, low = branch[~done], end[~done], worst[worst < self._branches + self._nodes]
            weights, limit_kw, done = self._radial.voltages(
                voltage_pu, low - self._branches, extra_kw, excess[low], rise[low]
            )
            parts.append(Tangents(weights, limit_kw, low[done]))
            # Wide tangents are dear, and may not be needed once the local ones hold.
            worst = worst[:0] if done.sum() > _MOST_WIDE_TANGENTS else np.setdiff1d(worst, low[done])
        first = np.argsort(-excess[branch])
        most = None if is_small else _MOST_WIDE_TANGENTS
        worst, branch, end = worst[np.argsort(-excess[worst])[:most]], branch[first[:most]], end[first[:most]]
        if len(element := np.r_[branch, worst]):
            at_nodes = sparse.eye_array(self._nodes, format="csr")[(worst - self._branches) % self._nodes]
            slopes = gradients(circuit, voltage_pu, sparse.vstack([circuit.end_loading[end], at_nodes], format="csr"))
            slopes[(element >= self._branches) & (element < self._branches + self._nodes)] *= -1
            slopes /= (scale := np.maximum(np.abs(slopes).max(axis=1), 1e-300))[:, None]
            weights = _thinned(slopes, extra_kw, 1e-7 if is_small else 0.03)
            parts.append(Tangents(weights, weights @ extra_kw - excess[element] / scale, element))
        limit_kw = np.maximum(np.concatenate([part.limit_kw for part in parts]), 0)  # to do nothing is always allowed
        weights = sparse.vstack([part.weights for part in parts], format="csr")
        return Tangents(weights, limit_kw, np.concatenate([part.element for part in parts]))


def _thinned(slopes: np.ndarray, extra_kw: np.ndarray, least: float) -> sparse.csr_array:
    """Drop the small slopes, whose loads then count as fixed, as long as they have little of the effect."""
    loaded, sizes = np.flatnonzero(extra_kw), np.abs(slopes)
    effect, threshold = sizes[:, loaded] * np.abs(extra_kw[loaded]), np.full((len(slopes), 1), least)
    for _ in range(5):
        threshold[(effect * (sizes[:, loaded] < threshold)).sum(axis=1) > 0.15 * effect.sum(axis=1)] /= 5
    return sparse.csr_array(np.where(sizes >= threshold, slopes, 0))
