"""The simulation: a SimPy process for each vehicle, and one that ticks every step.

Vehicle processes only mark arrivals and departures. Each tick then advances all batteries at once and solves the grid.
"""

import math
from collections.abc import Generator, Iterable
from itertools import pairwise
from time import perf_counter

import numpy as np
import simpy

from cosim.engine.active_plan import PlanInForce
from cosim.engine.foresight import Foresight, Outlook
from cosim.engine.grid_step import GridRecord
from cosim.engine.recorder import Outcome, Record, outcome_of
from cosim.engine.result_builder import build_result, tabulate
from cosim.engine.view_builder import build_view
from cosim.interface.controller import check_attributes
from cosim.interface.view import View
from cosim.results.result import Result
from cosim.scenario.scenario import Scenario
from fleets.arrays import by_rank

_TICK_DELAY_S = 0.5  # vehicles move on whole seconds, so a tick comes after every event of its own second


class Simulation:
    """One run, stepped from outside: `advance(plan)` with a plan for the current `view()`, until `done`.

    `horizon_hours` and `on_arrival` mean what they do on a controller.
    """

    def __init__(self, scenario: Scenario, horizon_hours: float = 24, on_arrival: str = "wait") -> None:
        check_attributes("Simulation", horizon_hours, on_arrival)
        scenario.check_horizon(horizon_hours)
        self._grid = None if scenario.grid is None else GridRecord(scenario)  # solves the base case, once a scenario
        self._began = perf_counter()
        self._scenario, self._fleet, self._clock = scenario, scenario.fleet, scenario.clock
        self._horizon_steps = self._clock.steps_in(horizon_hours)
        self._foresight, self._record = Foresight(scenario), Record(scenario)
        self._plan = PlanInForce(self._fleet, self._clock.step_s, on_arrival)
        self._energy_kwh = self._fleet.vehicles.initial_kwh.copy()
        self._step, self._overtaken = 0, False

        stays = self._fleet.stopovers
        self._parked = np.zeros(0, int)
        self._arrived: list[int] = []
        self._departed = np.zeros(len(stays), bool)
        self._seen: tuple[View, np.ndarray, Outlook] | None = None

        self._env = simpy.Environment()
        itinerary = list(zip(range(len(stays)), stays.arrive_s.tolist(), stays.depart_s.tolist(), strict=True))
        for first, last in pairwise(np.flatnonzero(np.diff(stays.vehicle, prepend=-1, append=-1)).tolist()):
            self._env.process(self._drive(itinerary[first:last]))
        self._env.process(self._tick())
        self._run_to(0)

    @property
    def step(self) -> int:
        """How many steps have been simulated."""
        return self._step

    @property
    def done(self) -> bool:
        return self._step == self._clock.steps

    @property
    def plan_due(self) -> bool:
        """Whether the last plan has run out, or something has happened that it did not foresee."""
        return self._overtaken or not self._plan.covers(self._step)

    def view(self) -> View:
        """What a controller would be shown now."""
        return self._look()[0]

    def advance(self, plan: np.ndarray | None = None) -> Outcome:
        """Simulate one step, under a new plan if one is given. A ValueError says why something is no plan."""
        self._require_running()
        if plan is not None:
            self._plan.replace(plan, self._step, *self._look())
            self._overtaken = False
        self._run_to(self._step + 1)
        return outcome_of(self._step - 1, self._scenario, self._record, self._grid, self._energy_kwh)

    def result(self, name: str = "stepped") -> Result:
        if not self.done:
            raise RuntimeError(f"the run is at step {self._step} of {self._clock.steps}, so it has no result yet")
        run = tabulate(self._scenario, self._record, self._grid, self._energy_kwh, self._began)
        return build_result(name, self._scenario, run, run.notes, plan_seconds=0.0)

    def _require_running(self) -> None:
        if self.done:
            raise RuntimeError("the run has ended: take its result(), or make a new Simulation")

    def _look(self) -> tuple[View, np.ndarray, Outlook]:
        self._require_running()
        if self._seen is None:
            window = slice(self._step, min(self._step + self._horizon_steps, self._clock.steps))
            outlook, grid = (
                self._foresight.outlook(window, self._parked, self._energy_kwh),
                self._foresight.grid(self._step),
            )
            seen = build_view(self._scenario, window, outlook, grid, self._energy_kwh, self._record)
            self._seen = (*seen, outlook)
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
            stay, metered_kwh = self._settle(self._step * step_s, (self._step + 1) * step_s)
            stay, power_kw = stay[metered_kwh != 0], metered_kwh[metered_kwh != 0] / self._clock.step_hours
            self._record.add_step(stay, power_kw)
            if self._grid is not None:
                self._grid.solve(self._step, stay, power_kw)
            self._step, self._seen = self._step + 1, None
            self._overtaken |= self._foresight.grid_departs(self._plan.first_step, self._step)

    def _settle(self, since_s: int, now_s: int) -> tuple[np.ndarray, np.ndarray]:
        """Charge every stay for its part of a span, and send off those that ended. Return them with their kWh."""
        fleet, stays, record, step = self._fleet, self._fleet.stopovers, self._record, self._step
        stay = np.sort(np.concatenate([self._parked, np.array(self._arrived, int)]))
        self._arrived.clear()
        vehicle, rating_kw, left = stays.vehicle[stay], stays.power_kw[stay], self._departed[stay]
        begin_s, end_s = np.maximum(stays.arrive_s[stay], since_s), np.minimum(stays.depart_s[stay], now_s)
        asked_kw, hours = self._plan.levels(step, stay, begin_s, end_s) * rating_kw, (end_s - begin_s) / 3600
        power_kw = np.clip(asked_kw, -np.minimum(fleet.vehicles.discharge_kw[vehicle], rating_kw), rating_kw)

        metered_kwh, before_kwh, after_kwh = np.zeros((3, len(stay)))
        for turn in by_rank(vehicle):
            own = vehicle[turn]
            before_kwh[turn] = self._energy_kwh[own]
            after_kwh[turn], metered_kwh[turn] = fleet.charge(own, before_kwh[turn], power_kw[turn], hours[turn])
            self._energy_kwh[own] = np.maximum(after_kwh[turn] - left[turn] * stays.trip_kwh[stay[turn]], 0)
        self._parked = stay[~left]

        record.add_stays(step, stay, left, asked_kw * hours, power_kw * hours, metered_kwh, before_kwh, after_kwh)
        absent, absent_kw = self._plan.asked_of_absent(step, stay, begin_s, end_s)
        record.add_unplugged(step, absent, absent_kw * self._clock.step_hours)
        if not (self._foresight.exact or self._overtaken):
            self._overtaken = self._plan.overtaken(now_s, stay, left, metered_kwh, after_kwh)
        return stay, metered_kwh
