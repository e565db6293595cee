"""Minimum cuts in the meshed core of a grid: the part of `maxflow`'s problem that one sweep cannot settle.

A general solver for maximum flow is slow, so a trial flow comes first. It spreads the demand over the edges as a
current would over conductances w, by L p = demand and flow = w (p_i − p_j), where L is the graph's Laplacian. A step in
which that flow fits needs no cut.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

_UNLIMITED_CONDUCTANCE = 1000  # for an edge with no limit, as a multiple of the largest finite capacity
_TOTAL_DEMAND_UNITS = 2**29  # scipy's solver takes 32-bit integers, so kW are scaled to make the demand this many
_AMPLE = 1.001  # times the total demand: a capacity that can never bind, and still fits those integers


@dataclass(frozen=True)
class CoreCut:
    """The minimum cut nearest the loads, in one step."""

    parts: list[np.ndarray]  # the nodes of each connected part beyond it
    unserved_kw: np.ndarray  # for each node of the core


class MeshedCore:
    """Demands have a row for each of `nodes`, the last of which is the root. Negative demand is generation."""

    def __init__(self, nodes: np.ndarray, capacity_kw: sparse.coo_array) -> None:
        """`capacity_kw` is the symmetric matrix of the whole graph."""
        self.nodes = nodes
        self._edges = capacity_kw.tocsr()[nodes][:, nodes].tocoo()  # each edge once in either direction
        self._is_root_alone = len(nodes) == 1
        if self._is_root_alone:
            return
        edge_kw = self._edges.data
        largest_kw = edge_kw[np.isfinite(edge_kw)].max(initial=1.0)
        self._conductance = np.minimum(edge_kw, _UNLIMITED_CONDUCTANCE * largest_kw)
        graph = self._edges.copy()
        graph.data = self._conductance
        laplacian = sparse.csc_array(csgraph.laplacian(graph))
        self._laplacian_factors = splu(laplacian[:-1, :-1])  # the root's potential is fixed at 0

    def doubtful_steps(self, demand_kw: np.ndarray) -> np.ndarray:
        """The steps, or columns of the demand, in which the trial flow exceeds some edge."""
        if self._is_root_alone:
            return np.zeros(0, int)
        at_root = np.zeros(demand_kw.shape[1])
        potential = np.vstack([self._laplacian_factors.solve(demand_kw[:-1]), at_root])
        flow_kw = self._conductance[:, None] * (potential[self._edges.row] - potential[self._edges.col])
        is_exceeded = flow_kw > self._edges.data[:, None]
        return np.flatnonzero(is_exceeded.any(axis=0))

    def minimum_cut(self, demand_kw: np.ndarray) -> CoreCut:
        """The cut for one step's demand. It has no parts if all is served."""
        root = len(self.nodes) - 1
        sink = root + 1
        demand_kw = demand_kw[:root]  # what hangs on the root itself does not pass through the core
        total_kw = demand_kw[demand_kw > 0].sum()
        if total_kw == 0:
            return CoreCut(parts=[], unserved_kw=np.zeros(len(self.nodes)))

        units_per_kw = _TOTAL_DEMAND_UNITS / total_kw
        graph = self._integer_graph(demand_kw, _AMPLE * total_kw, units_per_kw)
        spare = graph - csgraph.maximum_flow(graph, root, sink).flow
        spare.eliminate_zeros()

        # Beyond the cut nearest the loads lie the nodes from which spare capacity still leads to the sink.
        reach_sink = csgraph.breadth_first_order(spare.T, sink, return_predecessors=False)
        beyond_cut = np.sort(reach_sink[reach_sink != sink])
        unserved_units = spare[:sink, [sink]].toarray().ravel()
        return CoreCut(self._connected_parts(beyond_cut), unserved_kw=unserved_units / units_per_kw)

    def _integer_graph(self, demand_kw: np.ndarray, ample_kw: float, units_per_kw: float) -> sparse.csr_array:
        """The core's edges, one from the root to each generator, and one from each load to a sink after the root.

        Supply is rounded up and demand down, so that rounding alone never makes a cut.
        """
        root = len(self.nodes) - 1
        sink = root + 1
        generators = np.flatnonzero(demand_kw < 0)
        loads = np.flatnonzero(demand_kw > 0)
        supply_kw = np.minimum(np.concatenate([self._edges.data, -demand_kw[generators]]), ample_kw)
        supply_units = np.ceil(supply_kw * units_per_kw)
        demand_units = np.floor(demand_kw[loads] * units_per_kw)

        units = np.concatenate([supply_units, demand_units]).astype(np.int32)
        tails = np.concatenate([self._edges.row, np.full(len(generators), root), loads]).astype(np.int32)
        heads = np.concatenate([self._edges.col, generators, np.full(len(loads), sink)]).astype(np.int32)
        return sparse.csr_array((units, (tails, heads)), shape=(sink + 1, sink + 1))

    def _connected_parts(self, positions: np.ndarray) -> list[np.ndarray]:
        """Split some of the core's nodes, given by their positions in `nodes`, into connected sets of nodes."""
        edges_among = self._edges.tocsr()[positions][:, positions]
        parts, part_of = csgraph.connected_components(edges_among, directed=False)
        return [self.nodes[positions[part_of == part]] for part in range(parts)]
