"""Turns what is believed into the view that a controller is shown."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from cosim.clock import Clock
from cosim.engine.foresight import Outlook
from cosim.engine.grid_operator import Operator, OtherLoad
from cosim.engine.recorder import Record
from cosim.interface.view import Charges, Slots, Stays, View, Wear
from cosim.scenario.scenario import Scenario
from fleets import Fleet
from fleets.arrays import by_rank

if TYPE_CHECKING:
    from grids import Grid

_TIGHT = 0.75  # of what the site limit lets through in a window


def build_view(
    scenario: Scenario,
    window: slice,
    outlook: Outlook,
    grid: Grid | None,
    energy_kwh: np.ndarray,
    record: Record,
) -> tuple[View, np.ndarray]:
    """The view, and for each of its rows the vehicle's position in the fleet."""
    clock, fleet, stays = scenario.clock, scenario.fleet, scenario.fleet.stopovers
    steps, now_s, time = window.stop - window.start, window.start * clock.step_s, clock.times[window.start]
    energies, course_kwh, eager_kwh = _energies(fleet, outlook, energy_kwh, clock, window)
    arrive_s, depart_s = outlook.arrive_s - now_s, outlook.depart_s - now_s
    power_kw, bus, owner = stays.power_kw[outlook.stay], stays.bus[outlook.stay], stays.vehicle[outlook.stay]

    unmanaged = ~fleet.vehicles.managed[owner] & (power_kw > 0)
    other = OtherLoad(
        bus[unmanaged], _eager_kw(arrive_s[unmanaged], power_kw[unmanaged], eager_kwh[unmanaged], steps, clock)
    )
    unmanaged_kw = other.power_kw.sum(axis=0)

    shown = fleet.vehicles.managed[owner] & (power_kw > 0)
    vehicle, row = np.unique(owner[shown], return_inverse=True)
    arrive_s, depart_s, power_kw, bus = arrive_s[shown], depart_s[shown], power_kw[shown], bus[shown]
    slots, max_power_kw = _lay_out(row, arrive_s, depart_s, power_kw, (len(vehicle), steps), clock.step_s)
    energies = {name: values[shown] for name, values in energies.items()}
    tariff, keys, report = scenario.tariff, scenario.settings.fleet, record.notes.add
    pack_kwh, rise = fleet.vehicles.capacity_kwh[vehicle] * scenario.has_batteries, tariff.slope * unmanaged_kw
    period = tariff.period[window]
    charges = Charges(
        tariff.export_price[window] + rise,
        tariff.slope,
        tariff.demand_charge,
        period - period[0],
        record.peak_kw[period[0]],
    )
    limit_kw = np.maximum(scenario.site_limit_kw[window] - unmanaged_kw, 0)
    on_course_kwh, ahead_kwh = course_kwh[:, shown][:, np.diff(row, append=-1) != 0]
    # Behind a tight limit nobody can catch up later, so no driving is left to be made up after the window.
    reserve_kwh = ahead_kwh if ahead_kwh.sum() > _TIGHT * limit_kw.sum() * clock.step_hours else on_course_kwh
    view = View(
        time=time,
        step_hours=clock.step_hours,
        reaches_end=window.stop == clock.steps,
        vehicles=fleet.vehicles.id[vehicle],
        max_power_kw=max_power_kw,
        energy_kwh=energy_kwh[vehicle],
        efficiency=fleet.guarantee.efficiency[vehicle],
        accepted_kw=fleet.guarantee.power_kw[vehicle],
        discharge_kw=fleet.discharge_guarantee.power_kw[vehicle],
        discharge_efficiency=fleet.discharge_guarantee.efficiency[vehicle],
        loss_per_kw=fleet.loss_per_kw[vehicle],
        floor_kwh=fleet.vehicles.floor_kwh[vehicle],
        wear=Wear(keys.fade_beta * pack_kwh, keys.fade_eta * pack_kwh, record.fade[vehicle] * pack_kwh),
        reserve_kwh=reserve_kwh * (window.stop < clock.steps),
        stopovers=Stays(row, bus, arrive_s / 3600, depart_s / 3600, power_kw, **energies, _now=time),
        price=tariff.price[window] + rise,
        charges=charges,
        site_limit_kw=limit_kw,
        base_load_kw=unmanaged_kw + (grid or scenario).base_load_kw[window],
        unmanaged_kw=unmanaged_kw,
        generation_kw=np.zeros(steps) if grid is None else grid.generation_kw[window].copy(),
        previous_kw=float(record.draws[-1][1].sum()) if record.draws else None,
        grid=None if grid is None else Operator(grid, window.start, slots, bus, max_power_kw, other, report),
        report=report,
        slots=slots,
    )
    return view, vehicle


def _energies(
    fleet: Fleet, outlook: Outlook, energy_kwh: np.ndarray, clock: Clock, window: slice
) -> tuple[dict[str, np.ndarray], np.ndarray, np.ndarray]:
    """The energies of `Stays`; the kWh by each stay's end to be on course, and ahead; and eager's within each stay.

    A trip that even eager charging cannot cover takes only what the battery could hold: the rest is lost anyway.
    """
    vehicle, until_s = fleet.stopovers.vehicle[outlook.stay], window.stop * clock.step_s
    efficiency, held_kwh, usable_kwh = fleet.guarantee.efficiency[vehicle], energy_kwh[vehicle], outlook.usable_kwh
    begins_s = np.maximum(outlook.arrive_s, window.start * clock.step_s)
    stay_s = outlook.depart_s - begins_s
    gain_kwh = efficiency * fleet.stopovers.power_kw[outlook.stay] * stay_s / 3600
    # On course means back at its final level by the time of day at which the run will end.
    due_s = until_s - (until_s - clock.steps * clock.step_s) % 86_400
    start_kwh, reach_kwh = held_kwh.copy(), np.minimum(held_kwh + gain_kwh, usable_kwh)  # under eager charging
    driven_kwh, since_due_kwh = np.zeros((2, len(vehicle)))
    for stay in by_rank(vehicle)[1:]:
        trip_kwh = np.minimum(outlook.trip_kwh[stay - 1], reach_kwh[stay - 1])
        driven_kwh[stay] = driven_kwh[stay - 1] + trip_kwh
        since_due_kwh[stay] = since_due_kwh[stay - 1] + trip_kwh * (outlook.depart_s[stay - 1] >= due_s)
        start_kwh[stay] = reach_kwh[stay - 1] - trip_kwh
        reach_kwh[stay] = np.minimum(start_kwh[stay] + gain_kwh[stay], usable_kwh[stay])

    def metered(level_kwh: np.ndarray) -> np.ndarray:
        return np.maximum(level_kwh - held_kwh + driven_kwh, 0) / efficiency

    essential_kwh = np.minimum(outlook.target_kwh, reach_kwh)
    target_kwh = np.where(fleet.stopovers.leave_kwh[outlook.stay] > 0, reach_kwh, essential_kwh)
    need_kwh = metered(target_kwh)
    share_in_view = np.minimum((until_s - begins_s) / np.maximum(stay_s, 1), 1)
    levels_kwh = np.minimum([outlook.keep_kwh - since_due_kwh, outlook.keep_kwh], reach_kwh)
    course_kwh = np.maximum(share_in_view * need_kwh, metered(levels_kwh))
    energies = {"need_kwh": need_kwh, "room_kwh": metered(usable_kwh), "essential_kwh": metered(essential_kwh)}
    energies |= {"level_kwh": held_kwh - driven_kwh, "target_kwh": target_kwh, "full_kwh": usable_kwh}
    return energies, course_kwh, (reach_kwh - start_kwh) / efficiency


def _eager_kw(
    arrive_s: np.ndarray, power_kw: np.ndarray, energy_kwh: np.ndarray, steps: int, clock: Clock
) -> np.ndarray:
    """Stays × steps: the mean power of taking each energy at full power from the arrival, or from now."""
    hours = (clock.step_s * np.arange(steps + 1) - np.maximum(arrive_s, 0)[:, None]) / 3600
    return np.diff(np.clip(power_kw[:, None] * hours, 0, energy_kwh[:, None]), axis=1) / clock.step_hours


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
