"""A grid's graph, peeled into trees that hang on a meshed core.

Nodes with one neighbour are stripped, level by level, until none is left. A stripped node's neighbour is its parent.
What remains is the core. The graph's last node is the root, which feeds all sources and is never stripped, so in a
radial grid with one source the core is the root alone.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

NO_PARENT = -1  # for the nodes of the core


@dataclass(frozen=True)
class _Level:
    """The leaves that were stripped together."""

    leaves: np.ndarray
    parents: np.ndarray  # each once
    sum_by_parent: sparse.csr_array  # parents × leaves


@dataclass(frozen=True)
class PeeledTree:
    """Arrays have an entry for each node, and a last one for the root."""

    parent: np.ndarray
    feed_kw: np.ndarray  # the capacity of the edge to the parent; infinite in the core
    subtree: sparse.csr_array  # (nodes + 1) × nodes: 1 where the column is the row's node or hangs below it
    levels: tuple[_Level, ...]  # the outermost first

    @property
    def core_nodes(self) -> np.ndarray:
        """In rising order, so the root is the last."""
        return np.flatnonzero(self.parent == NO_PARENT)

    def sweep(self, demand_kw: np.ndarray, import_limit_kw: np.ndarray) -> np.ndarray:
        """What each node asks of its parent: its own demand, and what its children's edges pass on.

        An edge passes on a demand up to the child's `import_limit_kw`, and a surplus up to its capacity. The demand is
        nodes × steps. The result has a row for the root too, and so has the limit, which may have one column for all.
        """
        steps = demand_kw.shape[1]
        asked_kw = np.vstack([demand_kw, np.zeros(steps)])
        for level in self.levels:
            leaves = level.leaves
            passed_kw = np.clip(asked_kw[leaves], -self.feed_kw[leaves, None], import_limit_kw[leaves])
            asked_kw[level.parents] += level.sum_by_parent @ passed_kw
        return asked_kw


def peel(capacity_kw: sparse.coo_array) -> PeeledTree:
    """Peel a connected graph, given as the symmetric matrix of its edges' capacities, with the root last."""
    size = capacity_kw.shape[0]
    capacity_between_kw = capacity_kw.tocsr()
    degree = np.bincount(capacity_kw.row, minlength=size)
    # Once a node has one neighbour left, the sum of its neighbours' numbers is that neighbour.
    neighbour_sum = np.bincount(capacity_kw.row, capacity_kw.col, size).astype(np.int64)

    parent = np.full(size, NO_PARENT)
    feed_kw = np.full(size, np.inf)
    levels: list[_Level] = []
    while True:
        leaves = np.flatnonzero(degree[:-1] == 1)  # never the root
        if not len(leaves):
            return PeeledTree(parent, feed_kw, _subtrees(parent), tuple(levels))
        parents = neighbour_sum[leaves]
        parent[leaves] = parents
        feed_kw[leaves] = capacity_between_kw[leaves, parents]
        levels.append(_level(leaves, parents))

        degree[leaves] = 0
        np.subtract.at(degree, parents, 1)
        np.subtract.at(neighbour_sum, parents, leaves)


def ones_at(rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> sparse.csr_array:
    """A matrix with a 1 for each pair of a row and a column."""
    positions = (rows.astype(np.int32), columns.astype(np.int32))  # products inherit the type, and so stay small
    return sparse.csr_array((np.ones(len(rows)), positions), shape=shape)


def _level(leaves: np.ndarray, parents: np.ndarray) -> _Level:
    distinct_parents, position = np.unique(parents, return_inverse=True)
    sum_by_parent = ones_at(position, np.arange(len(leaves)), shape=(len(distinct_parents), len(leaves)))
    return _Level(leaves, distinct_parents, sum_by_parent)


def _subtrees(parent: np.ndarray) -> sparse.csr_array:
    """All nodes climb to the core together, and each is entered in the row of every node that it passes."""
    nodes = len(parent) - 1
    climber = np.arange(nodes)
    reached = np.arange(nodes)
    rows = []
    columns = []
    while len(climber):
        rows.append(reached)
        columns.append(climber)
        climbs_on = parent[reached] != NO_PARENT
        climber = climber[climbs_on]
        reached = parent[reached[climbs_on]]
    return ones_at(np.concatenate(rows), np.concatenate(columns), shape=(nodes + 1, nodes))
