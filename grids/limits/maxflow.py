"""Maximum flow and minimum cuts, as in section V of Sundström and Binding, "Planning Electric-Drive Vehicle Charging
under Constrained Grid Conditions".

Radial parts are settled for all steps at once by one sweep from the leaves. Only the meshed core that remains needs
a general solver, and only in steps where a quick trial flow does not already fit.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

TOLERANCE_KW = 1e-5


@dataclass(frozen=True)
class Parts:
    """Connected sets of nodes, and the most extra load that each can take: `members @ extra_kw <= limit_kw`."""

    members: sparse.csr_array  # parts × nodes
    limit_kw: np.ndarray  # parts × steps


class FlowNetwork:
    """A connected graph whose edges carry power either way, fed at `sources` with up to `source_kw` each."""

    def __init__(
        self, nodes: int, edge_nodes: np.ndarray, edge_kw: np.ndarray, sources: np.ndarray, source_kw: np.ndarray
    ) -> None:
        self.nodes = root = nodes  # one more node, the root, feeds all sources
        loop = edge_nodes[:, 0] == edge_nodes[:, 1]
        ends = np.r_[edge_nodes[~loop, 0], sources], np.r_[edge_nodes[~loop, 1], np.full(len(sources), root)]
        one_way = sparse.csr_array((np.r_[edge_kw[~loop], source_kw].astype(float), ends), shape=(nodes + 1, nodes + 1))
        capacity = (one_way + one_way.T).tocoo()
        self._peel(capacity)

        once = capacity.row < capacity.col
        self._edge_kw, count = capacity.data[once], once.sum()
        signs = np.r_[np.ones(count), -np.ones(count)]
        where = np.r_[capacity.row[once], capacity.col[once]], np.tile(np.arange(count), 2)
        self._incidence = sparse.csr_array((signs, where), shape=(nodes + 1, count))

        self._core = np.flatnonzero(self._parent < 0)  # the root is its last entry
        self._core_kw = capacity.tocsr()[self._core][:, self._core].tocoo()
        if len(self._core) > 1:
            finite_kw = self._core_kw.data[np.isfinite(self._core_kw.data)]
            weights = self._core_kw.copy()
            weights.data = self._weights = np.minimum(weights.data, 1000 * finite_kw.max(initial=1.0))
            self._laplacian = splu(sparse.csc_array(csgraph.laplacian(weights))[:-1, :-1])

    def max_flow_kw(self, demand_kw: np.ndarray) -> float:
        """How much of the positive demand can be served. Negative demand is generation that may be used."""
        through_kw = self._sweep(demand_kw[:, None], self._feed_kw[:, None])[:, 0]
        unserved_kw = np.maximum(through_kw - self._feed_kw, 0).sum()
        unserved_kw += self._core_cut(through_kw[self._core])[1].sum()
        return float(np.maximum(demand_kw, 0).sum() - unserved_kw)

    def _peel(self, capacity: sparse.coo_array) -> None:
        """Strip leaves until only the meshed core is left, noting each one's parent and feeding edge."""
        size, lookup = self.nodes + 1, capacity.tocsr()
        degree = np.bincount(capacity.row, minlength=size)
        neighbour_sum = np.bincount(capacity.row, capacity.col, size).astype(np.int64)
        self._parent, self._feed_kw = np.full(size, -1), np.full(size, np.inf)
        self._levels: list[tuple[np.ndarray, np.ndarray, sparse.csr_array]] = []
        while len(leaves := np.flatnonzero(degree[:-1] == 1)):
            parents = self._parent[leaves] = neighbour_sum[leaves]
            self._feed_kw[leaves] = lookup[leaves, parents]
            degree[leaves] = 0
            np.subtract.at(degree, parents, 1)
            np.subtract.at(neighbour_sum, parents, leaves)
            distinct, slot = np.unique(parents, return_inverse=True)
            self._levels.append((leaves, distinct, _ones(slot, np.arange(len(leaves)), (len(distinct), len(leaves)))))

        above = below = np.arange(self.nodes)
        pairs = []
        while len(above):
            pairs.append((above, below))
            climbs = self._parent[above] >= 0
            above, below = self._parent[above[climbs]], below[climbs]
        above, below = np.concatenate(pairs, axis=1)
        self._subtree = _ones(above, below, (size, self.nodes))

    def _sweep(self, demand_kw: np.ndarray, import_kw: np.ndarray) -> np.ndarray:
        """What each node asks of its parent, when its children's edges pass on no more than they can carry."""
        through_kw = np.vstack([demand_kw, np.zeros(demand_kw.shape[1])])
        for leaves, parents, gather in self._levels:
            through_kw[parents] += gather @ np.clip(through_kw[leaves], -self._feed_kw[leaves, None], import_kw[leaves])
        return through_kw

    def _may_congest(self, core_demand_kw: np.ndarray) -> np.ndarray:
        """The steps in which a flow that spreads over the core in proportion to capacity exceeds some edge."""
        if len(self._core) == 1:
            return np.zeros(0, int)
        potential = np.vstack([self._laplacian.solve(core_demand_kw[:-1]), np.zeros(core_demand_kw.shape[1])])
        edges = self._core_kw
        flow_kw = self._weights[:, None] * (potential[edges.row] - potential[edges.col])
        return np.flatnonzero((flow_kw > edges.data[:, None]).any(axis=0))

    def _core_cut(self, demand_kw: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
        """The connected parts beyond the minimum cut nearest the loads, and each core node's unserved kW."""
        demand_kw, size, edges = demand_kw[:-1], len(demand_kw), self._core_kw
        total_kw, root, sink = demand_kw[demand_kw > 0].sum(), size - 1, size
        if total_kw == 0:
            return [], np.zeros(size)
        scale = 2**29 / total_kw  # scipy's solver takes 32-bit integers
        loads, generators = np.flatnonzero(demand_kw > 0), np.flatnonzero(demand_kw < 0)
        supply = np.ceil(np.minimum(np.r_[edges.data, -demand_kw[generators]], 1.001 * total_kw) * scale)
        wanted = np.floor(demand_kw[loads] * scale)
        tails = np.r_[edges.row, np.full(len(generators), root), loads].astype(np.int32)
        heads = np.r_[edges.col, generators, np.full(len(loads), sink)].astype(np.int32)
        graph = sparse.csr_array((np.r_[supply, wanted].astype(np.int32), (tails, heads)), shape=(size + 1, size + 1))
        residual = graph - csgraph.maximum_flow(graph, root, sink).flow
        residual.eliminate_zeros()
        short = np.sort(csgraph.breadth_first_order(residual.T, sink, return_predecessors=False))[:-1]
        count, label = csgraph.connected_components(edges.tocsr()[short][:, short], directed=False)
        return [self._core[short[label == part]] for part in range(count)], residual[:size, [sink]].toarray()[
            :, 0
        ] / scale

    def _members(self, tops: list[np.ndarray], saturated: np.ndarray) -> sparse.csr_array:
        """Each group of nodes with all that hangs below it, short of subtrees that export as much as they can."""
        part = np.repeat(np.arange(len(tops)), [len(top) for top in tops])
        top = np.concatenate(tops)
        members = self._subtree[top].tocoo()
        keep = slice(None)
        if saturated.any():
            cuts_above = saturated.astype(float) @ self._subtree
            keep = cuts_above[members.col] == cuts_above[top[members.row]]
        return _ones(part[members.row[keep]], members.col[keep], (len(tops), self.nodes))

    def _entering_kw(self, members: sparse.csr_array) -> np.ndarray:
        crossing = members @ self._incidence[:-1]
        crossing.eliminate_zeros()
        return abs(crossing) @ self._edge_kw


class Congestion:
    """Finds where extra load does not fit on top of a base demand (nodes × steps, generation negative).

    Where the base demand alone is too much, the limit is 0. `overloaded_nodes` marks where that happens.
    """

    def __init__(self, network: FlowNetwork, base_kw: np.ndarray) -> None:
        self._network, self._base_kw = network, base_kw.astype(float)
        through_kw = network._sweep(base_kw, np.full((network.nodes + 1, 1), np.inf))
        self._import_kw = np.maximum(through_kw, network._feed_kw[:, None])
        self.overloaded_nodes: np.ndarray = (through_kw.max(axis=1) > network._feed_kw + TOLERANCE_KW)[:-1]
        core_kw = through_kw[network._core]
        for step in network._may_congest(core_kw):
            unserved_kw = network._core_cut(core_kw[:, step])[1][:-1]
            self._base_kw[network._core[:-1], step] -= unserved_kw
            self.overloaded_nodes[network._core[:-1]] |= unserved_kw > 0

    def cuts(self, extra_kw: np.ndarray) -> Parts:
        """The parts that `extra_kw` overloads in some step, each with its limit (15) for every step.

        They are the parts beyond each step's minimum cut, and the radial bottlenecks nested inside those.
        """
        network = self._network
        steps = np.flatnonzero(extra_kw.any(axis=0))
        import_kw = self._import_kw[:, steps]
        through_kw = network._sweep(self._base_kw[:, steps] + extra_kw[:, steps], import_kw)
        binds = through_kw > import_kw + TOLERANCE_KW
        saturated = through_kw <= -network._feed_kw[:, None]
        core_kw = through_kw[network._core]
        core_parts = {step: network._core_cut(core_kw[:, step])[0] for step in network._may_congest(core_kw)}

        alike: dict[bytes, list[int]] = {}  # steps that share their saturated exports share their parts' shapes
        for step, pattern in enumerate(np.packbits(saturated, axis=0).T):
            alike.setdefault(pattern.tobytes(), []).append(step)
        found = [sparse.csr_array((0, network.nodes))]
        for group in alike.values():
            tops = list(np.flatnonzero(binds[:, group].any(axis=1))[:, None])
            tops += {part.tobytes(): part for step in group for part in core_parts.get(step, [])}.values()
            if tops:
                found.append(network._members(tops, saturated[:, group[0]]))
        members = sparse.vstack(found, format="csr")
        limit_kw = np.maximum(network._entering_kw(members)[:, None] - members @ self._base_kw, 0)
        exceeded = np.flatnonzero((members @ extra_kw > limit_kw + TOLERANCE_KW).any(axis=1))
        return Parts(members[exceeded], limit_kw[exceeded])


def _ones(rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=shape)
