"""Limits by maximum flow, which knows ratings, but no losses, reactive power or voltage.

Problem: each edge carries up to its capacity either way. Does an extra load x fit on top of a base demand d, which is
negative for generation? Where it does not, find connected sets of nodes C whose limit it breaks:

    Σ x over C  ≤  Σ capacity of the edges that enter C  −  Σ d over C.

Method: those sets are the parts beyond the minimum cut nearest the loads. Radial parts are settled for all steps at
once by one sweep from the leaves (`topology`). Only the meshed core that remains needs a general solver, and only in
steps where a quick trial flow does not already fit (`meshed_core`).

Source: Sundström and Binding, "Planning Electric-Drive Vehicle Charging under Constrained Grid Conditions", section V.
The limit is their (15).
"""

from collections import defaultdict

import numpy as np
from scipy import sparse

from grids.limits.forms import Parts
from grids.limits.meshed_core import MeshedCore
from grids.limits.topology import ones_at, peel

_TOLERANCE_KW = 1e-5  # a plan that sits on a limit, up to a solver's rounding, does not break it
_ENTRIES_AT_ONCE = 1_400_000  # nodes × steps in one sweep; a city's whole day would take much memory


class FlowNetwork:
    """A connected graph whose edges carry power either way, fed at `sources` with up to `source_kw` each.

    `edge_nodes` is edges × 2. Inside, one more node, the root, feeds all sources.
    """

    def __init__(
        self, nodes: int, edge_nodes: np.ndarray, edge_kw: np.ndarray, sources: np.ndarray, source_kw: np.ndarray
    ) -> None:
        self.nodes = nodes
        capacity_kw = _capacity_matrix(nodes, edge_nodes, edge_kw, sources, source_kw)
        self.tree = peel(capacity_kw)
        self.core = MeshedCore(self.tree.core_nodes, capacity_kw)

        is_forward = capacity_kw.row < capacity_kw.col  # the matrix holds each edge in both directions
        self._edge_kw = capacity_kw.data[is_forward]
        self._incidence = _incidence(capacity_kw.row[is_forward], capacity_kw.col[is_forward], nodes)

    def max_flow_kw(self, demand_kw: np.ndarray) -> float:
        """How much of one step's positive demand can be served. Negative demand is generation that may be used."""
        feed_kw = self.tree.feed_kw
        asked_kw = self.tree.sweep(demand_kw[:, None], import_limit_kw=feed_kw[:, None]).ravel()
        unserved_kw = np.maximum(asked_kw - feed_kw, 0).sum()
        unserved_kw += self.core.minimum_cut(asked_kw[self.core.nodes]).unserved_kw.sum()
        return float(np.maximum(demand_kw, 0).sum() - unserved_kw)

    def members(self, tops: list[np.ndarray], exports_fully: np.ndarray) -> sparse.csr_array:
        """Parts × nodes: each group of top nodes, with all that hangs below it.

        A subtree whose own top `exports_fully` is left out. More load in it would only use up a surplus that its edge
        cannot pass on anyway.
        """
        top = np.concatenate(tops)
        part_of_top = np.repeat(np.arange(len(tops)), [len(group) for group in tops])
        which_top, node = self.tree.subtree[top].tocoo().coords
        if exports_fully.any():
            full_edges_above = exports_fully.astype(float) @ self.tree.subtree
            none_between = full_edges_above[node] == full_edges_above[top[which_top]]
            which_top = which_top[none_between]
            node = node[none_between]
        return ones_at(part_of_top[which_top], node, shape=(len(tops), self.nodes))

    def entering_kw(self, members: sparse.csr_array) -> np.ndarray:
        """For each part, the capacity of the edges that have one end in it."""
        crossing = members @ self._incidence  # the +1 and the −1 of an edge inside the part cancel
        crossing.eliminate_zeros()  # or 0 times an infinite capacity would give NaN
        return abs(crossing) @ self._edge_kw


class Congestion:
    """Finds where extra load does not fit on top of a base demand (nodes × steps, generation negative).

    Where the base demand alone is too much, the limit is 0. `overloaded_nodes` marks where that happens.
    """

    def __init__(self, network: FlowNetwork, base_kw: np.ndarray) -> None:
        self._network = network
        self._base_kw = np.asarray(base_kw, float)  # shared with the caller, so never written to
        feed_kw = network.tree.feed_kw
        no_limit_kw = np.full((network.nodes + 1, 1), np.inf)
        asked_kw = network.tree.sweep(base_kw, no_limit_kw)

        # An edge of a tree that the base demand overloads goes on carrying that much, but no more.
        most_asked_kw = asked_kw.max(axis=1)
        self._import_limit_kw = np.broadcast_to(feed_kw[:, None], asked_kw.shape)  # takes no memory
        if (most_asked_kw > feed_kw).any():
            self._import_limit_kw = np.maximum(asked_kw, self._import_limit_kw)
        is_overloaded = most_asked_kw > feed_kw + _TOLERANCE_KW
        self.overloaded_nodes: np.ndarray = is_overloaded[:-1]  # without the root
        self._shed_unserved_base(asked_kw[network.core.nodes])

    def cuts(self, extra_kw: np.ndarray) -> Parts:
        """The parts that `extra_kw`, nodes × steps, overloads in some step, each with its limit for every step.

        They are the parts beyond each step's minimum cut, and the radial bottlenecks nested inside those.
        """
        members = self._bottlenecks(extra_kw)
        room_kw = self._network.entering_kw(members)[:, None] - members @ self._base_kw
        limit_kw = np.maximum(room_kw, 0, out=room_kw)
        is_exceeded = members @ extra_kw > limit_kw + _TOLERANCE_KW
        exceeded = np.flatnonzero(is_exceeded.any(axis=1))
        return Parts(members[exceeded], limit_kw[exceeded])

    def _shed_unserved_base(self, core_kw: np.ndarray) -> None:
        """Drop the base demand that the core cannot serve, so that it does not block charging elsewhere in the mesh."""
        core = self._network.core
        nodes = core.nodes[:-1]  # without the root
        doubtful_steps = core.doubtful_steps(core_kw)
        if len(doubtful_steps):
            self._base_kw = self._base_kw.copy()
        for step in doubtful_steps:
            unserved_kw = core.minimum_cut(core_kw[:, step]).unserved_kw[:-1]
            self._base_kw[nodes, step] -= unserved_kw
            self.overloaded_nodes[nodes] |= unserved_kw > 0

    def _bottlenecks(self, extra_kw: np.ndarray) -> sparse.csr_array:
        """The members of the parts that are not served in full. Only the steps with extra load are looked at."""
        network = self._network
        loaded_steps = np.flatnonzero(extra_kw.any(axis=0))
        asks_too_much = np.zeros((network.nodes + 1, len(loaded_steps)), bool)
        exports_fully = asks_too_much.copy()
        core_kw = np.zeros((len(network.core.nodes), len(loaded_steps)))
        steps_at_once = max(_ENTRIES_AT_ONCE // network.nodes, 1)
        for first in range(0, len(loaded_steps), steps_at_once):
            chunk = slice(first, first + steps_at_once)
            steps = loaded_steps[chunk]
            import_limit_kw = self._import_limit_kw[:, steps]
            asked_kw = network.tree.sweep(self._base_kw[:, steps] + extra_kw[:, steps], import_limit_kw)
            asks_too_much[:, chunk] = asked_kw > import_limit_kw + _TOLERANCE_KW
            exports_fully[:, chunk] = asked_kw <= -network.tree.feed_kw[:, None]
            core_kw[:, chunk] = asked_kw[network.core.nodes]
        core_parts = self._core_parts(core_kw)

        members = [sparse.csr_array((0, network.nodes))]
        for columns in _groups_of_equal_columns(exports_fully):  # steps that share these share their parts' shapes
            tree_tops = np.flatnonzero(asks_too_much[:, columns].any(axis=1))
            tops = list(tree_tops.reshape(-1, 1))  # each is a group of one node
            tops += _distinct([part for column in columns for part in core_parts.get(column, [])])
            if tops:
                members.append(network.members(tops, exports_fully[:, columns[0]]))
        return sparse.vstack(members, format="csr")

    def _core_parts(self, core_kw: np.ndarray) -> dict[int, list[np.ndarray]]:
        """The core's parts beyond the minimum cut, for those columns of the demand that may have any."""
        core = self._network.core
        return {column: core.minimum_cut(core_kw[:, column]).parts for column in core.doubtful_steps(core_kw)}


def _capacity_matrix(
    nodes: int, edge_nodes: np.ndarray, edge_kw: np.ndarray, sources: np.ndarray, source_kw: np.ndarray
) -> sparse.coo_array:
    """The capacity between each two nodes, the root last. Parallel edges add up, and loops on one node are dropped."""
    root = nodes
    joins_two = edge_nodes[:, 0] != edge_nodes[:, 1]
    tails = np.concatenate([edge_nodes[joins_two, 0], sources])
    heads = np.concatenate([edge_nodes[joins_two, 1], np.full(len(sources), root)])
    capacity_kw = np.concatenate([edge_kw[joins_two], source_kw]).astype(float)
    one_way = sparse.csr_array((capacity_kw, (tails, heads)), shape=(nodes + 1, nodes + 1))
    return (one_way + one_way.T).tocoo()


def _incidence(tails: np.ndarray, heads: np.ndarray, nodes: int) -> sparse.csr_array:
    """Nodes × edges: +1 at an edge's tail, and −1 at its head. The root, which is in no part, has no row."""
    edge = np.arange(len(tails))
    shape = (nodes + 1, len(edge))
    with_root = ones_at(tails, edge, shape) - ones_at(heads, edge, shape)
    return with_root[:-1]


def _groups_of_equal_columns(flags: np.ndarray) -> list[list[int]]:
    """The columns of a boolean matrix, grouped by their content, in the order of each group's first."""
    groups = defaultdict(list)
    for column, bits in enumerate(np.packbits(flags, axis=0).T):
        groups[bits.tobytes()].append(column)
    return list(groups.values())


def _distinct(arrays: list[np.ndarray]) -> list[np.ndarray]:
    by_content = {array.tobytes(): array for array in arrays}
    return list(by_content.values())
