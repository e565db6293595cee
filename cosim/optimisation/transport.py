"""Carry supplies to demands through a network, in real numbers, by SciPy's maximum flow.

SciPy takes whole numbers of 32 bits. So the flow is found in passes: each counts in a unit that suits what is still to
be carried, and rounds the capacities down. The next pass carries what the rounding left.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

_MOST_UNITS = 2**30 - 1  # an arc's capacity and that of its reverse must fit in 32 bits together


@dataclass(frozen=True)
class Arcs:
    """No two join the same pair of nodes, in either direction."""

    tail: np.ndarray
    head: np.ndarray
    capacity: np.ndarray


@dataclass(frozen=True)
class Transport:
    """As much as can be carried."""

    flow: np.ndarray  # for each arc
    is_cut_off: np.ndarray | None  # nodes that together have more supply than can leave them; None if all is carried


def transport(arcs: Arcs, supply: np.ndarray, first_capacity: np.ndarray, tolerance: float) -> Transport:
    """Carry each node's supply, which is negative for a demand and sums to zero, to within `tolerance` in all.

    The first pass keeps within `first_capacity`, so an arc carries more only if the rest finds no other way. Nodes with
    lower numbers are served first.
    """
    nodes = len(supply)
    flow, _ = _one_pass(arcs, first_capacity, np.zeros(len(first_capacity)), supply)
    while True:
        left = supply - np.bincount(arcs.tail, flow, nodes) + np.bincount(arcs.head, flow, nodes)
        if left.clip(min=0).sum() <= tolerance:
            return Transport(flow, is_cut_off=None)
        flow, is_reached = _one_pass(arcs, arcs.capacity, flow, left)
        leaves = is_reached[arcs.tail] & ~is_reached[arcs.head]
        if supply[is_reached].sum() - arcs.capacity[leaves].sum() > tolerance / 2:
            return Transport(flow, is_cut_off=is_reached)


def _one_pass(arcs: Arcs, capacity: np.ndarray, flow: np.ndarray, left: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The flow after carrying what is `left` at the nodes, and which nodes the supply that remains can still reach."""
    nodes = len(left)
    source = nodes
    sink = nodes + 1
    node = np.arange(nodes)
    unit = max(np.abs(left).sum() / _MOST_UNITS, np.finfo(float).tiny ** 0.5)

    tail = np.concatenate([arcs.tail, arcs.head, np.full(nodes, source), node])
    head = np.concatenate([arcs.head, arcs.tail, node, np.full(nodes, sink)])
    units = np.clip(np.concatenate([capacity - flow, flow, left, -left]) / unit, 0, _MOST_UNITS).astype(np.int32)
    is_open = units > 0
    ends = (tail[is_open].astype(np.int32), head[is_open].astype(np.int32))
    network = sparse.csr_array((units[is_open], ends), shape=(nodes + 2, nodes + 2))
    carried = maximum_flow(network, source, sink).flow

    is_reached = np.zeros(nodes + 2, bool)
    is_reached[breadth_first_order(network > carried, source, return_predecessors=False)] = True
    return flow + unit * carried[arcs.tail, arcs.head], is_reached[:nodes]
