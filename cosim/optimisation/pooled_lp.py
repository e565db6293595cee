"""The charging LP for costs that see only the fleet's total in each step, with most vehicles planned as one.

A vehicle is either *single*, with its own variables in a `ChargingLP`, or in the `Pool`, of which the LP knows only X:

    total[t] = the single vehicles' power + X[t]        least(A) ≤ Σ_{k in A} X[k] ≤ most(A), for some sets A

1. Divide the grid's cuts into `Portions`. A pooled vehicle keeps to its own, and the single ones share the rest.
2. Solve the LP and share X out. If that fails, add the set that X breaks, and solve again.
3. The shadow prices bound what could be saved if a pooled vehicle were not held to its portion. If these savings sum to
   more than a tolerance, make single the vehicles with the largest, and start again.
4. Ask the grid operator. If the plan breaks further cuts, start again with them too.

So the plan is the whole LP's optimum to within that tolerance. Where pooling gains little, the whole LP is solved.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cosim.interface.cuts import Cuts
from cosim.interface.grid_operator import GridModel
from cosim.interface.limits import limits_besides_site
from cosim.interface.view import View
from cosim.optimisation.accepted_power import plannable_kw
from cosim.optimisation.charging_lp import ChargingLP
from cosim.optimisation.due_energy import DueEnergy, due_energy
from cosim.optimisation.plans import without_noise
from cosim.optimisation.pool import Pool, first_sets, shortfall_set
from cosim.optimisation.portions import Portions, divide_cuts
from cosim.optimisation.sub_view import sub_view
from fleets.arrays import last_of_each

FEW_VEHICLES = 150  # up to here the whole LP, which is exact, takes only tenths of a second
MOST_SINGLE_SHARE = 0.5  # of the vehicles; beyond it the whole LP is quicker, as it never starts again

_GAP_SHARE = 1e-4  # of the objective: how far above the optimum a plan may be
_GAP_FLOOR = 1e-3  # the same, for an objective near zero
_NO_SHORTFALL_KWH = 1e-6
# Per kW, beside costs of about 1. Of equally good X the smoothest then wins, and a jagged one breaks set after set.
_RISE_COST = 1e-4
_MAX_ROUNDS = 1000  # far more than a caller's constraints take: it only turns an endless loop into an error

Tighten = Callable[[], bool]
"""Adds to the LP those of the caller's constraints that its last solution breaks, and says whether there were any."""

AddCosts = Callable[[ChargingLP, np.ndarray], Tighten | None]
"""Gives a new LP its costs and constraints. The second argument is the variables for the whole fleet's power."""


class Optimum(NamedTuple):
    plan_kw: np.ndarray  # vehicles in view × steps
    objective: float  # the added costs, without any penalty for shortfall


def minimise_over_total(view: View, add_costs: AddCosts, hold_grid: GridModel) -> Optimum:
    """Serve as much need as the limits allow, then minimise the costs. `add_costs` may be called for several LPs."""
    cuts = limits_besides_site(view)
    has_offsets = (cuts.matrix.data < 0).any()  # portions would forbid one vehicle to offset another
    if len(view.vehicles) <= FEW_VEHICLES or has_offsets:
        return _solve_whole(view, add_costs, hold_grid, Cuts.none(view.max_power_kw.size))

    due = due_energy(view)
    most_kw = plannable_kw(view, due)
    find_cuts = view.grid.finder(hold_grid) if view.grid else None
    if find_cuts:
        cuts += find_cuts(most_kw)
    problem = _Problem(view, due, most_kw, cuts, divide_cuts(view, due, most_kw, cuts))
    is_single = _short_of_portions(problem)
    sets = first_sets(len(view.price))

    while is_single.mean() <= MOST_SINGLE_SHARE:
        lp = _PooledLP(problem, is_single, sets, add_costs)
        plan_kw = lp.solve()
        if plan_kw is None:
            break
        sets = lp.sets
        worth_singling = _beyond_tolerance(lp.savings(), tolerance=_GAP_SHARE * abs(lp.objective) + _GAP_FLOOR)
        if worth_singling.any():
            is_single |= worth_singling
            continue
        broken = find_cuts(plan_kw) if find_cuts else None
        if not broken:
            return Optimum(plan_kw, lp.objective)
        cuts += broken
        problem = _Problem(view, due, most_kw, cuts, divide_cuts(view, due, most_kw, cuts))
        is_single |= _short_of_portions(problem)
    return _solve_whole(view, add_costs, hold_grid, cuts)


def _solve_whole(view: View, add_costs: AddCosts, hold_grid: GridModel, known_cuts: Cuts) -> Optimum:
    lp = ChargingLP(view, price=0, hold_grid=hold_grid)
    lp.add_cuts(known_cuts)
    plan_kw = _solve_tightly(lp, add_costs(lp, lp.total))
    return Optimum(plan_kw, lp.objective)


def _solve_tightly(lp: ChargingLP, tighten: Tighten | None) -> np.ndarray:
    for _ in range(_MAX_ROUNDS):
        plan_kw = lp.solve()
        if not (tighten and tighten()):
            return plan_kw
    raise RuntimeError(f"the constraints have not settled after {_MAX_ROUNDS} rounds")


@dataclass(frozen=True)
class _Problem:
    """A view with the cuts that are known so far."""

    view: View
    due: DueEnergy
    most_kw: np.ndarray
    cuts: Cuts
    portions: Portions


def _short_of_portions(problem: _Problem) -> np.ndarray:
    """The vehicles that their portions leave shorter than they would be alone, and all that share a cut with them."""
    view = problem.view
    vehicles, steps = problem.most_kw.shape
    everyone = np.ones(vehicles, bool)
    assured = Pool(view, problem.due, everyone, problem.portions.assured_kw).draws(shortfall_set(steps))
    alone = Pool(view, problem.due, everyone, problem.portions.alone_kw).draws(shortfall_set(steps))
    lost_kwh = (assured.least_kw_steps - alone.least_kw_steps).ravel() * view.step_hours
    is_short = lost_kwh > _NO_SHORTFALL_KWH

    weights = abs(problem.cuts.matrix)
    holds_short = weights @ np.repeat(is_short, steps) > 0
    shares_a_cut = (holds_short @ weights).reshape(vehicles, steps).any(axis=1)
    return is_short | shares_a_cut


def _beyond_tolerance(savings: np.ndarray, tolerance: float) -> np.ndarray:
    """None if the savings sum to within the tolerance, and else the largest, so that the rest sum to half of it."""
    is_chosen = np.zeros(len(savings), bool)
    if savings.sum() > tolerance:
        smallest_first = np.argsort(savings)
        is_chosen[smallest_first] = np.cumsum(savings[smallest_first]) > tolerance / 2
    return is_chosen


class _PooledLP:
    """The LP for one choice of single vehicles. `sets` grows as it is solved."""

    def __init__(self, problem: _Problem, is_single: np.ndarray, sets: np.ndarray, add_costs: AddCosts) -> None:
        view = problem.view
        steps = len(view.price)
        self._problem = problem
        self._is_single = is_single
        self._pool = Pool(view, problem.due, ~is_single, problem.portions.assured_kw)
        self._pooled_portion_kw = np.where(is_single[:, None], 0, problem.portions.assured_kw)

        lp = self._lp = ChargingLP(sub_view(view, is_single), price=0)
        pooled_power = lp.add_variables(steps)
        self._shortfall = lp.add_shortfall()
        self._sources = np.concatenate([np.asarray(pooled_power), np.asarray(self._shortfall)])
        self._to_kw_steps = np.append(np.ones(steps), np.full(len(self._shortfall), 1 / view.step_hours))
        total = lp.add_variables(steps, upper=view.site_limit_kw)
        lp.add_constraints((1, lp.total), (1, pooled_power), (-1, total), lower=0, upper=0)
        self._rise = lp.add_variables(steps - 1, cost=_RISE_COST)
        lp.add_constraints((1, pooled_power[1:]), (-1, pooled_power[:-1]), (-1, self._rise), upper=0)

        self._hold_cuts()
        self.sets = sets
        self._set_rows = self._hold_sets(sets)
        self._tighten = add_costs(lp, total)

    @property
    def objective(self) -> float:
        return self._lp.objective - _RISE_COST * float(self._lp.value(self._rise).sum())

    def solve(self) -> np.ndarray | None:
        """The plan of all vehicles. None if the solver's rounding lets X break a set that the LP already has."""
        while True:
            single_kw = _solve_tightly(self._lp, self._tighten)
            shares = self._pool.share_out(self._lp.value(self._sources).clip(min=0) * self._to_kw_steps)
            if shares.broken_set is None:
                break
            if (self.sets == shares.broken_set).all(axis=1).any():
                return None
            self.sets = np.vstack([self.sets, shares.broken_set])
            self._set_rows = np.append(self._set_rows, self._hold_sets(self.sets[-1:]))
        plan_kw = shares.plan_kw
        plan_kw[self._is_single] = single_kw
        return without_noise(np.minimum(plan_kw, self._problem.most_kw))

    def savings(self) -> np.ndarray:
        """For each vehicle, the most that making it single could lower the last solution's cost, penalties included."""
        by_cell = -self._lp.shadow_prices(self._cut_rows) @ self._cut_weights
        left_to_singles = (by_cell.reshape(self._pooled_portion_kw.shape) * self._pooled_portion_kw).sum(axis=1)
        savings = left_to_singles + self._savings_on_sets()
        if self._lp.value(self._shortfall).sum() > _NO_SHORTFALL_KWH:
            savings[self._could_catch_up()] = np.inf
        return savings

    def _savings_on_sets(self) -> np.ndarray:
        """What the sets that bind would cost less if a vehicle had every cut to itself."""
        problem = self._problem
        price = self._lp.shadow_prices(self._set_rows)
        binds = price != 0
        assured = self._pool.draws(self.sets[binds])
        alone = Pool(problem.view, problem.due, ~self._is_single, problem.portions.alone_kw).draws(self.sets[binds])
        on_least = (assured.least_kw_steps - alone.least_kw_steps) @ price[binds].clip(min=0)
        on_most = (assured.most_kw_steps - alone.most_kw_steps) @ price[binds].clip(max=0)
        return on_least + on_most

    def _could_catch_up(self) -> np.ndarray:
        """The pooled rows that may miss energy at one stay and charge it at the next, which a pool cannot plan."""
        row = self._problem.view.stopovers.row
        due = self._problem.due
        may_miss = due.wanted_kwh > due.essential_kwh + _NO_SHORTFALL_KWH
        return row[may_miss & ~last_of_each(row) & ~self._is_single[row]]

    def _hold_cuts(self) -> None:
        """Hold the single vehicles to what the pooled ones' portions leave of each cut."""
        cuts = self._problem.cuts
        most_kw = self._problem.most_kw
        is_single_cell = np.repeat(self._is_single, most_kw.shape[1])
        weights = cuts.matrix.maximum(0)
        room_kw = np.maximum(cuts.limit_kw - weights @ self._pooled_portion_kw.ravel(), 0)
        could_bind = np.flatnonzero(weights @ np.where(is_single_cell, most_kw.ravel(), 0) > room_kw)
        on_singles = cuts.matrix[could_bind][:, np.flatnonzero(is_single_cell)]
        self._cut_weights = weights[could_bind]
        self._cut_rows = self._lp.add_cuts(Cuts(on_singles, room_kw[could_bind]))

    def _hold_sets(self, sets: np.ndarray) -> np.ndarray:
        draws = self._pool.draws(sets)
        most_kw_steps = draws.most_kw_steps.sum(axis=0)
        least_kw_steps = np.minimum(draws.least_kw_steps.sum(axis=0), most_kw_steps)  # rounding could cross them
        sum_over_set = (sets * self._to_kw_steps, self._sources[None])
        return self._lp.add_constraints(sum_over_set, lower=least_kw_steps, upper=most_kw_steps)
