"""Divides a fleet's total power among its vehicles, step by step.

In each step the vehicles are served in three rounds:

1. What each must take now to leave as wanted, even beyond the total, but within a hard limit.
2. What is left of the total, in proportion to need over remaining time, up to each one's need.
3. What is still left, in proportion to room, up to each one's room.

A round gives vehicle i the power min(cap_i, λ·weight_i), with the one λ that uses up what there is. The rule ignores
prices. Škugor and Deur, "Dynamic Programming-based Optimization of Electric Vehicle Fleet Charging", cite theirs from
another paper, so this one is reconstructed.
"""

from dataclasses import dataclass

import numpy as np

from cosim.interface.view import View
from cosim.optimisation.leftover import Leftover
from cosim.optimisation.plans import without_noise
from cosim.optimisation.stay_levels import StayLevels
from fleets.arrays import first_of_each, max_by, sum_by

_LEAST_WEIGHT = 1e-9  # a vehicle of no weight is served last, and not divided by


@dataclass(frozen=True)
class _Present:
    """The vehicles that are plugged in during one step. One that changes plugs within it has two slots."""

    step: int
    rows: np.ndarray  # each vehicle's row of the plan
    slot: np.ndarray  # positions in the view's slots, sorted by vehicle and then by time
    owner: np.ndarray  # for each of those, a position in `rows`


@dataclass(frozen=True)
class _Claims:
    """An entry for each vehicle that is present. No power is more than the vehicle can draw in the step."""

    must_kw: np.ndarray  # with less, full power in the rest of its stay would leave it short
    need_kw: np.ndarray  # brings it to the wanted level at once
    room_kw: np.ndarray  # fills it
    urgency: np.ndarray  # in proportion to its need over its remaining time


def share_out(view: View, levels: StayLevels, total_kw: np.ndarray, hard_limit_kw: np.ndarray) -> np.ndarray:
    """A plan, vehicles × steps, whose sum follows `total_kw` as far as the vehicles' needs and room allow."""
    plan = np.zeros(levels.most_kw.shape)
    later_kwh = _possible_later_kwh(view, levels)
    leftover = Leftover(view)
    above_idle_kwh = np.zeros(len(view.vehicles))  # what each has charged so far, or lost on trips that it ran out on

    for present in _present_by_step(view):
        rows = present.rows
        stay = view.slots.stay[present.slot]
        # A vehicle that ran out on a trip arrives at its floor, not below it.
        first_stay = stay[first_of_each(present.owner)]
        above_idle_kwh[rows] = np.maximum(above_idle_kwh[rows], -levels.idle_kwh[first_stay])
        level_kwh = levels.idle_kwh[stay] + above_idle_kwh[rows][present.owner]

        claims = _claims(view, levels, present, level_kwh, later_kwh[present.slot])
        power_kw = _serve(claims, total_kw[present.step], hard_limit_kw[present.step])
        if leftover:
            power_kw = _within(leftover, present, claims, power_kw)
        plan[rows, present.step] = without_noise(power_kw)
        above_idle_kwh[rows] += power_kw * view.step_hours
    return plan


def _possible_later_kwh(view: View, levels: StayLevels) -> np.ndarray:
    """For each slot, what full power charges in the later slots of its stay."""
    slots = view.slots
    hours = slots.share * view.step_hours
    running_kwh = np.cumsum(levels.most_kw.ravel()[slots.cell] * hours)
    last_slot_of_stay = np.searchsorted(slots.stay, slots.stay, side="right") - 1
    return running_kwh[last_slot_of_stay] - running_kwh


def _present_by_step(view: View) -> list[_Present]:
    slots = view.slots
    by_step = np.argsort(slots.step, kind="stable")
    step_ends = np.cumsum(np.bincount(slots.step, minlength=len(view.price)))
    present = []
    for step, slot in enumerate(np.split(by_step, step_ends[:-1])):
        rows, owner = np.unique(slots.row[slot], return_inverse=True)
        present.append(_Present(step, rows, slot, owner))
    return present


def _claims(view: View, levels: StayLevels, present: _Present, level_kwh: np.ndarray, later_kwh: np.ndarray) -> _Claims:
    """`level_kwh` and `later_kwh` have an entry for each present slot."""
    stay = view.slots.stay[present.slot]
    hours = view.slots.share[present.slot] * view.step_hours
    most_kw = levels.most_kw[present.rows, present.step]

    def as_power(slot_kwh: np.ndarray) -> np.ndarray:
        """A vehicle has one power in a step, so the larger claim of two slots stands."""
        return max_by(present.owner, slot_kwh / hours, groups=len(present.rows))

    need_kwh = levels.wanted_kwh[stay] - level_kwh
    hours_to_departure = view.stopovers.depart_hours[stay] - present.step * view.step_hours
    return _Claims(
        must_kw=np.minimum(as_power(need_kwh - later_kwh), most_kw),
        need_kw=np.minimum(as_power(need_kwh), most_kw),
        room_kw=np.minimum(as_power(levels.top_kwh[stay] - level_kwh), most_kw),
        urgency=as_power(need_kwh / np.maximum(hours_to_departure, view.step_hours)),
    )


def _serve(claims: _Claims, total_kw: float, hard_limit_kw: float) -> np.ndarray:
    """The three rounds of one step."""
    power_kw = _pour(hard_limit_kw, cap_kw=claims.must_kw, weight=claims.must_kw)
    power_kw += _pour(total_kw - power_kw.sum(), np.maximum(claims.need_kw - power_kw, 0), weight=claims.urgency)
    power_kw += _pour(total_kw - power_kw.sum(), np.maximum(claims.room_kw - power_kw, 0), weight=claims.room_kw)
    return power_kw


def _within(leftover: Leftover, present: _Present, claims: _Claims, power_kw: np.ndarray) -> np.ndarray:
    """Cut a step's powers to the limits, the least urgent first, and hand what that frees to others who need it."""
    urgent_first = np.argsort(-claims.urgency, kind="stable")
    must_kw = np.minimum(claims.must_kw, power_kw)
    rounds_kw = np.stack([must_kw, power_kw - must_kw, np.maximum(claims.need_kw - power_kw, 0)])
    owner = np.tile(urgent_first, len(rounds_kw))
    served_kw = leftover.served_kw(present.rows[owner], present.step, rounds_kw[:, urgent_first].ravel())
    served_before_kw = np.cumsum(served_kw) - served_kw
    return sum_by(owner, np.clip(power_kw.sum() - served_before_kw, 0, served_kw), len(power_kw))


def _pour(total_kw: float, cap_kw: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Share out a total in proportion to the weights, each up to its cap."""
    if cap_kw.sum() <= total_kw:
        return cap_kw.copy()
    if total_kw <= 0:
        return np.zeros(len(cap_kw))

    weight = np.maximum(weight, _LEAST_WEIGHT)
    order = np.argsort(cap_kw / weight)  # in which they reach their caps as λ rises
    # Suppose that just the first j are capped, and solve for λ. A wrong j gives too small a λ, so take the largest.
    capped_kw = np.cumsum(cap_kw[order]) - cap_kw[order]
    weight_of_rest = np.cumsum(weight[order][::-1])[::-1]
    kw_per_weight = ((total_kw - capped_kw) / weight_of_rest).max()
    return np.minimum(cap_kw, weight * kw_per_weight)
