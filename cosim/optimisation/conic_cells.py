"""The cells of a plan in which a vehicle is plugged in. In a long view they are few among vehicles × steps."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cosim.interface.cuts import Cuts
from cosim.interface.view import View
from fleets.arrays import first_of_each


@dataclass(frozen=True)
class PluggedCells:
    """Arrays with an entry for each such cell, sorted by row and then by step."""

    cell: np.ndarray  # the position in plan.ravel()
    row: np.ndarray
    step: np.ndarray
    of_slot: np.ndarray  # this one has an entry for each of the view's slots: its position among these cells
    plan_shape: tuple[int, ...]

    def __len__(self) -> int:
        return len(self.cell)

    @property
    def mean_plugged_in(self) -> float:
        """How many vehicles, in the mean step."""
        return len(self) / self.plan_shape[1]

    def sum_in_steps(self) -> sparse.csr_array:
        """Steps × these cells: the matrix that gives the fleet's total."""
        steps = self.plan_shape[1]
        return sparse.csr_array((np.ones(len(self)), (self.step, np.arange(len(self)))), shape=(steps, len(self)))

    def narrowed(self, cuts: Cuts) -> Cuts:
        """The same limits, with a column for each of these cells only. No other cell carries power."""
        entries = cuts.matrix.tocoo()
        position = np.minimum(np.searchsorted(self.cell, entries.col), len(self) - 1)
        counts = (self.cell[position] == entries.col) & (entries.data != 0)
        place = (entries.row[counts], position[counts])
        return Cuts(sparse.csr_array((entries.data[counts], place), shape=(len(cuts), len(self))), cuts.limit_kw)

    def plan(self, power_kw: np.ndarray) -> np.ndarray:
        """Vehicles × steps, from a power for each of these cells."""
        plan = np.zeros(self.plan_shape)
        plan[self.row, self.step] = power_kw
        return plan


def plugged_cells(view: View) -> PluggedCells:
    slots = view.slots
    begins_cell = first_of_each(slots.cell)
    return PluggedCells(
        cell=slots.cell[begins_cell],
        row=slots.row[begins_cell],
        step=slots.step[begins_cell],
        of_slot=np.cumsum(begins_cell) - 1,
        plan_shape=view.max_power_kw.shape,
    )
