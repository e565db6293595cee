"""Turns what is believed into the view that a controller is shown."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from cosim.controller import Slots, Stays, View
from cosim.errors import Report
from cosim.foresight import Outlook
from cosim.operator import GridOperator
from cosim.scenario import Scenario
from fleets import Fleet, by_rank

if TYPE_CHECKING:
    from grids import Grid


def build_view(
    scenario: Scenario,
    window: slice,
    outlook: Outlook,
    grid: Grid | None,
    energy_kwh: np.ndarray,
    report: Report,
) -> tuple[View, np.ndarray]:
    """The view, and for each of its rows the vehicle's position in the fleet."""
    clock, fleet, steps = scenario.clock, scenario.fleet, window.stop - window.start
    now_s, until_s = window.start * clock.step_s, window.stop * clock.step_s
    # On course means back at its final level by the time of day at which the run will end.
    due_s = until_s - (until_s - clock.steps * clock.step_s) % 86_400
    need_kwh, room_kwh, course_kwh = _energies(fleet, outlook, energy_kwh, now_s, until_s, due_s)

    plugged = np.flatnonzero(fleet.stopovers.power_kw[outlook.stay] > 0)
    stay = outlook.stay[plugged]
    vehicle, row = np.unique(fleet.stopovers.vehicle[stay], return_inverse=True)
    arrive_s, depart_s = outlook.arrive_s[plugged] - now_s, outlook.depart_s[plugged] - now_s
    power_kw, bus, time = fleet.stopovers.power_kw[stay], fleet.stopovers.bus[stay], clock.times[window.start]
    slots, max_power_kw = _lay_out(row, arrive_s, depart_s, power_kw, (len(vehicle), steps), clock.step_s)

    reserve_kwh = np.zeros(len(vehicle))
    if window.stop < clock.steps:
        np.maximum.at(reserve_kwh, row, np.where(np.diff(row, append=-1) != 0, course_kwh[plugged], 0))
    efficiency, accepted_kw = fleet.guarantee
    view = View(
        time=time,
        step_hours=clock.step_hours,
        reaches_end=window.stop == clock.steps,
        vehicles=fleet.vehicles.id[vehicle],
        max_power_kw=max_power_kw,
        energy_kwh=energy_kwh[vehicle],
        efficiency=efficiency[vehicle],
        accepted_kw=accepted_kw[vehicle],
        reserve_kwh=reserve_kwh,
        stopovers=Stays(
            row, bus, arrive_s / 3600, depart_s / 3600, power_kw, need_kwh[plugged], room_kwh[plugged], time
        ),
        price=scenario.price[window].copy(),
        site_limit_kw=scenario.site_limit_kw[window].copy(),
        base_load_kw=np.zeros(steps) if grid is None else grid.base_load_kw[window].copy(),
        generation_kw=np.zeros(steps) if grid is None else grid.generation_kw[window].copy(),
        grid=None if grid is None else GridOperator(grid, window.start, slots, bus, max_power_kw, report),
        report=report,
        _slots=slots,
    )
    return view, vehicle


def _energies(
    fleet: Fleet, outlook: Outlook, energy_kwh: np.ndarray, now_s: int, until_s: int, due_s: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Metered kWh from now to the end of each stay: the least, the most, and what keeps the vehicle on course.

    A trip that even eager charging cannot cover takes only what the battery could hold: the rest is lost anyway.
    """
    vehicle = fleet.stopovers.vehicle[outlook.stay]
    efficiency, usable_kwh, held_kwh = (
        fleet.guarantee[0][vehicle],
        fleet.vehicles.usable_kwh[vehicle],
        energy_kwh[vehicle],
    )
    begins_s = np.maximum(outlook.arrive_s, now_s)
    stay_s = outlook.depart_s - begins_s
    gain_kwh = efficiency * fleet.stopovers.power_kw[outlook.stay] * stay_s / 3600
    reach_kwh, (driven_kwh, since_due_kwh) = np.minimum(held_kwh + gain_kwh, usable_kwh), np.zeros((2, len(vehicle)))
    for stay in by_rank(vehicle)[1:]:
        trip_kwh = np.minimum(outlook.trip_kwh[stay - 1], reach_kwh[stay - 1])
        driven_kwh[stay] = driven_kwh[stay - 1] + trip_kwh
        since_due_kwh[stay] = since_due_kwh[stay - 1] + trip_kwh * (outlook.depart_s[stay - 1] >= due_s)
        reach_kwh[stay] = np.minimum(reach_kwh[stay - 1] - trip_kwh + gain_kwh[stay], usable_kwh[stay])

    def metered(level_kwh: np.ndarray) -> np.ndarray:
        return np.maximum(level_kwh - held_kwh + driven_kwh, 0) / efficiency

    need_kwh = metered(np.minimum(outlook.target_kwh, reach_kwh))
    share_in_view = np.minimum((until_s - begins_s) / np.maximum(stay_s, 1), 1)
    course_kwh = np.maximum(share_in_view * need_kwh, metered(np.minimum(outlook.keep_kwh - since_due_kwh, reach_kwh)))
    return need_kwh, metered(usable_kwh), course_kwh


def _lay_out(
    row: np.ndarray,
    arrive_s: np.ndarray,
    depart_s: np.ndarray,
    power_kw: np.ndarray,
    shape: tuple[int, int],
    step_s: int,
) -> tuple[Slots, np.ndarray]:
    """The steps that each stay touches, and the most that each vehicle can draw in each step."""
    vehicles, steps = shape
    arrive_s, depart_s = np.maximum(arrive_s, 0), np.minimum(depart_s, steps * step_s)
    first = arrive_s // step_s
    length = np.where(depart_s > arrive_s, -(-depart_s // step_s) - first, 0)
    stay = np.repeat(np.arange(len(row)), length)
    step = np.arange(len(stay)) + np.repeat(first - (np.cumsum(length) - length), length)
    plugged_s = np.minimum(depart_s[stay], (step + 1) * step_s) - np.maximum(arrive_s[stay], step * step_s)
    slot_kw, cell = power_kw[stay] * (plugged_s / step_s), row[stay] * steps + step
    max_power_kw = np.bincount(cell, slot_kw, vehicles * steps).astype(float, copy=False)
    return Slots(stay, row[stay], step, cell, slot_kw / max_power_kw[cell]), max_power_kw.reshape(shape)
