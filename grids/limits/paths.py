"""Each node's way up its tree to the meshed core, and the resistance along it."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from grids.limits.topology import NO_PARENT, PeeledTree
from grids.powerflow.circuit import Circuit


@dataclass(frozen=True)
class Paths:
    ancestors: sparse.csr_array  # nodes × nodes: 1 for each node on the way, itself included
    to_parent_pu: np.ndarray  # resistances
    to_core_pu: np.ndarray


def paths_to_core(circuit: Circuit, tree: PeeledTree) -> Paths:
    root = circuit.nodes
    parent = tree.parent[:root]
    child = np.flatnonzero((parent != NO_PARENT) & (parent != root))

    to_parent_pu = np.zeros(circuit.nodes)
    if len(child):
        # The product of the admittances in both directions is 1 / impedance², with any phase shift cancelled.
        both_ways = circuit.admittance_pu[child, parent[child]] * circuit.admittance_pu[parent[child], child]
        to_parent_pu[child] = np.abs((both_ways**-0.5).real)

    ancestors = tree.subtree[:root].T.tocsr()
    return Paths(ancestors, to_parent_pu, to_core_pu=ancestors @ to_parent_pu)
