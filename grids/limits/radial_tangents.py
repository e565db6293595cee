"""Tangents in the radial parts of a large grid. They need no Jacobian, and touch only the loads nearby.

Each method returns weights and limits for the violations that those loads can relieve, and which these are.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from grids.limits.maxflow import FlowNetwork
from grids.powerflow.circuit import Circuit

_OWN_DROP = 1.06  # a load's effect is about this much larger than its first order, through losses and lower voltage
_NEARBY = 0.15  # the loads that share at least this much of a bus's resistance to the meshed core
_SETTLED_PU = 1e-3
Answer = tuple[sparse.csr_array, np.ndarray, np.ndarray]


class Radial:
    def __init__(self, circuit: Circuit, network: FlowNetwork) -> None:
        self._circuit, self._network = circuit, network

    def currents(
        self, voltage_pu: np.ndarray, current: np.ndarray, end: np.ndarray, extra_kw: np.ndarray, excess: np.ndarray
    ) -> Answer:
        """The slope of a branch that feeds a tree follows from its own voltage and power factor."""
        circuit, network = self._circuit, self._network
        edge, side = circuit.end_edge[end], circuit.end_side[end]
        here, there = circuit.edge_nodes[edge, side], circuit.edge_nodes[edge, 1 - side]
        child = np.where(network._parent[there] == here, there, here)
        feeds_alone = (network._parent[child] == here + there - child) & (
            network._feed_kw[child] == circuit.edge_kw[edge]
        )
        inwards = np.cos(np.angle(voltage_pu[here] / current)) * np.where(child == there, 1, -1)
        percent_per_kw = _OWN_DROP * 100 * np.maximum(inwards, 0.1) / (circuit.edge_kw[edge] * np.abs(voltage_pu[here]))
        below = network._subtree[child]
        own_kw = below @ extra_kw
        done = feeds_alone & (inwards > 0.1) & (own_kw > 1e-6)
        return below[np.flatnonzero(done)], (own_kw - excess / percent_per_kw)[done], done

    def voltages(
        self, voltage_pu: np.ndarray, node: np.ndarray, extra_kw: np.ndarray, excess_pu: np.ndarray, drop_pu: np.ndarray
    ) -> Answer:
        """A load lowers a bus's voltage by the resistance that their paths share. `drop_pu` is that of all loads."""
        if not len(node):
            return sparse.csr_array((0, len(extra_kw))), np.zeros(0), np.zeros(0, bool)
        paths, own_pu, to_core_pu = self._paths
        row, above = paths[node].tocoo().coords
        whole_pu, parent = np.maximum(to_core_pu[node], 1e-12), self._network._parent[above]
        near = to_core_pu[above] >= _NEARBY * whole_pu[row]
        is_top = np.append(to_core_pu, 0)[parent] < _NEARBY * whole_pu[row]
        shares = np.where(is_top, to_core_pu[above], own_pu[above]) / whole_pu[row]
        edges = sparse.csr_array((shares[near], (row[near], above[near])), (len(node), len(extra_kw)))
        weights = edges @ self._network._subtree[:-1]
        pu_per_kw = _OWN_DROP * whole_pu / (self._circuit.base_kva * np.abs(voltage_pu[node]) ** 2)
        own_kw, excess_kw = weights @ extra_kw, excess_pu / pu_per_kw
        # Loads further up also give way to their own limits, so a large excess is only partly asked of those nearby.
        part = np.clip(own_kw * pu_per_kw / drop_pu, 0.5, 1)
        relief_kw = np.where(excess_pu > _SETTLED_PU, part * np.minimum(excess_kw, own_kw), excess_kw)
        done = own_kw > np.maximum(0.1 * excess_kw, 1e-6)
        return weights[np.flatnonzero(done)], (own_kw - relief_kw)[done], done

    @cached_property
    def _paths(self) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
        """Each node's ancestors, itself included; the resistance to its parent; and to the core."""
        admittance, nodes = self._circuit.admittance, self._network.nodes
        parent, paths = self._network._parent[:-1], self._network._subtree[:-1].T.tocsr()
        child, own_pu = np.flatnonzero((parent >= 0) & (parent < nodes)), np.zeros(nodes)
        both_ways = admittance[child, parent[child]] * admittance[parent[child], child]  # cancels a phase shift
        own_pu[child] = np.abs((both_ways**-0.5).real)
        return paths, own_pu, paths @ own_pu
