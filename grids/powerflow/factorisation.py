"""Sparse LU factors of a grid's matrices."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

# A grid's matrices have a symmetric pattern and a strong diagonal. An ordering for such patterns, with pivots left on
# the diagonal unless they are very small, keeps the factors sparse.
SUPERLU_OPTIONS = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0.01, "relax": 1}


class Factorisation:
    """The admittances among the free nodes, those that are no source, factorised once for many solves.

    With Y split into free nodes f and sources s, the currents I that are injected at the free nodes give

        V_f = Y_ff⁻¹ I + V_0,   where V_0 = −Y_ff⁻¹ Y_fs V_s are the voltages with no load.
    """

    def __init__(self, admittance_pu: sparse.csr_array, sources: np.ndarray, source_pu: np.ndarray) -> None:
        self.free_nodes = np.setdiff1d(np.arange(admittance_pu.shape[0]), sources)
        free_rows = admittance_pu[self.free_nodes]
        transposed = free_rows[:, self.free_nodes].T.tocsc()  # SuperLU's transposed solve is the faster one
        self._factors = splu(transposed, options={"SymmetricMode": True}, **SUPERLU_OPTIONS)
        self.no_load_pu = self._factors.solve(-(free_rows[:, sources] @ source_pu), trans="T")

    def voltages_pu(self, current_pu: np.ndarray) -> np.ndarray:
        """V_f for the currents I."""
        voltage_pu = self._factors.solve(current_pu, trans="T")
        voltage_pu += self.no_load_pu
        return voltage_pu
