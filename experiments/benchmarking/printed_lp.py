"""The two-stage charging LP with every variable as its paper prints it: the reference for `stochastic`.

Problem. Steps t last Δt hours. In scenario ω, which has probability π[ω], a cohort of n[ω, s] vehicles arrives in each
step s after the first. The vehicles m that are connected now have one plan P for all scenarios, and the cohorts have a
plan P' in each. D is the total demand, R the reference that it should follow, and G = D − R. All variables are ≥ 0.

    minimise  Σ_ω π[ω] Σ_t ( |G[ω, t]| + |G[ω, t] − G[ω, t − 1]| )          (1)
    where     D[ω, t] = Σ_m P[m, t] + Σ_{s ≤ t} P'[ω, s, t]                 (2)

Each connected vehicle, and each cohort from its arrival, is a battery with a power p and a level E:

                                             vehicle      cohort
    E[t] = E[t − 1] + Δt p[t]                (3), (4)     (8), (9)
    E[t] ≤ room                              (5)          (10)
    E[last] ≥ target                         (6)          (11)
    p[t] ≤ rating                            (7)          (12)

A cohort's room, target and rating are n times one vehicle's. Levels are metered kWh above the level at the window's
start, which is the paper's SOC up to scale and offset.

Method. Each absolute value is the sum of two variables whose difference is what stands between the bars. The rows are
then all equations, and all else is bounds. HiGHS solves the whole from cold.

Source. Wang, Jochem and Fichtner, "Optimal Charging Management of Electric Vehicle Fleets under Uncertainty". It is
corrected where it cannot work: (1) sums over the scenarios and ties the first step to the one before it; (2) counts a
cohort from its arrival; (5) and (7) start at the first step; (6) is capped at what is reachable.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import cosim

# In (11), a late cohort owes only 3 % of the paper's battery for each step that is left.
_OWED_SHARE_PER_STEP = 0.03
_PAPER_CAPACITY_KWH = 17.6
_PAPER_EFFICIENCY = 0.9
_PAPER_STEP_HOURS = 0.25
_PAPER_RATING_KW = 5
_OWED_KW = _OWED_SHARE_PER_STEP * _PAPER_CAPACITY_KWH / _PAPER_EFFICIENCY / _PAPER_STEP_HOURS
_OWED_SHARE_OF_RATING = _OWED_KW / _PAPER_RATING_KW

_Variable = int  # its column in the LP
_Terms = dict[_Variable, float]  # a sum of variables, with the coefficient of each


@dataclass(frozen=True)
class _FutureVehicle:
    need_kwh: float
    room_kwh: float
    rating_kw: float


class PrintedLP:
    """The LP of one window. Making it builds the matrices, so that `solve` can be timed alone.

    Parameters
    ----------
    view
        It must hold one stay for each vehicle.
    cohort
        One future vehicle's need in kWh, room in kWh and rating in kW.
    counts
        n: scenarios × steps.
    chances
        π, for each scenario.
    reference_kw
        R, for each step.
    before_kw
        G in the step before the window, or None if there was no such step.
    """

    def __init__(
        self,
        view: cosim.View,
        cohort: tuple[float, float, float],
        counts: np.ndarray,
        chances: np.ndarray,
        reference_kw: np.ndarray,
        before_kw: float | None,
    ) -> None:
        self._steps = len(view.price)
        self._step_hours = view.step_hours
        self._builder = _Builder()

        future_vehicle = _FutureVehicle(*cohort)
        connected = self._add_connected_vehicles(view)
        for arrivals, chance in zip(counts, chances, strict=True):
            cohorts = self._add_cohorts(arrivals, future_vehicle)
            demand = [self._builder.add_variable() for _ in range(self._steps)]
            for step in range(self._steps):
                self._add_total(demand[step], step, connected + cohorts)
                self._add_objective(demand, step, chance, reference_kw, before_kw)
        self._program = self._builder.build()

    def solve(self) -> float:
        """The optimum of (1)."""
        program = self._program
        answer = linprog(program.cost, A_eq=program.matrix, b_eq=program.totals, bounds=program.bounds, method="highs")
        if not answer.success:
            raise RuntimeError(answer.message)
        return float(answer.fun)

    def _add_objective(
        self, demand: list[_Variable], step: int, chance: float, reference_kw: np.ndarray, before_kw: float | None
    ) -> None:
        """(1) for one step of a scenario: the distance G from the reference, and the change in G."""
        self._builder.add_absolute_cost({demand[step]: 1}, minus=reference_kw[step], cost=chance)
        if step > 0:
            change_kw = reference_kw[step] - reference_kw[step - 1]
            self._builder.add_absolute_cost({demand[step]: 1, demand[step - 1]: -1}, minus=change_kw, cost=chance)
        elif before_kw is not None:
            self._builder.add_absolute_cost({demand[0]: 1}, minus=reference_kw[0] + before_kw, cost=chance)

    def _add_total(self, demand: _Variable, step: int, batteries: list[dict[int, _Variable]]) -> None:
        """(2) for one step of a scenario. Each battery has its power by step, from its arrival."""
        terms: _Terms = {demand: -1}
        for power in batteries:
            if step in power:
                terms[power[step]] = 1
        self._builder.add_equation(terms, total=0)

    def _add_connected_vehicles(self, view: cosim.View) -> list[dict[int, _Variable]]:
        """(3) to (7). Returns each vehicle's power by step."""
        stays = view.stopovers
        hours_after_window = np.maximum(stays.depart_hours - self._steps * self._step_hours, 0)
        can_wait_kwh = stays.power_kw * hours_after_window
        target_kwh = np.maximum(stays.need_kwh - can_wait_kwh, view.reserve_kwh)
        return [
            self._add_battery(view.max_power_kw[row], target_kwh[row], stays.room_kwh[row], arrival=0)
            for row in range(len(view.vehicles))
        ]

    def _add_cohorts(self, arrivals: np.ndarray, vehicle: _FutureVehicle) -> list[dict[int, _Variable]]:
        """(8) to (12) for a scenario with so many `arrivals` in each step. Returns each cohort's power by step."""
        cohorts = []
        for arrival in range(1, self._steps):
            vehicles = arrivals[arrival]
            hours_left = (self._steps - 1 - arrival) * self._step_hours
            target_kwh = min(vehicle.need_kwh, hours_left * _OWED_SHARE_OF_RATING * vehicle.rating_kw)
            limits_kw = np.full(self._steps, vehicles * vehicle.rating_kw)
            cohorts.append(self._add_battery(limits_kw, vehicles * target_kwh, vehicles * vehicle.room_kwh, arrival))
        return cohorts

    def _add_battery(
        self, limits_kw: np.ndarray, target_kwh: float, room_kwh: float, arrival: int
    ) -> dict[int, _Variable]:
        """Returns its power by step, from its `arrival`. `limits_kw` has an entry for each step of the window."""
        steps = range(arrival, self._steps)
        power = {step: self._builder.add_variable(upper=limits_kw[step]) for step in steps}
        level = {step: self._builder.add_variable(upper=room_kwh) for step in steps[:-1]}
        level[steps[-1]] = self._builder.add_variable(lower=target_kwh, upper=room_kwh)
        for step in steps:
            terms = {level[step]: -1, power[step]: self._step_hours}
            if step > arrival:
                terms[level[step - 1]] = 1
            self._builder.add_equation(terms, total=0)
        return power


@dataclass(frozen=True)
class _Program:
    """Minimise `cost` · x, where `matrix` x = `totals`."""

    cost: np.ndarray
    matrix: sparse.csc_array
    totals: np.ndarray
    bounds: np.ndarray  # variables × (lower, upper)


class _Builder:
    """Collects an LP, one variable and one equation at a time."""

    def __init__(self) -> None:
        self._cost: list[float] = []
        self._bounds: list[tuple[float, float]] = []
        self._equations: list[_Terms] = []
        self._totals: list[float] = []

    def add_variable(self, lower: float = 0, upper: float = np.inf, cost: float = 0) -> _Variable:
        self._cost.append(cost)
        self._bounds.append((lower, upper))
        return len(self._cost) - 1

    def add_equation(self, terms: _Terms, total: float) -> None:
        self._equations.append(terms)
        self._totals.append(total)

    def add_absolute_cost(self, terms: _Terms, minus: float, cost: float) -> None:
        """Add `cost` × |`terms` − `minus`| to what is minimised."""
        above = self.add_variable(cost=cost)
        below = self.add_variable(cost=cost)
        self.add_equation(terms | {above: -1, below: 1}, total=minus)

    def build(self) -> _Program:
        rows: list[int] = []
        columns: list[_Variable] = []
        coefficients: list[float] = []
        for row, terms in enumerate(self._equations):
            rows += [row] * len(terms)
            columns += terms.keys()
            coefficients += terms.values()
        shape = (len(self._equations), len(self._cost))
        return _Program(
            cost=np.array(self._cost),
            matrix=sparse.csc_array((coefficients, (rows, columns)), shape=shape),
            totals=np.array(self._totals),
            bounds=np.array(self._bounds),
        )
