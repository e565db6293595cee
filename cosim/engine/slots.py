"""Lays stays out on the cells of a plan, which has a row for each vehicle and a column for each step."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cosim.interface.view import Slots
from fleets.arrays import first_of_each, sum_by
from fleets.spans import cut_at_steps


@dataclass(frozen=True)
class Layout:
    """The steps that each stay touches, and the most that each vehicle can draw in them."""

    slots: Slots
    cell_kw: np.ndarray  # for each open cell


def lay_out(
    row: np.ndarray, arrive_s: np.ndarray, depart_s: np.ndarray, rating_kw: np.ndarray, *, steps: int, step_s: int
) -> Layout:
    """The arrays have an entry for each stay. Times count from the start of the plan's first step."""
    pieces = cut_at_steps(arrive_s, depart_s, steps, step_s)
    stay = pieces.span
    slot_row = row[stay]
    cell = slot_row * steps + pieces.step
    slot_kw = rating_kw[stay] * ((pieces.end_s - pieces.begin_s) / step_s)

    opens_a_cell = first_of_each(cell)
    open_cell = np.cumsum(opens_a_cell) - 1
    cell_kw = sum_by(open_cell, slot_kw, int(opens_a_cell.sum()))
    small = sparse.get_index_dtype(maxval=max(len(row), (int(row.max(initial=0)) + 1) * steps))
    stay, slot_row, step, cell = (by_slot.astype(small) for by_slot in (stay, slot_row, pieces.step, cell))
    return Layout(Slots(stay, slot_row, step, cell, share=slot_kw / cell_kw[open_cell]), cell_kw)
