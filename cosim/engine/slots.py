"""Lays stays out on the cells of a plan, which has a row for each vehicle and a column for each step."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cosim.interface.view import Slots
from fleets.arrays import first_of_each, sum_by


@dataclass(frozen=True)
class Layout:
    """The steps that each stay touches, and the most that each vehicle can draw in them."""

    slots: Slots
    cell_kw: np.ndarray  # for each open cell


@dataclass(frozen=True)
class Pieces:
    """Spans of time, cut at the steps. There is an entry for each step that a span touches."""

    span: np.ndarray
    step: np.ndarray
    begin_s: np.ndarray
    end_s: np.ndarray


def cut_at_steps(begin_s: np.ndarray, end_s: np.ndarray, steps: int, step_s: int) -> Pieces:
    """Times count from the start of the first step. What lies outside the steps is left out."""
    begin_s = np.maximum(begin_s, 0)
    end_s = np.minimum(end_s, steps * step_s)
    first_step = begin_s // step_s
    last_step = (end_s - 1) // step_s  # that of its last second
    pieces_per_span = np.where(end_s > begin_s, last_step - first_step + 1, 0)

    span = np.repeat(np.arange(len(begin_s)), pieces_per_span)
    step = _ranges(first_step, pieces_per_span)
    return Pieces(span, step, np.maximum(begin_s[span], step * step_s), np.minimum(end_s[span], (step + 1) * step_s))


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


def _ranges(first: np.ndarray, length: np.ndarray) -> np.ndarray:
    """Ranges of whole numbers, joined end to end. For first [5, 2] and length [3, 2]: [5, 6, 7, 2, 3]."""
    begins_at = np.cumsum(length) - length
    return np.arange(length.sum()) + np.repeat(first - begins_at, length)
