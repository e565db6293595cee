"""What a plan means for each of its open cells, as far as rounding it to currents must know.

Energy is counted in kW·steps, metered as for charging, from now until the end of a cell. So a kW in a cell adds 1, and
a kW given back takes off what it takes to put it back.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cosim.interface.view import Currents, View
from cosim.optimisation.due_energy import due_energy
from cosim.optimisation.taper import tapered_cell_kw
from fleets.arrays import cumulative_by, first_of_each, last_of_each, max_by, sum_by
from fleets.currents import TOLERANCE_KW, Ladder


@dataclass(frozen=True)
class PlanCourse:
    """Arrays with an entry for each open cell in the plan's steps. Amounts with no unit are kW·steps."""

    row: np.ndarray
    step: np.ndarray
    stay: np.ndarray  # the later one, where a cell has two

    # As means over the step, in the cell's direction:
    sign: np.ndarray  # −1 where the plan discharges
    planned_kw: np.ndarray
    min_kw: np.ndarray
    step_kw: np.ndarray
    top_kw: np.ndarray
    useful_kw: np.ndarray  # the battery is not sure to take more

    worth: np.ndarray  # what a kW adds to the course
    before: np.ndarray  # the plan's course when the cell begins
    due: np.ndarray  # with less at its end, the stay's goal is lost
    goal: np.ndarray  # the part of what the plan has charged by the stay's end that is needed
    most: np.ndarray  # how far the cell may take the vehicle on power that others leave
    room: np.ndarray
    is_room_known: np.ndarray
    need_steps: np.ndarray  # how long the stay's whole need takes at full power, less the steps until it ends

    @property
    def ladder(self) -> Ladder:
        return Ladder(self.min_kw, self.step_kw, self.top_kw)


def plan_course(view: View, currents: Currents, cell_kw: np.ndarray, steps: int) -> PlanCourse:
    """For a plan of `steps` columns, with `cell_kw` in each of the view's open cells. Sorted by row and step."""
    cells = view.open_cells
    stays = view.stopovers
    last_slot = last_of_each(cells.of_slot)
    rated_kw = cells.read(view.max_power_kw)
    whole_ladder = _ladder(view, currents, rated_kw, discharges=cell_kw < 0)

    kept = np.flatnonzero(cells.step < steps)
    row = cells.row[kept]
    step = cells.step[kept]
    stay = view.slots.stay[last_slot][kept]
    has_two_stays = view.slots.share[last_slot][kept] < 1
    ladder = whole_ladder[kept]
    discharges = cell_kw[kept] < 0
    room = stays.room_kwh[stay] / view.step_hours
    need = stays.need_kwh[stay] / view.step_hours

    worth = np.ones(len(kept))
    worth[discharges] = -1 / (view.efficiency * view.discharge_efficiency)[row[discharges]]
    planned_kw = np.minimum(np.abs(cell_kw[kept]), ladder.top_kw)
    if steps > 1:
        is_short_of_full = _course(row, worth * planned_kw, room) < room - TOLERANCE_KW
        may_move = ~discharges & ~has_two_stays & is_short_of_full
        planned_kw = _with_whole_remainders(stay, planned_kw, ladder.min_kw, may_move)
    course = _course(row, worth * planned_kw, room)
    at_stay_end = course[np.searchsorted(stay, stay, side="right") - 1]
    goal = np.minimum(at_stay_end, _needed(view, steps, stay, at_stay_end))

    accepted_kw = rated_kw * np.minimum(view.accepted_kw / view.rating_kw, 1)[cells.row]
    useful_kw = np.maximum(planned_kw, np.minimum(accepted_kw, tapered_cell_kw(view))[kept])
    charges = (planned_kw > TOLERANCE_KW) & ~discharges
    could_add = np.where(charges, useful_kw, 0)
    could_add_later = sum_by(stay, could_add, len(stays))[stay] - cumulative_by(stay, could_add)
    due = np.where(has_two_stays, course, np.minimum(course, goal - could_add_later))

    dearest_price = np.full(len(stays), -np.inf)
    np.maximum.at(dearest_price, stay[charges], view.price[step[charges]])
    takes_more = ~discharges & ((view.price[step] <= dearest_price[stay]) | (at_stay_end < need - TOLERANCE_KW))
    takes_all = (view.accepted_kw >= view.rating_kw)[row] | (step == 0)  # or it may have more room left than planned
    return PlanCourse(
        row=row,
        step=step,
        stay=stay,
        sign=np.sign(worth),
        planned_kw=planned_kw,
        min_kw=ladder.min_kw,
        step_kw=ladder.step_kw,
        top_kw=ladder.top_kw,
        useful_kw=useful_kw,
        worth=worth,
        before=np.where(first_of_each(row), 0, np.roll(course, 1)),
        due=np.where(charges, due, -np.inf),
        goal=goal,
        most=np.where(takes_more, np.maximum(at_stay_end, need), -np.inf),
        room=room,
        is_room_known=currents.is_room_known[stay] & takes_all & ~has_two_stays & ~discharges & (view.curves is None),
        need_steps=need / stays.power_kw[stay] - stays.depart_hours[stay] / view.step_hours,
    )


def _ladder(view: View, currents: Currents, rated_kw: np.ndarray, discharges: np.ndarray) -> Ladder:
    """The rungs of each open cell, as means over its step.

    Two stays in a cell get the same share of their ratings. If their chargers differ, only all or nothing suits both.
    """
    cells = view.open_cells
    stay = view.slots.stay
    rating_kw = view.stopovers.power_kw[stay]
    discharge_kw = np.minimum(view.discharge_kw[view.slots.row], rating_kw)
    top_kw = np.where(discharges[cells.of_slot], discharge_kw, rating_kw)
    shares = np.array([currents.min_kw[stay], currents.step_kw[stay], top_kw]) / rating_kw

    of_first_slot = shares[:, first_of_each(cells.of_slot)]
    min_kw, step_kw, top_kw = of_first_slot * rated_kw
    if len(stay) > len(cells):
        differs = (shares != of_first_slot[:, cells.of_slot]).any(axis=0)
        is_mixed = sum_by(cells.of_slot, differs, len(cells)) > 0
        min_kw = np.where(is_mixed, rated_kw, min_kw)
        top_kw = np.where(is_mixed & discharges, 0, top_kw)
    return Ladder(min_kw, step_kw, top_kw)


def _course(row: np.ndarray, added: np.ndarray, room: np.ndarray) -> np.ndarray:
    """The running sum for each vehicle, without what a full battery refuses."""
    asked = cumulative_by(row, added)
    refused = np.maximum(asked - room, 0)
    if refused.max(initial=0) <= TOLERANCE_KW:
        return asked
    return asked - pd.Series(refused).groupby(row).cummax().to_numpy()


def _with_whole_remainders(
    stay: np.ndarray, planned_kw: np.ndarray, min_kw: np.ndarray, may_move: np.ndarray
) -> np.ndarray:
    """Fill a stay's last cell up to the minimum from the one before it, so that rounding up buys no extra energy."""
    used = np.flatnonzero(planned_kw > TOLERANCE_KW)
    ends = np.flatnonzero(last_of_each(stay[used]) & ~first_of_each(stay[used]))
    last = used[ends]
    earlier = used[ends - 1]
    lacking_kw = np.maximum(min_kw[last] - planned_kw[last], 0)
    can_spare = may_move[last] & may_move[earlier] & (planned_kw[earlier] - lacking_kw >= min_kw[earlier])
    moved_kw = np.where(can_spare, lacking_kw, 0)
    planned_kw = planned_kw.copy()
    planned_kw[last] += moved_kw
    planned_kw[earlier] -= moved_kw
    return planned_kw


def _needed(view: View, steps: int, stay: np.ndarray, planned: np.ndarray) -> np.ndarray:
    """For each cell, the most that its stay is held to within the plan, which gives it `planned`.

    A stay that ends may be charging for later ones. One that goes on owes what cannot wait for the next plan, or all of
    its need if this plan meets that.
    """
    stays = view.stopovers
    vehicles = len(view.vehicles)
    of_vehicle_kwh = np.maximum(max_by(stays.row, stays.need_kwh, vehicles), view.reserve_kwh)
    within_plan = replace(view, price=view.price[:steps], reserve_kwh=np.zeros(vehicles))
    pressing_kwh = due_energy(within_plan).wanted_kwh[stay]
    need_kwh = stays.need_kwh[stay]
    is_met = (planned + TOLERANCE_KW) * view.step_hours >= need_kwh
    ends = stays.depart_hours[stay] <= steps * view.step_hours
    return np.where(ends, of_vehicle_kwh[stays.row[stay]], np.where(is_met, need_kwh, pressing_kwh)) / view.step_hours
