"""Lays stays out on the cells of a plan, which has a row for each vehicle and a column for each step."""

from dataclasses import dataclass

import numpy as np

from cosim.interface.view import Slots
from fleets.arrays import sum_by


@dataclass(frozen=True)
class Layout:
    """The steps that each stay touches, and the most that each vehicle can draw in each step."""

    slots: Slots
    max_power_kw: np.ndarray  # vehicles × steps


def lay_out(
    row: np.ndarray,
    arrive_s: np.ndarray,
    depart_s: np.ndarray,
    rating_kw: np.ndarray,
    *,
    vehicles: int,
    steps: int,
    step_s: int,
) -> Layout:
    """The arrays have an entry for each stay. Times count from the start of the plan's first step."""
    begin_s = np.maximum(arrive_s, 0)
    end_s = np.minimum(depart_s, steps * step_s)
    first_step = begin_s // step_s
    last_step = (end_s - 1) // step_s  # that of its last second
    slots_per_stay = np.where(end_s > begin_s, last_step - first_step + 1, 0)

    # From here on, arrays have an entry for each slot.
    stay = np.repeat(np.arange(len(row)), slots_per_stay)
    step = _ranges(first_step, slots_per_stay)
    slot_row = row[stay]
    cell = slot_row * steps + step
    plugged_s = np.minimum(end_s[stay], (step + 1) * step_s) - np.maximum(begin_s[stay], step * step_s)
    slot_kw = rating_kw[stay] * (plugged_s / step_s)

    cell_kw = sum_by(cell, slot_kw, vehicles * steps)
    slots = Slots(stay=stay, row=slot_row, step=step, cell=cell, share=slot_kw / cell_kw[cell])
    return Layout(slots, max_power_kw=cell_kw.reshape(vehicles, steps))


def _ranges(first: np.ndarray, length: np.ndarray) -> np.ndarray:
    """Ranges of whole numbers, joined end to end. For first [5, 2] and length [3, 2]: [5, 6, 7, 2, 3]."""
    begins_at = np.cumsum(length) - length
    return np.arange(length.sum()) + np.repeat(first - begins_at, length)
