"""A fleet as one store of energy, by the two models of Škugor and Deur, "Dynamic Programming-based Optimization of
Electric Vehicle Fleet Charging". With E the store's level in metered kWh, both read

    E(k+1) = E(k) + charged(k) − drop(k)        0 ≤ E(k) + charged(k) ≤ top(k)

AGGR1, (4) and (6), lumps all vehicles. Its top is constant, and its drop is what they use on the road in step k.

AGGR2, (7) and (8), lumps those that are plugged in. Its top is the sum of their packs, and its drop is what leaves with
departing vehicles less what comes with arriving ones.
"""

from dataclasses import dataclass

import numpy as np

from cosim.interface.view import View
from cosim.optimisation.stay_levels import StayLevels
from fleets.arrays import by_rank, first_of_each, last_of_each, sum_by

_ROUNDING_STEPS = 1e-9  # a time this close to the boundary of a step lies on it


@dataclass(frozen=True)
class LumpedBattery:
    start_kwh: float
    top_kwh: np.ndarray  # for each step
    drop_kwh: np.ndarray  # at the end of each step; negative for a gain


@dataclass(frozen=True)
class _StaySteps:
    """The first and the last step in view that each stay touches."""

    first: np.ndarray
    last: np.ndarray


def lump_all(view: View, levels: StayLevels) -> LumpedBattery:
    """AGGR1. What a vehicle is to have at the end of its last stay drops out then, as if for one more trip."""
    steps = len(view.price)
    stay_steps = _stay_steps(view)
    is_first_stay = first_of_each(view.stopovers.row)
    is_last_stay = last_of_each(view.stopovers.row)

    # Each trip drains the store evenly, from the last step of one stay until the first of the next.
    trip_begins = stay_steps.last
    trip_ends = np.maximum(np.roll(stay_steps.first, -1), trip_begins + 1)
    kwh_per_step = _trip_after_kwh(view, levels) / (trip_ends - trip_begins)
    driven_kwh = _sum_over_spans(trip_begins, trip_ends, kwh_per_step, steps)

    final_kwh = np.maximum(levels.wanted_kwh, levels.idle_kwh)[is_last_stay]
    kept_kwh = sum_by(stay_steps.last[is_last_stay], final_kwh, steps)
    return LumpedBattery(
        start_kwh=float(levels.idle_kwh[is_first_stay].sum()),
        top_kwh=np.full(steps, max(levels.top_kwh[is_first_stay].sum(), 0.0)),
        drop_kwh=driven_kwh + kept_kwh,
    )


def lump_plugged_in(view: View, levels: StayLevels, keep_floor: bool) -> LumpedBattery:
    """AGGR2. Unless `keep_floor`, the energy below the vehicles' floors is part of the store too, as in the paper."""
    stays = view.stopovers
    steps = len(view.price)
    stay_steps = _stay_steps(view)
    floor_kwh = np.zeros(len(stays)) if keep_floor else (view.floor_kwh / view.efficiency)[stays.row]

    # A vehicle leaves with just what is wanted, unless it came with more.
    trip_kwh = _trip_after_kwh(view, levels)
    arrive_kwh = levels.idle_kwh.copy()
    depart_kwh = np.maximum(levels.wanted_kwh, arrive_kwh)
    for stay in by_rank(stays.row)[1:]:  # all second stays, then all third ones, and so on
        arrive_kwh[stay] = depart_kwh[stay - 1] - trip_kwh[stay - 1]
        depart_kwh[stay] = np.maximum(levels.wanted_kwh[stay], arrive_kwh[stay])

    # What comes for a step is a gain at the end of the step before it.
    comes_kwh = sum_by(stay_steps.first, arrive_kwh + floor_kwh, steps + 1)
    leaves_kwh = sum_by(stay_steps.last, depart_kwh + floor_kwh, steps)
    packs_kwh = _sum_over_spans(stay_steps.first, stay_steps.last + 1, levels.top_kwh + floor_kwh, steps)
    return LumpedBattery(
        start_kwh=float(comes_kwh[0]),
        top_kwh=np.maximum(packs_kwh, 0),  # with nobody plugged in, rounding may leave a little below 0
        drop_kwh=leaves_kwh - comes_kwh[1:],
    )


def _stay_steps(view: View) -> _StaySteps:
    last_in_view = len(view.price) - 1
    first = np.floor(view.stopovers.arrive_hours / view.step_hours + _ROUNDING_STEPS)
    last = np.ceil(view.stopovers.depart_hours / view.step_hours - _ROUNDING_STEPS) - 1
    first = np.clip(first, 0, last_in_view).astype(int)
    last = np.clip(last, first, last_in_view).astype(int)
    return _StaySteps(first, last)


def _trip_after_kwh(view: View, levels: StayLevels) -> np.ndarray:
    """What is driven between each stay and the vehicle's next, or 0 after its last."""
    fall_kwh = levels.idle_kwh - np.roll(levels.idle_kwh, -1)
    return np.where(last_of_each(view.stopovers.row), 0, fall_kwh)


def _sum_over_spans(begin: np.ndarray, end: np.ndarray, values: np.ndarray, steps: int) -> np.ndarray:
    """For each step, the sum of the values with `begin` ≤ step < `end`."""
    change = sum_by(begin, values, steps + 1) - sum_by(end, values, steps + 1)
    return np.cumsum(change)[:-1]
