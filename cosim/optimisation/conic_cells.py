"""Sums and limits with a column for each open cell. In a long view these are few among vehicles × steps."""

import numpy as np
from scipy import sparse

from cosim.interface.cuts import Cuts
from cosim.interface.view import OpenCells


def step_sums(cells: OpenCells) -> sparse.csr_array:
    """Steps × open cells: the matrix that gives the fleet's total."""
    steps = cells.plan_shape[1]
    return sparse.csr_array((np.ones(len(cells)), (cells.step, np.arange(len(cells)))), shape=(steps, len(cells)))


def on_open_cells(cuts: Cuts, cells: OpenCells) -> Cuts:
    """The same limits without the other cells' columns, which carry no power."""
    entries = cuts.matrix.tocoo()
    position = np.minimum(np.searchsorted(cells.cell, entries.col), len(cells) - 1)
    counts = (cells.cell[position] == entries.col) & (entries.data != 0)
    place = (entries.row[counts], position[counts])
    return Cuts(sparse.csr_array((entries.data[counts], place), shape=(len(cuts), len(cells))), cuts.limit_kw)
