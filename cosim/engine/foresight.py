"""What the fleet's operator believes about the stays to come, and about the grid."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from cosim.engine.forecast import GridForecast, predict_trips
from cosim.scenario.scenario import Scenario
from fleets import Fleet
from fleets.arrays import by_rank

if TYPE_CHECKING:
    from grids import Grid


@dataclass(frozen=True)
class Outlook:
    """The stays that are believed to fall in a window, sorted like the fleet's, and what is believed of each."""

    stay: np.ndarray  # positions in the fleet's stopovers
    arrive_s: np.ndarray
    depart_s: np.ndarray
    trip_kwh: np.ndarray
    target_kwh: np.ndarray  # the least to leave with
    usable_kwh: np.ndarray  # the most
    keep_kwh: np.ndarray  # what the vehicle is to end the run with


class Foresight:
    def __init__(self, scenario: Scenario) -> None:
        settings, fleet, clock = scenario.settings, scenario.fleet, scenario.clock
        self.exact = settings.foresight == "perfect"
        self._grid, self._step_s = scenario.grid, clock.step_s
        self._stays: _Predicted | _Declared
        if not scenario.shows_future_stays:
            self._stays = _Declared(fleet, clock.step_s, clock.steps * clock.step_s)
        else:
            believed = fleet if self.exact else predict_trips(fleet, settings.forecast, settings.seed, clock)
            self._stays = _Predicted(fleet, believed, clock.step_s)
        self._forecast = None
        if settings.foresight == "forecast" and scenario.grid is not None:
            self._forecast = GridForecast(scenario.grid, settings.forecast, settings.seed, clock)

    def outlook(self, window: slice, parked: np.ndarray, energy_kwh: np.ndarray) -> Outlook:
        return self._stays.outlook(window.start * self._step_s, window.stop * self._step_s, parked, energy_kwh)

    def grid(self, step: int) -> Grid | None:
        """The grid with the profiles that are expected at the start of a step."""
        return self._grid if self._forecast is None else self._forecast.made_at(step)

    def grid_departs(self, plan_step: int, step: int) -> bool:
        """Whether the step that has just ended differed from what was expected when the plan was made."""
        return self._forecast is not None and self._forecast.departs(plan_step, step - 1)


class _Predicted:
    """Every stay is in view, as `believed` has it, and is corrected by what has happened so far."""

    def __init__(self, fleet: Fleet, believed: Fleet, step_s: int) -> None:
        self._true, self._believed, self._step_s, stays = fleet.stopovers, believed, step_s, believed.stopovers
        efficiency = fleet.guarantee.efficiency[stays.vehicle]
        accepted_kw = fleet.guarantee.power_kw[stays.vehicle]
        gain_kwh = efficiency * np.minimum(stays.power_kw, accepted_kw) * (stays.depart_s - stays.arrive_s) / 3600
        self._target_kwh = believed.targets_kwh(gain_kwh, believed.final_kwh)
        self._by_arrival = np.argsort(self._true.arrive_s, kind="stable")
        self._arrivals_s = self._true.arrive_s[self._by_arrival]
        self._most_late_s = (self._true.arrive_s - stays.arrive_s).max(initial=0)

    def outlook(self, now_s: int, until_s: int, parked: np.ndarray, energy_kwh: np.ndarray) -> Outlook:
        fleet, stays, next_tick_s = self._believed, self._believed.stopovers, now_s + self._step_s
        first, last = np.searchsorted(self._arrivals_s, [now_s + 1, until_s + self._most_late_s])
        stay = np.sort(np.concatenate([parked, self._by_arrival[first:last]]))
        arrive_s, depart_s, vehicle = stays.arrive_s[stay], stays.depart_s[stay], stays.vehicle[stay]
        if stays is not self._true:
            # What is overdue is expected at the next tick, and pushes back that vehicle's later stays.
            here = self._true.arrive_s[stay] <= now_s
            arrive_s = np.where(here, self._true.arrive_s[stay], np.where(arrive_s > now_s, arrive_s, next_tick_s))
            depart_s = np.where(depart_s > now_s, depart_s, next_tick_s)
            for rank, turn in enumerate(by_rank(vehicle)):
                if rank:
                    arrive_s[turn] = np.maximum(arrive_s[turn], depart_s[turn - 1])
                depart_s[turn] = np.maximum(depart_s[turn], arrive_s[turn])
            stay, vehicle, arrive_s, depart_s = (
                values[arrive_s < until_s] for values in (stay, vehicle, arrive_s, depart_s)
            )
        usable_kwh, keep_kwh = fleet.vehicles.usable_kwh[vehicle], fleet.final_kwh[vehicle]
        return Outlook(stay, arrive_s, depart_s, stays.trip_kwh[stay], self._target_kwh[stay], usable_kwh, keep_kwh)


class _Declared:
    """Only plugged-in vehicles are in view, with what their drivers declared."""

    def __init__(self, fleet: Fleet, step_s: int, end_s: int) -> None:
        self._fleet, self._step_s, stays, vehicles = fleet, step_s, fleet.stopovers, fleet.vehicles
        self._depart_s = np.minimum(stays.declared_depart_s, end_s)
        self._usable_kwh, self._keep_kwh = vehicles.usable_kwh[stays.vehicle], vehicles.initial_kwh[stays.vehicle]
        if fleet.sessions:
            said = ~np.isnan(stays.declared_kwh)
            wanted_kwh = np.where(said, stays.declared_kwh, stays.trip_kwh + stays.deferrable_kwh)
            later_kwh = (
                fleet.guarantee.efficiency[stays.vehicle]
                * stays.power_kw
                * (stays.declared_depart_s - self._depart_s)
                / 3600
            )
            self._target_kwh = np.maximum(wanted_kwh - later_kwh, np.minimum(self._keep_kwh, wanted_kwh))
            self._usable_kwh = np.where(said, wanted_kwh, self._usable_kwh)  # the logged energy would give it away
        else:
            self._target_kwh = fleet.targets_kwh(np.where(stays.power_kw > 0, np.inf, 0), fleet.final_kwh)

    def outlook(self, now_s: int, until_s: int, parked: np.ndarray, energy_kwh: np.ndarray) -> Outlook:
        stays, vehicles = self._fleet.stopovers, self._fleet.vehicles
        vehicle, declared_s = stays.vehicle[parked], self._depart_s[parked]
        depart_s = np.where(declared_s > now_s, declared_s, now_s + self._step_s)  # overdue: expected at the next tick
        held_kwh, usable_kwh = energy_kwh[vehicle], self._usable_kwh[parked]
        if self._fleet.sessions:
            # Nothing stops an unmanaged car at what was declared. A car that stops drawing is seen to be full.
            drawing_on_kwh = held_kwh + stays.power_kw[parked] * self._step_s / 3600
            beyond = ~vehicles.managed[vehicle] & ~np.isnan(stays.declared_kwh[parked])
            usable_kwh = np.maximum(usable_kwh, np.where(beyond, drawing_on_kwh, held_kwh))
            usable_kwh = np.where(held_kwh == vehicles.usable_kwh[vehicle], held_kwh, usable_kwh)
        target_kwh = self._target_kwh[parked]
        keep_kwh = self._keep_kwh[parked] * (not self._fleet.sessions)
        return Outlook(parked, stays.arrive_s[parked], depart_s, target_kwh, target_kwh, usable_kwh, keep_kwh)
