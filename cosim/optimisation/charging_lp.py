"""The charging LP as a building block: every vehicle's need and limits, to which you add costs and constraints."""

from typing import Any, NoReturn

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from cosim.interface.cuts import Cuts
from cosim.interface.grid_operator import GridModel
from cosim.interface.view import View
from cosim.optimisation.charging_program import (
    PRICE_SCALE,
    build_program,
    load_highs,
    ranked_prices,
    run_highs,
    site_cuts,
)
from cosim.optimisation.greedy_fill import hold_to_accepted_power

_SHORT_KWH = 1e-7


class Variables(np.ndarray):
    """An array of an LP's variables, to index, slice and reshape. Arithmetic would silently pick other variables."""

    def __array_ufunc__(self, *arguments: object, **options: object) -> NoReturn:
        raise TypeError("variables take no arithmetic: write a - b as two terms, (1, a), (-1, b)")

    def __getitem__(self, key: Any) -> Any:
        return np.asarray(np.asarray(self)[key]).view(Variables)

    def __repr__(self) -> str:
        return f"Variables(shape={self.shape})"

    __str__ = __repr__


class ChargingLP:
    """Serves as much need as it can within the site limit, then minimises the energy's cost and any costs added.

    Variables come as arrays: `power` is vehicles × steps and `total` has one for each step, both in kW.
    `price` replaces the view's prices and demand charge. With `hold_grid`, the plan also holds the operator's cuts.
    """

    def __init__(self, view: View, price: ArrayLike | None = None, hold_grid: GridModel = False) -> None:
        program, (vehicles, steps) = build_program(view), view.max_power_kw.shape
        hold_to_accepted_power(view, program)
        self._view, self._find_cuts = view, view.grid.finder(hold_grid) if view.grid else None
        self._shortfall = np.arange(program.cells + len(view.stopovers), len(program.cost))
        self._shortfall_cost, self._max_kw = program.cost[self._shortfall], program.upper[: program.cells]
        self._cost, no_cost = np.zeros((2, len(program.cost)))
        zeros = np.zeros(len(view.stopovers))
        self._highs = load_highs(no_cost, program.lower, program.upper, program.balance.tocsc(), zeros, zeros)
        self._values: np.ndarray | None = None

        charges = view.charges if price is None else None
        price = _spread(view.price if price is None else price, (steps,))
        self.power = np.arange(program.cells).reshape(vehicles, steps).view(Variables)
        self.total = self.add_variables(steps, cost=price * view.step_hours)
        # Of equal prices, the earlier step wins.
        self._tie_break = (ranked_prices(price) * np.abs(price).max() / PRICE_SCALE - price) * view.step_hours
        self.add_constraints((1, self.power.T), (-1, self.total), lower=0, upper=0)
        self.add_cuts(site_cuts(view))
        if charges and charges.demand_charge:
            so_far_kw = np.r_[charges.peak_kw, np.zeros(charges.period[-1])]
            peak = self.add_variables(len(so_far_kw), cost=charges.demand_charge, lower=so_far_kw)
            self.add_constraints((1, self.total), (-1, peak[charges.period]), upper=-view.unmanaged_kw)

    def add_variables(
        self, shape: int | tuple[int, ...] = 1, cost: ArrayLike = 0, lower: ArrayLike = 0, upper: ArrayLike = np.inf
    ) -> np.ndarray:
        """New variables, as an array of that shape."""
        variables = len(self._cost) + np.arange(np.prod(shape)).reshape(shape)
        self._check(
            self._highs.addVars(variables.size, _spread(lower, variables.shape), _spread(upper, variables.shape))
        )
        self._cost = np.append(self._cost, _spread(cost, variables.shape))
        return variables.view(Variables)

    def add_cost(self, cost: ArrayLike, variables: np.ndarray) -> None:
        """Add `cost` × each variable to what is minimised. It is in the unit of the prices."""
        np.add.at(self._cost, _numbers(cost, variables).ravel(), _spread(cost, np.shape(variables)))

    def add_constraints(
        self, *terms: tuple[ArrayLike, np.ndarray], lower: ArrayLike | None = None, upper: ArrayLike | None = None
    ) -> None:
        """`lower` ≤ the sum of the terms ≤ `upper`, where each term is (coefficients, variables).

        A term's first axis counts the constraints, and its further axes are summed. One entry serves them all.
        """
        if not terms or not all(isinstance(term, tuple) and len(term) == 2 for term in terms):
            raise TypeError("each term must be a pair (coefficients, variables), such as (1, lp.total)")
        if lower is None and upper is None:
            raise TypeError("a constraint needs lower=, upper= or both")
        lower, upper = -np.inf if lower is None else lower, np.inf if upper is None else upper
        pairs = [np.broadcast_arrays(np.asarray(term[0], float), np.atleast_1d(_numbers(*term))) for term in terms]
        (rows,) = np.broadcast_shapes(*((len(variables),) for _, variables in pairs), np.shape(lower), np.shape(upper))
        if rows:
            factors, variables = (
                np.hstack([np.broadcast_to(part.reshape(len(part), -1), (rows, part[0].size)) for part in parts])
                for parts in zip(*pairs, strict=True)
            )
            row, place = np.nonzero(factors)
            matrix = sparse.csr_array(
                (factors[row, place], (row, variables[row, place])), shape=(rows, len(self._cost))
            )
            self._add_rows(matrix, _spread(lower, (rows,)), _spread(upper, (rows,)))

    def add_cuts(self, cuts: Cuts) -> None:
        """Hold limits that the grid operator has returned."""
        self._add_rows(cuts.matrix, np.full(len(cuts), -np.inf), cuts.limit_kw)

    def solve(self) -> np.ndarray:
        """The optimal plan. After more is added, solving again starts from this answer."""
        cost = self._cost.copy()
        cost[np.asarray(self.total)] += self._tie_break
        cost *= PRICE_SCALE * self._view.step_hours / (np.abs(cost).max() or 1)
        for weight in (1, 1000):  # a shortfall stands only if it stands at a far higher penalty too
            cost[self._shortfall] = weight * self._shortfall_cost
            self._check(self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost))
            plan = self._run()
            while self._find_cuts and (cuts := self._find_cuts(plan)):
                self.add_cuts(cuts)
                plan = self._run()
            if self.value(self._shortfall).sum() < _SHORT_KWH:
                break
        return plan

    def value(self, variables: np.ndarray) -> np.ndarray:
        """The variables' values in the last solution."""
        if self._values is None:
            raise RuntimeError("call solve() first")
        return self._values[np.asarray(variables)]

    @property
    def objective(self) -> float:
        """The last solution's cost, without any penalty for shortfall."""
        return float(self._cost @ self.value(np.arange(len(self._cost))))

    def _run(self) -> np.ndarray:
        self._values = np.array(run_highs(self._highs).col_value)
        power_kw = np.minimum(self._values[: self.power.size], self._max_kw).reshape(self.power.shape)
        return np.where(power_kw > 1e-9, power_kw, 0)

    def _add_rows(self, matrix: sparse.csr_array, lower: np.ndarray, upper: np.ndarray) -> None:
        starts, indices = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
        self._check(self._highs.addRows(len(lower), lower, upper, matrix.nnz, starts, indices, matrix.data))

    @staticmethod
    def _check(status: highspy.HighsStatus) -> None:
        if status == highspy.HighsStatus.kError:
            raise ValueError("HiGHS refuses this addition: look for a coefficient or bound that is too large")


def _numbers(factor: object, variables: np.ndarray) -> np.ndarray:
    if isinstance(factor, Variables) or np.asarray(variables).dtype.kind != "i":
        raise TypeError("the coefficients come first and the variables second, as in (1, lp.total)")
    return np.asarray(variables)


def _spread(values: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    try:
        spread = np.broadcast_to(np.asarray(values, float), shape).ravel()
    except ValueError:
        raise ValueError(f"expected one value or an array of shape {shape}, not {np.shape(values)}") from None
    if np.isnan(spread).any():
        raise ValueError("a cost or bound of the LP is NaN")
    return spread
