"""Sparse LU factors of a grid's matrices.

Problem: solve Y v = i for many i, where Y is sparse and its graph is mostly trees.

Method: Gaussian elimination, leaves first. A leaf l has one neighbour, its parent p, so its elimination adds no entry:

    Y_pp ← Y_pp − Y_pl Y_lp / Y_ll,     i_p ← i_p − (Y_pl / Y_ll) i_l,     and later     v_l = (i_l − Y_lp v_p) / Y_ll.

All leaves go at once, as one level, which bares the next. On a wide level, whole-array operations are several times
faster than SuperLU. So SuperLU gets only the core that is left when the levels become narrow: of a small grid, all.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

_LEAST_PIVOT_SHARE = 0.01  # of the entries below it

# A grid's matrices have a symmetric pattern and a strong diagonal. An ordering for such patterns, with pivots left on
# the diagonal unless they are very small, keeps the factors sparse.
SUPERLU_OPTIONS = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": _LEAST_PIVOT_SHARE, "relax": 1}

_NARROWEST_LEVEL = 2000  # for fewer leaves, NumPy's calls cost more than they save


class Factorisation:
    """The admittances among the free nodes, those that are no source, factorised once for many solves.

    With Y split into free nodes f and sources s, the currents I that are injected at the free nodes give

        V_f = Y_ff⁻¹ I + V_0,   where V_0 = −Y_ff⁻¹ Y_fs V_s are the voltages with no load.

    Currents and voltages are in the order of `free_nodes`, which is that of their elimination.
    """

    def __init__(self, admittance_pu: sparse.csr_array, sources: np.ndarray, source_pu: np.ndarray) -> None:
        free_nodes = np.setdiff1d(np.arange(admittance_pu.shape[0]), sources)
        elimination = _eliminate_leaves(admittance_pu[free_nodes][:, free_nodes])
        self.free_nodes = free_nodes[elimination.order]
        ordered = admittance_pu[self.free_nodes][:, self.free_nodes]
        pivots = elimination.pivots[elimination.order]

        self._levels = [_level(ordered, pivots, nodes) for nodes in elimination.levels]
        self._core = slice(elimination.leaves, len(pivots))
        self._into_core = _passed_up(ordered, pivots, self._core)
        core = ordered[self._core, self._core]
        core += sparse.diags_array(pivots[self._core] - core.diagonal())
        transposed = core.T.tocsc()  # SuperLU's transposed solve is the faster one
        self._core_factors = splu(transposed, options={"SymmetricMode": True}, **SUPERLU_OPTIONS)

        self.no_load_pu = self._solve(-(admittance_pu[self.free_nodes][:, sources] @ source_pu))

    def voltages_pu(self, current_pu: np.ndarray) -> np.ndarray:
        """V_f for the currents I."""
        voltage_pu = self._solve(current_pu)
        voltage_pu += self.no_load_pu
        return voltage_pu

    def _solve(self, current_pu: np.ndarray) -> np.ndarray:
        if not self._levels:
            return self._core_factors.solve(current_pu, trans="T")
        values = current_pu.astype(complex)  # currents on the way up, and voltages on the way down
        for level in self._levels[1:]:  # nothing hangs on the first
            values[level.nodes] -= level.from_children @ values
        core_current_pu = values[self._core] - self._into_core @ values
        values[self._core] = self._core_factors.solve(core_current_pu, trans="T")
        for level in reversed(self._levels):
            own = values[level.nodes]
            own -= level.to_parent * values.take(level.parent)
            own *= level.inverse_pivot
        return values


@dataclass(frozen=True)
class _Elimination:
    order: np.ndarray  # the rows, level by level, and then those of the core
    levels: list[slice]  # of that order
    pivots: np.ndarray  # by row: its diagonal entry, once all leaves below it are eliminated

    @property
    def leaves(self) -> int:
        return self.levels[-1].stop if self.levels else 0


@dataclass(frozen=True)
class _Level:
    """Leaves that are eliminated together. Nodes are counted in the order of elimination."""

    nodes: slice
    from_children: sparse.csr_array  # these nodes × all: Y_pl / Y_ll of the leaves that hung on them
    parent: np.ndarray
    to_parent: np.ndarray  # Y_lp
    inverse_pivot: np.ndarray  # 1 / Y_ll


def _eliminate_leaves(matrix: sparse.csr_array) -> _Elimination:
    size = matrix.shape[0]
    pivots = matrix.diagonal().astype(complex)
    is_linked = sparse.triu(abs(matrix) + abs(matrix.T), k=1) > 0
    links = (is_linked + is_linked.T).tocoo()
    degree = np.bincount(links.row, minlength=size)
    # Once a node has one neighbour left, the sum of its neighbours' numbers is that neighbour.
    neighbour_sum = np.bincount(links.row, links.col, size).astype(np.int64)

    is_in_core = np.ones(size, bool)
    by_level = []
    levels: list[slice] = []
    while True:
        leaves = np.flatnonzero(is_in_core & (degree == 1))
        leaves = leaves[degree[neighbour_sum[leaves]] > 1]  # the last two of a tree cannot be each other's parent
        if len(leaves) < _NARROWEST_LEVEL:
            break
        parents = neighbour_sum[leaves]
        from_leaf = matrix[parents, leaves]
        if (np.abs(pivots[leaves]) <= _LEAST_PIVOT_SHARE * np.abs(from_leaf)).any():
            break  # SuperLU can pivot off the diagonal
        np.subtract.at(pivots, parents, from_leaf * matrix[leaves, parents] / pivots[leaves])
        np.subtract.at(degree, parents, 1)
        np.subtract.at(neighbour_sum, parents, leaves)

        first = size - int(is_in_core.sum())
        levels.append(slice(first, first + len(leaves)))
        by_level.append(leaves)
        is_in_core[leaves] = False
    return _Elimination(np.concatenate([*by_level, np.flatnonzero(is_in_core)]), levels, pivots)


def _level(ordered: sparse.csr_array, pivots: np.ndarray, nodes: slice) -> _Level:
    upwards = ordered[nodes, nodes.stop :].tocoo()  # at most one entry in a row that is not zero
    upwards.eliminate_zeros()
    parent = np.zeros(nodes.stop - nodes.start, np.int64)
    to_parent = np.zeros(len(parent), complex)
    parent[upwards.row] = nodes.stop + upwards.col
    to_parent[upwards.row] = upwards.data
    return _Level(nodes, _passed_up(ordered, pivots, nodes), parent, to_parent, inverse_pivot=1 / pivots[nodes])


def _passed_up(ordered: sparse.csr_array, pivots: np.ndarray, nodes: slice) -> sparse.csr_array:
    """These nodes × all: Y_pl / Y_ll for each leaf l that is eliminated before them."""
    below = ordered[nodes, : nodes.start].tocoo()
    shares = below.data / pivots[below.col]
    return sparse.csr_array((shares, (below.row, below.col)), shape=(nodes.stop - nodes.start, len(pivots)))
