"""The simulation: a SimPy process for each vehicle, and one that ticks every step.

Vehicle processes only mark arrivals and departures. Each tick then advances all batteries at once and solves the grid.
"""

import math
from collections.abc import Generator, Iterable
from itertools import pairwise
from time import perf_counter

import numpy as np
import simpy

from cosim.controller import View
from cosim.foresight import Perfect
from cosim.recording import GridRecord, Record, collect
from cosim.results import Result
from cosim.scenario import Scenario
from cosim.viewing import build_view
from fleets import by_rank

_TICK_DELAY_S = 0.5  # vehicles move on whole seconds, so a tick comes after every event of its own second


class Simulation:
    """One run. Look with `view`, hand over a plan with `follow`, and `advance` a step until `done`."""

    def __init__(self, scenario: Scenario, horizon_hours: float = 24, on_arrival: str = "wait") -> None:
        self._began = perf_counter()
        self._scenario, self._fleet, self._clock = scenario, scenario.fleet, scenario.clock
        self._horizon_steps = self._clock.steps_in(horizon_hours)
        self._unplanned_level = 1.0 if on_arrival == "full" else 0.0
        self._foresight = Perfect(scenario)
        self._record = Record(scenario)
        self._grid = None if scenario.grid is None else GridRecord(scenario)
        self._energy_kwh = self._fleet.vehicles.initial_kwh.copy()
        self.step = 0

        stays = self._fleet.stopovers
        self._parked = np.zeros(0, int)
        self._arrived: list[int] = []
        self._departed = np.zeros(len(stays), bool)
        self._seen: tuple[View, np.ndarray, np.ndarray] | None = None
        self._plan_step, self._plan_kw = 0, np.zeros((0, 0))
        self._plan_max_kw, self._plan_vehicles, self._plan_stays = np.zeros((0, 0)), self._parked, self._parked
        self._plan_row = np.full(len(stays), -1)

        self._env = simpy.Environment()
        itinerary = list(zip(range(len(stays)), stays.arrive_s.tolist(), stays.depart_s.tolist(), strict=True))
        bounds = np.flatnonzero(np.diff(stays.vehicle, prepend=-1, append=-1)).tolist()
        for first, last in pairwise(bounds):
            self._env.process(self._drive(itinerary[first:last]))
        self._env.process(self._tick())
        self._run_to(0)

    @property
    def done(self) -> bool:
        return self.step == self._clock.steps

    @property
    def plan_due(self) -> bool:
        """Whether the last plan has run out."""
        return self.step >= self._plan_step + self._plan_kw.shape[1]

    def view(self) -> View:
        return self._look()[0]

    def follow(self, plan: np.ndarray) -> None:
        """Take a plan for the current view. A ValueError says why something is no plan."""
        view, vehicles, stays = self._look()
        self._plan_kw, self._plan_max_kw = _checked(plan, view), view.max_power_kw
        self._plan_row[self._plan_stays] = -1
        self._plan_row[stays] = view.stopovers.row
        self._plan_step, self._plan_vehicles, self._plan_stays = self.step, vehicles, stays

    def advance(self) -> None:
        """Simulate one step."""
        if self.done:
            raise RuntimeError("the run has ended")
        self._run_to(self.step + 1)

    def result(self, name: str, plan_seconds: float = 0.0) -> Result:
        if not self.done:
            raise RuntimeError(f"the run is at step {self.step} of {self._clock.steps}, so it has no result yet")
        return collect(name, self._scenario, self._record, self._grid, self._energy_kwh, plan_seconds, self._began)

    def _look(self) -> tuple[View, np.ndarray, np.ndarray]:
        if self.done:
            raise RuntimeError("the run has ended")
        if self._seen is None:
            window, step_s = (
                slice(self.step, min(self.step + self._horizon_steps, self._clock.steps)),
                self._clock.step_s,
            )
            outlook = self._foresight.outlook(window.start * step_s, window.stop * step_s, self._parked)
            view, vehicles = build_view(
                self._scenario, window, outlook, self._foresight.grid, self._energy_kwh, self._record.note
            )
            self._seen = view, vehicles, outlook.stay[self._fleet.stopovers.power_kw[outlook.stay] > 0]
        return self._seen

    def _run_to(self, step: int) -> None:
        self._env.run(until=math.nextafter(step * self._clock.step_s + _TICK_DELAY_S, math.inf))

    def _drive(self, itinerary: Iterable[tuple[int, int, int]]) -> Generator[simpy.Event, None, None]:
        for stay, arrive_s, depart_s in itinerary:
            yield self._env.timeout(arrive_s - self._env.now)  # the trip
            self._arrived.append(stay)
            yield self._env.timeout(depart_s - arrive_s)  # the stopover
            self._departed[stay] = True

    def _tick(self) -> Generator[simpy.Event, None, None]:
        step_s = self._clock.step_s
        yield self._env.timeout(_TICK_DELAY_S)
        self._settle(0, 0)
        while not self.done:
            yield self._env.timeout(step_s)
            stay, metered_kwh = self._settle(self.step * step_s, (self.step + 1) * step_s)
            stay, power_kw = stay[metered_kwh != 0], metered_kwh[metered_kwh != 0] / self._clock.step_hours
            self._record.draws.append((stay, power_kw))
            if self._grid is not None:
                self._grid.solve(self.step, stay, power_kw)
            self.step, self._seen = self.step + 1, None

    def _settle(self, begin_s: int, end_s: int) -> tuple[np.ndarray, np.ndarray]:
        """Charge every stay for its part of a span, and send off those that ended. Return them with their kWh."""
        fleet, stays, record = self._fleet, self._fleet.stopovers, self._record
        stay = np.sort(np.concatenate([self._parked, np.array(self._arrived, int)]))
        self._arrived.clear()
        vehicle, rating_kw = stays.vehicle[stay], stays.power_kw[stay]
        hours = (np.minimum(stays.depart_s[stay], end_s) - np.maximum(stays.arrive_s[stay], begin_s)) / 3600
        asked_kw = self._levels(stay) * rating_kw
        power_kw = np.clip(asked_kw, -fleet.vehicles.discharge_kw[vehicle] * (rating_kw > 0), rating_kw)

        metered_kwh, before_kwh, after_kwh = np.zeros((3, len(stay)))
        leaves = self._departed[stay]
        for turn in by_rank(vehicle):
            before_kwh[turn] = self._energy_kwh[vehicle[turn]]
            after_kwh[turn], metered_kwh[turn] = fleet.charge(
                vehicle[turn], before_kwh[turn], power_kw[turn], hours[turn]
            )
            self._energy_kwh[vehicle[turn]] = np.maximum(after_kwh[turn] - leaves[turn] * stays.trip_kwh[stay[turn]], 0)
        record.add_stays(self.step, stay, asked_kw * hours, power_kw * hours, metered_kwh, before_kwh, after_kwh)
        self._parked = stay[~leaves]
        return stay, metered_kwh

    def _levels(self, stay: np.ndarray) -> np.ndarray:
        """The share of its rating that each stay is to draw while it is plugged in during this step."""
        level, column = np.full(len(stay), self._unplanned_level), self.step - self._plan_step
        if column < self._plan_kw.shape[1] and len(self._plan_kw):
            plan_kw, max_kw, row = self._plan_kw[:, column], self._plan_max_kw[:, column], self._plan_row[stay]
            np.divide(plan_kw[row], max_kw[row], out=level, where=(row >= 0) & (max_kw[row] > 0))
            away = np.flatnonzero((max_kw == 0) & (plan_kw != 0))
            self._record.add_unplugged(self.step, self._plan_vehicles[away], plan_kw[away] * self._clock.step_hours)
        return level


def _checked(plan: object, view: View) -> np.ndarray:
    vehicles, steps = view.max_power_kw.shape
    expected = f"an array of {vehicles} vehicles × 1 to {steps} steps"
    if plan is None or np.asarray(plan).dtype.kind not in "biuf":
        raise ValueError(f"the plan is {type(plan).__name__} and holds no numbers; expected {expected}")
    plan_kw = np.array(plan, float)
    if plan_kw.ndim != 2 or len(plan_kw) != vehicles or not 1 <= plan_kw.shape[1] <= steps:
        raise ValueError(f"the plan has shape {plan_kw.shape}; expected {expected}")
    for row, column in np.argwhere(~np.isfinite(plan_kw)):
        value = "NaN" if np.isnan(plan_kw[row, column]) else "infinite"
        raise ValueError(f'the plan is {value} for vehicle "{view.vehicles[row]}" in column {column}')
    return plan_kw
