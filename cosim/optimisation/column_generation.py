"""The exact optimum of the charging program, at a fraction of the cost of solving it whole.

A vehicle that shares no binding limit needs no solver: it fills its cheapest steps. A limit on one vehicle is only a
bound. The others form small independent groups, each solved over a few promising steps; further steps join when the
duals show that they would lower the cost.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from cosim.interface.cuts import Cuts
from cosim.interface.view import View
from cosim.optimisation.charging_program import build_program, load_highs, ranked_prices, run_highs, site_cuts
from cosim.optimisation.greedy_fill import fill_cheapest, hold_to_accepted_power

_TOLERANCE_KW = 1e-6
_SPREAD = 3  # a vehicle is first offered the steps that it would use at this fraction of its power
_BATCH_COLUMNS, _THREADED_BATCHES = 3000, 8
_MAX_ROUNDS = 500
_STATUS = np.array([getattr(highspy.HighsBasisStatus, name) for name in ("kLower", "kUpper", "kBasic")], dtype=object)


def cheapest_plan(
    view: View, find_cuts: Callable[[np.ndarray], Cuts] | None = None, start_kw: np.ndarray | None = None
) -> np.ndarray:
    """The cheapest plan that serves as much need as it can, within the site limit and all that `find_cuts` returns.

    `start_kw` is an earlier plan for the solver to start from.
    """
    if not len(view.vehicles):
        return np.zeros(view.max_power_kw.shape)
    search = _Search(view)
    if start_kw is not None:
        search.start_from(start_kw)
    if (search.plan.sum(axis=0) > view.site_limit_kw).any():
        # All vehicles then form one group, and rounds are dear. Full power draws every radial cut at once.
        if find_cuts:
            search.add(find_cuts(view.max_power_kw))
        search.offer_steps_under_site_limit()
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
        self._split = np.bincount(view.slots.cell, minlength=cells).reshape(self.plan.shape) > 1
        self._stale = np.ones(vehicles, bool)  # has no plan within its bounds
        self._due = np.zeros(vehicles, bool)  # waits for the solver
        self._in_solver = np.zeros(vehicles, bool)
        self._shared, self._limit_kw = sparse.csr_array((0, cells)), np.zeros(0)
        self._live = np.zeros(0, bool)  # shared limits that the offered steps could exceed
        self._duals = np.zeros(len(view.stopovers))  # of the stays' rows, then of the shared limits
        # The last solution and basis, from which the solver starts again.
        self._values = self._program.lower.copy()
        self._basic_column = np.zeros(len(self._values), bool)
        self._basic_column[cells : cells + len(view.stopovers)] = True
        self._basic_row = np.zeros(len(self._duals), bool)
        self._started = np.zeros(vehicles, bool)  # has values from an earlier plan
        hold_to_accepted_power(view, self._program)
        self._plan_alone()

    def start_from(self, plan_kw: np.ndarray) -> None:
        """Offer the steps that a plan uses, and guess a basis: whatever lies between its bounds."""
        cells, stays = self._program.cells, self._view.stopovers
        between = (plan_kw > 0) & (plan_kw < self._upper_kw - _TOLERANCE_KW)
        self._offered |= (plan_kw > 0) & (self._upper_kw > 0)
        self._started[:] = plan_kw.any(axis=1)
        self._values[:cells], self._basic_column[:cells] = plan_kw.ravel(), between.ravel()
        self._basic_column[cells : cells + len(stays)] = ~between.any(axis=1)[stays.row]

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
        slack_kw = cuts.limit_kw[shared] - matrix[shared] @ self._values[: self._program.cells]
        self._basic_row = np.append(self._basic_row, np.abs(slack_kw) > _TOLERANCE_KW)

    def offer_steps_under_site_limit(self) -> None:
        """Deal out the cheap steps that the fleet's energy would fill, to each vehicle a few times what it needs."""
        by_price = np.argsort(ranked_prices(self._view.price), kind="stable")
        fits_kw = np.minimum(self._view.site_limit_kw, self._upper_kw.sum(axis=0))[by_price]
        cheap = by_price[: np.searchsorted(np.cumsum(fits_kw), self.plan.sum()) + 2]
        upper_kw = self._upper_kw[:, cheap]
        share = _SPREAD * self.plan.sum(axis=1) / np.maximum(upper_kw.sum(axis=1), _TOLERANCE_KW)
        self._offered[:, cheap] |= (upper_kw > 0) & (self._lots(len(self.plan))[:, cheap] < share[:, None])

    def improve(self) -> bool:
        """Bring the plan within all limits so far. True if it is then optimal for them."""
        self._plan_alone()
        exceeded = self._shared[np.flatnonzero(self._shared @ self.plan.ravel() > self._limit_kw + _TOLERANCE_KW)]
        self._due[exceeded.indices[self.plan.ravel()[exceeded.indices] > 0] // self._steps] = True
        if self._due.any():
            self._solve_groups()
            self._due = self._offer_better_steps()
        return not self._due.any()

    def _plan_alone(self) -> None:
        alone = self._stale & ~self._in_solver
        if alone.any():
            self.plan[alone], short_kwh = self._fill(alone, self._upper_kw[alone])
            stays = self._view.stopovers
            leaves_full = np.bincount(stays.row, stays.need_kwh > stays.essential_kwh, len(alone))[alone] > 0
            self._due[alone] |= leaves_full & (short_kwh > _TOLERANCE_KW)  # filling takes every shortfall as lost
            self._offered[alone] |= (self.plan[alone] > 0) | (self._fill(alone, self._upper_kw[alone] / _SPREAD)[0] > 0)
        self._due |= (self._stale & self._in_solver) | (alone & (self._split & (self.plan > 0)).any(axis=1))
        self._stale[:] = False

    def _lots(self, vehicles: int) -> np.ndarray:
        """Fixed numbers from 0 to 1 that spread equal choices over the vehicles."""
        return np.random.default_rng(0).random((vehicles, self._steps))

    def _fill(self, chosen: np.ndarray, upper_kw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return fill_cheapest(self._view, self._program, chosen, upper_kw)

    def _solve_groups(self) -> None:
        """Solve every group of vehicles, joined by shared limits, in which one is due."""
        program, stays, vehicles = self._program, self._view.stopovers, len(self.plan)
        self._live |= self._shared.maximum(0) @ (self._upper_kw * self._offered).ravel() > self._limit_kw
        live, cell = np.flatnonzero(self._live), np.flatnonzero(self._offered)
        shared = self._shared[live]
        links = shared[:, cell].tocoo()
        ends = (vehicles + links.row, cell[links.col] // self._steps)
        graph = sparse.csr_array((np.ones(links.nnz), ends), shape=(vehicles + len(live),) * 2)
        group = csgraph.connected_components(graph, directed=False)[1][:vehicles]
        chosen = np.isin(group, group[self._due])

        column = np.r_[cell, np.arange(program.cells, len(program.cost))]
        vehicle = np.r_[cell // self._steps, np.tile(stays.row, 3)]
        needed = chosen[vehicle] & ((program.upper[column] > 0) | (column < program.cells + len(stays)))
        column, vehicle = column[needed], vehicle[needed]
        batch = (np.cumsum(np.bincount(group[vehicle])) // _BATCH_COLUMNS)[
            group[vehicle]
        ]  # the solver is slow to start
        shared.resize(len(live), len(program.cost))
        matrix = sparse.vstack([program.balance, shared], format="csr")[:, column].tocsc()
        row_lower = np.r_[np.zeros(len(stays)), np.full(len(live), -np.inf)]
        row_upper = np.r_[np.zeros(len(stays)), self._limit_kw[live]]
        dual_of_row = np.r_[np.arange(len(stays)), len(stays) + live]

        def solve(member: np.ndarray) -> None:
            part, own = matrix[:, member], column[member]
            row, index = np.unique(part.indices, return_inverse=True)
            part = sparse.csc_array((part.data, index, part.indptr), shape=(len(row), len(own)))
            highs = load_highs(
                program.cost[own], program.lower[own], program.upper[own], part, row_lower[row], row_upper[row]
            )
            self._run(highs, own, dual_of_row[row], warm=(self._in_solver | self._started)[vehicle[member]].any())

        order = np.argsort(batch, kind="stable")
        members = np.split(order, np.flatnonzero(np.diff(batch[order])) + 1)
        if len(members) < _THREADED_BATCHES:
            for member in members:
                solve(member)
        else:  # batches share no row or column, so the answer does not depend on their order
            with ThreadPoolExecutor(2) as pool:
                list(pool.map(solve, members))
        self._in_solver |= chosen

    def _run(self, highs: highspy.Highs, column: np.ndarray, row: np.ndarray, warm: bool) -> None:
        program = self._program
        if warm:
            basis = highspy.HighsBasis()
            at_upper = self._values[column] > program.lower[column] + _TOLERANCE_KW
            basis.col_status = _STATUS[np.where(self._basic_column[column], 2, at_upper)].tolist()
            basis.row_status = _STATUS[np.where(self._basic_row[row], 2, 1)].tolist()
            highs.setBasis(basis)
        solution = run_highs(highs)
        basic = highs.getBasicVariables()[1]
        self._basic_column[column], self._basic_row[row] = False, False
        self._basic_column[column[basic[basic >= 0]]], self._basic_row[row[-1 - basic[basic < 0]]] = True, True
        self._values[column], self._duals[row] = solution.col_value, solution.row_dual
        cell = column[column < program.cells]
        power_kw = np.minimum(self._values[cell], program.upper[cell])
        self.plan.ravel()[cell] = np.where(power_kw > 1e-9, power_kw, 0)

    def _offer_better_steps(self) -> np.ndarray:
        """Offer steps whose reduced cost is negative, and return the vehicles that got any."""
        program, stays = self._program, len(self._view.stopovers)
        worth = (self._duals[:stays] @ program.balance)[: program.cells] + self._duals[stays:] @ self._shared
        reduced_cost = (program.cost[: program.cells] - worth).reshape(self.plan.shape)
        better = (reduced_cost < -1e-6) & (self._upper_kw > 0) & ~self._offered & self._in_solver[:, None]
        due = better.any(axis=1)
        # Only the best few, more as a vehicle proves hard to serve: one shortfall makes every step look attractive.
        order = np.lexsort((self._lots(due.sum()), np.where(better[due], reduced_cost[due].round(6), np.inf)))
        allowance = 2 + self._offered[due].sum(axis=1, keepdims=True) // 2
        self._offered[due] |= better[due] & (np.argsort(order, axis=1) < allowance)
        return due
