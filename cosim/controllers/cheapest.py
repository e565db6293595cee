"""The exact optimum of the charging program, at a fraction of the cost of solving it whole.

A vehicle that shares no binding limit needs no solver: it fills its cheapest steps. A limit on one vehicle is only a
bound. The others form small independent groups, each solved over a few promising steps; further steps join when the
duals show that they would lower the cost.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from cosim.controller import View
from cosim.controllers.program import build_program, load_highs, ranked_prices, run_highs, site_cuts
from cosim.operator import Cuts

_TOLERANCE_KW = 1e-6
_SPREAD = 3  # a vehicle is first offered the steps that it would use at this fraction of its power
_BATCH_COLUMNS = 3000
_MAX_ROUNDS = 500


def cheapest_plan(view: View, find_cuts: Callable[[np.ndarray], Cuts] | None = None) -> np.ndarray:
    """The cheapest plan that serves as much need as it can, within the site limit and all that `find_cuts` returns."""
    if not len(view.vehicles):
        return np.zeros(view.max_power_kw.shape)
    search = _Search(view)
    search.add(site_cuts(view))
    for _ in range(_MAX_ROUNDS):
        settled = search.improve()
        cuts = find_cuts(search.plan) if find_cuts else None
        if cuts:
            search.add(cuts)
        elif settled:
            return search.plan
    raise RuntimeError(f"the plan has not settled after {_MAX_ROUNDS} rounds of cuts")


class _Search:
    def __init__(self, view: View) -> None:
        self._view, self._program = view, build_program(view)
        (vehicles, self._steps), cells = view.max_power_kw.shape, self._program.cells
        self.plan = np.zeros((vehicles, self._steps))
        self._upper_kw = self._program.upper[:cells].reshape(self.plan.shape)
        self._offered = np.zeros(self.plan.shape, bool)
        self._split = np.bincount(view._slots.cell, minlength=cells).reshape(self.plan.shape) > 1
        self._stale = np.ones(vehicles, bool)  # has no plan within its bounds
        self._due = np.zeros(vehicles, bool)  # waits for the solver
        self._in_solver = np.zeros(vehicles, bool)
        self._shared, self._limit_kw = sparse.csr_array((0, cells)), np.zeros(0)
        self._live = np.zeros(0, bool)  # shared limits that the offered steps could exceed
        self._duals = np.zeros(len(view.stopovers))  # of the stays' rows, then of the shared limits
        self._hold_to_accepted_power()

    def add(self, cuts: Cuts) -> None:
        matrix = cuts.matrix
        single = (np.diff(matrix.indptr) == 1) & (matrix.sum(axis=1) > 0) & (cuts.limit_kw >= 0)
        entry = matrix.indptr[:-1][single]
        np.minimum.at(self._upper_kw.ravel(), matrix.indices[entry], cuts.limit_kw[single] / matrix.data[entry])
        self._stale |= (self.plan > self._upper_kw).any(axis=1)
        shared = np.flatnonzero(~single)
        self._shared = sparse.vstack([self._shared, matrix[shared]], format="csr")
        self._limit_kw = np.append(self._limit_kw, cuts.limit_kw[shared])
        self._live = np.append(self._live, np.zeros(len(shared), bool))
        self._duals = np.append(self._duals, np.zeros(len(shared)))

    def improve(self) -> bool:
        """Bring the plan within all limits so far. True if it is then optimal for them."""
        alone = self._stale & ~self._in_solver
        if alone.any():
            self.plan[alone] = self._fill(alone, self._upper_kw[alone])[0]
            self._offered[alone] |= (self.plan[alone] > 0) | (self._fill(alone, self._upper_kw[alone] / _SPREAD)[0] > 0)
        # Filling is free to choose between two stays that share a step, but a plan is not.
        self._due |= (self._stale & self._in_solver) | (alone & (self._split & (self.plan > 0)).any(axis=1))
        self._stale[:] = False
        exceeded = self._shared[np.flatnonzero(self._shared @ self.plan.ravel() > self._limit_kw + _TOLERANCE_KW)]
        self._due[exceeded.indices[self.plan.ravel()[exceeded.indices] > 0] // self._steps] = True
        if self._due.any():
            self._solve_groups()
            self._due = self._offer_better_steps()
        return not self._due.any()

    def _hold_to_accepted_power(self) -> None:
        """Plan no more than a battery takes at any level, unless that would leave its vehicle short."""
        rating_kw = np.zeros(len(self.plan))
        np.maximum.at(rating_kw, self._view.stopovers.row, self._view.stopovers.power_kw)
        limited = self._view.accepted_kw < rating_kw
        if limited.any():
            held_kw = self._upper_kw[limited] * (self._view.accepted_kw / rating_kw)[limited, None]
            short = self._fill(limited, held_kw)[1] > _TOLERANCE_KW
            self._upper_kw[limited] = np.where(short[:, None], self._upper_kw[limited], held_kw)

    def _fill(self, chosen: np.ndarray, upper_kw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cheapest plan of each chosen vehicle on its own, and the kWh that it is left short.

        Stay by stay: keep as candidates only the cheapest kWh that still fit in the battery, and take what is needed.
        """
        view, program, stays, slots = self._view, self._program, self._view.stopovers, self._view._slots
        price = ranked_prices(view.price)
        by_price = np.argsort(price, kind="stable")
        place, position = np.argsort(by_price), np.cumsum(chosen) - 1
        rank = np.arange(len(stays)) - np.searchsorted(stays.row, stays.row)
        slot_rank = np.where(chosen[slots.row], rank[slots.stay], -1)
        candidates_kwh, taken_kwh = np.zeros((2, *upper_kw.shape))
        level_kwh, short_kwh = np.zeros((2, len(upper_kw)))
        for turn in range(rank[chosen[stays.row]].max() + 1):
            slot, stay = np.flatnonzero(slot_rank == turn), np.flatnonzero((rank == turn) & chosen[stays.row])
            row, step = position[slots.row[slot]], slots.step[slot]
            candidates_kwh[row, place[step]] += upper_kw[row, step] * slots.share[slot] * view.step_hours
            row = position[stays.row[stay]]
            fits_kwh = (program.upper[program.cells + stay] - level_kwh[row])[:, None]
            needs_kwh = np.maximum(program.lower[program.cells + stay] - level_kwh[row], 0)
            offer_kwh = candidates_kwh[row]
            cheaper_kwh = np.cumsum(offer_kwh, axis=1) - offer_kwh
            take_kwh = np.clip(needs_kwh[:, None] - cheaper_kwh, 0, offer_kwh)
            candidates_kwh[row] = np.clip(fits_kwh - cheaper_kwh, 0, offer_kwh) - take_kwh
            taken_kwh[row] += take_kwh
            short_kwh[row] += needs_kwh - take_kwh.sum(axis=1)
            level_kwh[row] += needs_kwh
        taken_kwh += candidates_kwh * (price[by_price] < 0)
        plan_kw = np.minimum(taken_kwh[:, place] / view.step_hours, upper_kw)
        return np.where(plan_kw > 1e-9, plan_kw, 0), short_kwh

    def _solve_groups(self) -> None:
        """Solve every group of vehicles, joined by shared limits, in which one is due."""
        program, stays, vehicles = self._program, self._view.stopovers, len(self.plan)
        self._live |= self._shared @ (self._upper_kw * self._offered).ravel() > self._limit_kw
        live, cell = np.flatnonzero(self._live), np.flatnonzero(self._offered)
        shared = self._shared[live]
        links = shared[:, cell].tocoo()
        ends = (vehicles + links.row, cell[links.col] // self._steps)
        graph = sparse.csr_array((np.ones(links.nnz), ends), shape=(vehicles + len(live),) * 2)
        group = csgraph.connected_components(graph, directed=False)[1][:vehicles]
        chosen = np.isin(group, group[self._due])
        self._in_solver |= chosen

        column = np.r_[cell, np.arange(program.cells, len(program.cost))]
        vehicle = np.r_[cell // self._steps, np.tile(stays.row, 3)]
        column, column_group = column[chosen[vehicle]], group[vehicle[chosen[vehicle]]]
        batch = (np.cumsum(np.bincount(column_group)) // _BATCH_COLUMNS)[column_group]  # the solver is slow to start
        shared.resize(len(live), len(program.cost))
        matrix = sparse.vstack([program.balance, shared], format="csr")[:, column].tocsc()
        row_lower = np.r_[np.zeros(len(stays)), np.full(len(live), -np.inf)]
        row_upper = np.r_[np.zeros(len(stays)), self._limit_kw[live]]
        dual_of_row = np.r_[np.arange(len(stays)), len(stays) + live]
        for number in np.unique(batch):
            member = np.flatnonzero(batch == number)
            part, own = matrix[:, member], column[member]
            row, index = np.unique(part.indices, return_inverse=True)
            part = sparse.csc_array((part.data, index, part.indptr), shape=(len(row), len(own)))
            highs = load_highs(
                program.cost[own], program.lower[own], program.upper[own], part, row_lower[row], row_upper[row]
            )
            solution = run_highs(highs)
            power_kw = np.minimum(solution.col_value, program.upper[own])[own < program.cells]
            self.plan.ravel()[own[own < program.cells]] = np.where(power_kw > 1e-9, power_kw, 0)
            self._duals[dual_of_row[row]] = solution.row_dual

    def _offer_better_steps(self) -> np.ndarray:
        """Offer the steps whose reduced cost is negative, and return the vehicles that got any."""
        program, stays = self._program, len(self._view.stopovers)
        worth = (self._duals[:stays] @ program.balance)[: program.cells] + self._duals[stays:] @ self._shared
        reduced_cost = (program.cost[: program.cells] - worth).reshape(self.plan.shape)
        better = (reduced_cost < -1e-6) & (self._upper_kw > 0) & ~self._offered & self._in_solver[:, None]
        self._offered |= better
        return better.any(axis=1)
