"""How a solved step's loadings and voltages change with one more kW at each node."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from grids.powerflow.circuit import Circuit


@dataclass(frozen=True)
class Tangents:
    """`weights @ extra_kw <= limit_kw`, over nodes. `element` counts the branches, and then the nodes."""

    weights: sparse.csr_array
    limit_kw: np.ndarray
    element: np.ndarray


def gradients(circuit: Circuit, voltage_pu: np.ndarray, rows: sparse.csr_array) -> np.ndarray:
    """The change of each |row @ voltage| for a kW more at each node, rows × nodes, from the load flow's Jacobian."""
    nodes, unit = len(voltage_pu), voltage_pu / np.abs(voltage_pu)
    angles = np.setdiff1d(np.arange(nodes), circuit.sources)
    sizes, admittance = np.setdiff1d(angles, circuit.held_nodes), circuit.admittance
    current, volts = sparse.diags_array(admittance @ voltage_pu), sparse.diags_array(voltage_pu)
    by_angle = (1j * volts @ (current - admittance @ volts).conj()).tocsr()
    by_size = (
        volts @ (admittance @ sparse.diags_array(unit)).conj() + current.conj() @ sparse.diags_array(unit)
    ).tocsr()
    jacobian = sparse.block_array(
        [
            [by_angle[angles][:, angles].real, by_size[angles][:, sizes].real],
            [by_angle[sizes][:, angles].imag, by_size[sizes][:, sizes].imag],
        ]
    )
    along = sparse.diags_array(np.exp(-1j * np.angle(rows @ voltage_pu))) @ rows
    slopes = sparse.hstack([(along @ (1j * volts)).real[:, angles], (along @ sparse.diags_array(unit)).real[:, sizes]])
    factors = splu(jacobian.T.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01, relax=1)
    per_kw = np.zeros(rows.shape)
    per_kw[:, angles] = factors.solve(slopes.toarray().T)[: len(angles)].T / -circuit.base_kva
    return per_kw
