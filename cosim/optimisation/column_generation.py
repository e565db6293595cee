"""The exact optimum of the charging program within shared limits, at a fraction of the cost of solving it whole.

    minimise    cost · x
    subject to  balance x = 0  and  lower ≤ x ≤ upper    each vehicle's own: see `charging_program`
                A p ≤ b                                  the limits and cuts, on the cells p among x

Most vehicles share no limit that binds, and most cells are zero at the optimum. So:

1. Each vehicle fills its cheapest steps on its own, with no solver (`greedy_fill`). A limit on one cell is a bound.
2. Vehicles that break a shared limit go to the solver, but with only a few promising cells on offer
   (`restricted_program`).
3. Its duals y and z give every other cell a reduced cost, cost − y · balance − z · A. Cells where that is negative
   would lower the cost, so some are offered too, and step 2 is repeated. When none is left, the plan is optimal.

This is column generation. The grid's cuts join between its rounds.
"""

import numpy as np

from cosim.interface.cuts import Cuts, FindCuts, plan_with_cuts
from cosim.interface.limits import all_limits
from cosim.interface.view import View
from cosim.optimisation.charging_program import build_program
from cosim.optimisation.greedy_fill import fill_cheapest
from cosim.optimisation.prices import ranked_prices
from cosim.optimisation.restricted_program import TOLERANCE_KW, RestrictedProgram

_MAX_ROUNDS = 500  # more than the 400 rounds of AC cuts that a user may allow
_SPREAD = 3  # a vehicle is first offered this many times the steps that it needs at full power
_FEWEST_NEW_CELLS = 2  # that a vehicle may be offered in a round
_COST_DECIMALS = 6  # reduced costs are only the solver's noise beyond these
_COST_TOLERANCE = 1e-6


def cheapest_plan(view: View, find_cuts: FindCuts | None = None, start_kw: np.ndarray | None = None) -> np.ndarray:
    """The cheapest plan, vehicles × steps, that serves as much need as the limits and the cuts allow.

    `start_kw` is an earlier plan of the same shape, for the solver to start from. A demand charge is not seen.
    """
    if not len(view.vehicles):
        return np.zeros(view.max_power_kw.shape)
    search = _Search(view)
    if start_kw is not None:
        search.start_from(start_kw)
    if (search.plan.sum(axis=0) > view.site_limit_kw).any():
        # All vehicles then form one group, and rounds are dear. Full power draws every radial cut at once.
        if find_cuts:
            search.add_cuts(find_cuts(view.max_power_kw))
        search.offer_cells_under_site_limit()
    search.add_cuts(all_limits(view))
    return plan_with_cuts(
        search.improve, search.add_cuts, find_cuts, is_settled=search.is_optimal, max_rounds=_MAX_ROUNDS
    )


class _Search:
    """Decides which vehicles go to the solver, and which of their cells are offered to it."""

    def __init__(self, view: View) -> None:
        program = build_program(view)
        stays = view.stopovers
        vehicles = len(view.vehicles)
        self._view = view
        self._due = program.due
        self._most_kw = program.most_kw  # lowering these lowers the program's bounds
        self._restricted = RestrictedProgram(program, stays.row)

        # For each cell:
        self.plan = np.zeros(program.plan_shape)
        self._offered = np.zeros(program.plan_shape, bool)
        self._has_two_stays = np.bincount(view.slots.cell, minlength=program.cells).reshape(program.plan_shape) > 1

        # For each vehicle:
        self._leaves_full = np.zeros(vehicles, bool)
        self._leaves_full[stays.row[stays.need_kwh > stays.essential_kwh]] = True
        self._needs_new_plan = np.ones(vehicles, bool)  # it has none within its bounds
        self._waiting = np.zeros(vehicles, bool)  # for the solver
        self._in_solver = np.zeros(vehicles, bool)  # once there, it is never planned alone again

        self._renew_plans()

    def start_from(self, plan_kw: np.ndarray) -> None:
        """Offer the cells that an earlier plan uses, and let the solver start from it."""
        self._offered |= (plan_kw > 0) & (self._most_kw > 0)
        self._restricted.guess_basis(plan_kw)

    def add_cuts(self, cuts: Cuts) -> None:
        """Take limits on a single cell as bounds, and give the others to the solver."""
        matrix = cuts.matrix
        has_one_cell = np.diff(matrix.indptr) == 1
        is_bound = has_one_cell & (matrix.sum(axis=1) > 0) & (cuts.limit_kw >= 0)
        entry = matrix.indptr[:-1][is_bound]
        bound_kw = cuts.limit_kw[is_bound] / matrix.data[entry]
        np.minimum.at(self._most_kw.ravel(), matrix.indices[entry], bound_kw)
        self._needs_new_plan |= (self.plan > self._most_kw).any(axis=1)
        self._restricted.add_limits(cuts.select(~is_bound))

    def offer_cells_under_site_limit(self) -> None:
        """Deal out the cheap steps that the fleet's energy would fill, to each vehicle a few times what it needs."""
        cheapest_first = np.argsort(ranked_prices(self._view.price), kind="stable")
        fits_kw = np.minimum(self._view.site_limit_kw, self._most_kw.sum(axis=0))
        last_needed = np.searchsorted(np.cumsum(fits_kw[cheapest_first]), self.plan.sum())
        one_to_spare = last_needed + 1
        cheap = cheapest_first[: one_to_spare + 1]

        most_kw = self._most_kw[:, cheap]
        share_offered = _SPREAD * self.plan.sum(axis=1) / np.maximum(most_kw.sum(axis=1), TOLERANCE_KW)
        is_dealt = _lots(self.plan.shape)[:, cheap] < share_offered[:, None]
        self._offered[:, cheap] |= is_dealt & (most_kw > 0)

    def improve(self) -> np.ndarray:
        """One round: the plan, brought within all limits so far."""
        self._renew_plans()
        self._waiting[self._restricted.vehicles_over_a_limit(self.plan)] = True
        if self._waiting.any():
            self._in_solver |= self._restricted.solve(self._offered, self._waiting, self.plan)
            self._waiting = self._offer_better_cells()
        return self.plan

    def is_optimal(self) -> bool:
        """Whether the last round's plan is the cheapest within its limits."""
        return not self._waiting.any()

    def _renew_plans(self) -> None:
        """Plan alone each vehicle that needs a new plan, or let it wait if it is the solver's."""
        alone = self._needs_new_plan & ~self._in_solver
        if alone.any():
            self._plan_alone(alone)
        self._waiting |= self._needs_new_plan & self._in_solver
        self._needs_new_plan[:] = False

    def _plan_alone(self, chosen: np.ndarray) -> None:
        most_kw = self._most_kw[chosen]
        filled = fill_cheapest(self._view, self._due, chosen, most_kw)
        spread = fill_cheapest(self._view, self._due, chosen, most_kw / _SPREAD)
        is_used = filled.plan_kw > 0
        self.plan[chosen] = filled.plan_kw
        self._offered[chosen] |= is_used | (spread.plan_kw > 0)

        # The two cases in which filling may miss the optimum.
        could_make_up = filled.is_short & self._leaves_full[chosen]
        divides_a_step = (is_used & self._has_two_stays[chosen]).any(axis=1)
        self._waiting[chosen] |= could_make_up | divides_a_step

    def _offer_better_cells(self) -> np.ndarray:
        """Offer cells whose reduced cost is negative. The answer is whether each vehicle got any."""
        reduced_cost = self._restricted.reduced_cost()
        could_be_offered = (self._most_kw > 0) & ~self._offered & self._in_solver[:, None]
        is_better = could_be_offered & (reduced_cost < -_COST_TOLERANCE)
        gains = np.any(is_better, axis=1)

        # Only the best few, more as a vehicle proves hard to serve: one shortfall makes every step look attractive.
        allowance = _FEWEST_NEW_CELLS + self._offered[gains].sum(axis=1, keepdims=True) // 2
        cost = np.where(is_better[gains], reduced_cost[gains].round(_COST_DECIMALS), np.inf)
        best_first = np.lexsort((_lots(cost.shape), cost))  # by cost, and by lot among equals
        rank = np.argsort(best_first, axis=1)
        self._offered[gains] |= is_better[gains] & (rank < allowance)
        return gains


def _lots(shape: tuple[int, ...]) -> np.ndarray:
    """Numbers from 0 to 1, the same in every run, which keep vehicles with equal choices from all making the same."""
    return np.random.default_rng(0).random(shape)
