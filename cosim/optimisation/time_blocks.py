"""Cuts a long program into blocks of time, which are solved apart.

Each step of the simplex method takes longer the larger the program is, so a year solved at once takes far more than
twelve months solved apart. Blocks that ignore each other go wrong only near their seams, which `seams` mends.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cosim.interface.cuts import Cuts
from cosim.interface.view import View
from cosim.optimisation.charging_program import ENERGIES_PER_STAY, Program
from fleets.arrays import first_of_each, sum_by
from fleets.units import HOURS_PER_DAY

_BLOCK_HOURS = 28 * HOURS_PER_DAY  # many times a long stay, so that seams are rare
_FEWEST_BLOCKS = 3  # to be worth the trouble


@dataclass(frozen=True)
class TimeBlocks:
    """The block of each part of a view's program. A stay belongs wholly to that of its middle."""

    view: View
    program: Program
    of_step: np.ndarray

    @cached_property
    def of_column(self) -> np.ndarray:
        of_stay = self.of_step[self._middle_step]
        first_slot_of_cell = first_of_each(self.view.open_cells.of_slot)
        of_cell = of_stay[self.view.slots.stay[first_slot_of_cell]]
        of_peak = np.arange(len(self.program.peak_columns))
        return np.concatenate([of_cell, np.tile(of_stay, ENERGIES_PER_STAY), of_peak])

    def of_rows(self, limits: Cuts) -> np.ndarray:
        """For the stays' balances, and then the limits."""
        return self.of_step[self._step_of_rows(limits)]

    def columns_near_seams(self, hours: float) -> np.ndarray:
        """Whether each is a cell within so many hours of a seam, or an energy of a stay with such a cell."""
        slots = self.view.slots
        is_near = self._steps_near_seams(hours)
        stay_is_near = sum_by(slots.stay, is_near[slots.step], self.program.stays) > 0
        stay_is_near |= is_near[self._middle_step]  # it may have no cell
        no_peak = np.zeros(len(self.program.peak_columns), bool)
        return np.concatenate([is_near[self.view.open_cells.step], np.tile(stay_is_near, ENERGIES_PER_STAY), no_peak])

    def rows_near_seams(self, limits: Cuts, hours: float) -> np.ndarray:
        return self._steps_near_seams(hours)[self._step_of_rows(limits)]

    @cached_property
    def _middle_step(self) -> np.ndarray:
        stays = self.view.stopovers
        middle_step = (stays.arrive_hours + stays.depart_hours) / 2 / self.view.step_hours
        return np.clip(middle_step, 0, len(self.of_step) - 1).astype(int)

    def _step_of_rows(self, limits: Cuts) -> np.ndarray:
        """A limit's step is that of its first column. One on a peak alone takes the first step of its period."""
        first_step_of_period = np.searchsorted(self.of_step, np.arange(len(self.program.peak_columns)))
        of_energies = np.tile(self._middle_step, ENERGIES_PER_STAY)
        step_of_column = np.concatenate([self.view.open_cells.step, of_energies, first_step_of_period])
        first_column = np.append(limits.matrix.indices, 0)[limits.matrix.indptr[:-1]]  # any will do for an empty row
        return np.concatenate([self._middle_step, step_of_column[first_column]])

    def _steps_near_seams(self, hours: float) -> np.ndarray:
        reach = round(hours / self.view.step_hours)
        is_near = np.zeros(len(self.of_step), bool)
        for seam in np.flatnonzero(first_of_each(self.of_step))[1:]:
            is_near[max(seam - reach, 0) : seam + reach] = True
        return is_near


def time_blocks(view: View, program: Program) -> TimeBlocks | None:
    """None if the view is too short. A peak ties all steps of its billing period, so those then form the blocks."""
    if view.charges.demand_charge:
        of_step = view.charges.period
    else:
        of_step = (np.arange(len(view.price)) * view.step_hours // _BLOCK_HOURS).astype(int)
    return TimeBlocks(view, program, of_step) if of_step[-1] + 1 >= _FEWEST_BLOCKS else None
