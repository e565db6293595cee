"""A convex program with second-order cones, for Clarabel."""

from collections.abc import Sequence

import clarabel
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from cosim.interface.view import View

# Costs per kWh, with prices scaled to at most 1. An interior-point solver needs them closer together than HiGHS does.
RESERVE_COST, UNMET_COST = 30.0, 1e3
Term = tuple[np.ndarray, np.ndarray | float, np.ndarray]  # rows, coefficients, variables


class Conic:
    """Minimises each variable's `cost` × x + `square` × x². Each block of rows is its terms plus a constant."""

    def __init__(self) -> None:
        self._cost, self._square = np.zeros((2, 0))
        self._blocks: list[tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]] = []
        self._cones: list[object] = []

    def variables(
        self, count: int, cost: ArrayLike = 0, square: ArrayLike = 0, lower: ArrayLike = 0, upper: ArrayLike = np.inf
    ) -> np.ndarray:
        new = len(self._cost) + np.arange(count)
        self._cost, self._square = np.r_[self._cost, np.full(count, cost)], np.r_[self._square, np.full(count, square)]
        for sign, bound in ((1, np.full(count, lower)), (-1, np.full(count, upper))):
            finite = np.flatnonzero(np.isfinite(bound))
            self.at_least_zero(-sign * bound[finite], (np.arange(len(finite)), sign, new[finite]))
        return new

    def zero(self, constant: np.ndarray, *terms: Term) -> None:
        self._add(constant, terms, [clarabel.ZeroConeT(len(constant))])

    def at_least_zero(self, constant: np.ndarray, *terms: Term) -> None:
        self._add(constant, terms, [clarabel.NonnegativeConeT(len(constant))])

    def squares_at_most(self, size: np.ndarray, squares: list[tuple[np.ndarray | int, Term]], *terms: Term) -> None:
        """In each row, a sum of squares ≤ the terms. `size` is the root of a typical sum.

        Each term of `squares` comes with the number of the square, within its row, that it is part of.
        """
        count = np.zeros(len(size), int)
        for place, (row, _, _) in squares:
            np.maximum.at(count, row, place + 1)
        first, constant = np.cumsum(count + 2) - count - 2, np.zeros((count + 2).sum())
        constant[first], constant[first + 1] = size, -size  # (t / s + s)² − (t / s − s)² = 4 t
        rows = [(first[row] + side, factor / size[row], of) for row, factor, of in terms for side in (0, 1)]
        rows += [(first[row] + 2 + place, 2 * factor, of) for place, (row, factor, of) in squares]
        self._add(constant, rows, [clarabel.SecondOrderConeT(number + 2) for number in count.tolist()])

    def solve(self) -> np.ndarray:
        """The optimum. Anything less is an error, never an answer."""
        offsets = np.cumsum([0] + [len(block[3]) for block in self._blocks])
        row = np.concatenate([block[0] + offset for block, offset in zip(self._blocks, offsets, strict=False)])
        factor, column, constant = (np.concatenate([block[part] for block in self._blocks]) for part in (1, 2, 3))
        matrix = sparse.csc_matrix((-factor, (row, column)), shape=(len(constant), len(self._cost)))
        squares = sparse.csc_matrix(sparse.diags_array(2 * self._square))
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.direct_solve_method = False, "qdldl"
        # It aims far below its default tolerances, and what it calls almost solved must still be near those.
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-10
        settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = 1e-6
        settings.reduced_tol_feas = 1e-7
        answer = clarabel.DefaultSolver(squares, self._cost, matrix, constant, self._cones, settings).solve()
        if str(answer.status) not in ("Solved", "AlmostSolved"):
            raise RuntimeError(f"Clarabel found no optimum: {answer.status}")
        return np.array(answer.x)

    def _add(self, constant: np.ndarray, terms: Sequence[Term], cones: list[object]) -> None:
        if len(constant):
            parts = zip(*(np.broadcast_arrays(*term) for term in terms), strict=True)
            row, factor, column = (np.concatenate(part) for part in parts)
            self._blocks.append((row, factor.astype(float), column, np.asarray(constant, float)))
            self._cones += cones


def money_unit(view: View) -> float:
    """The most that one more kWh can cost. Dividing by it scales prices to at most 1."""
    charges = view.charges
    steepest = charges.slope * view.max_power_kw.sum(axis=0).max() + charges.demand_charge / view.step_hours
    return float(np.abs(np.r_[view.price, charges.export_price]).max() + steepest) or 1.0


def fleet_total(program: Conic, view: View, cost: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> np.ndarray:
    """Variables for the fleet's kW in each step, which bear `cost`, the price's slope and the demand charge."""
    charges, unit, steps = view.charges, money_unit(view), len(view.price)
    total = program.variables(steps, cost, charges.slope / 2 * view.step_hours / unit, lower, upper)
    if charges.demand_charge:
        so_far_kw = np.r_[charges.peak_kw, np.zeros(charges.period[-1])]
        peak, step = program.variables(len(so_far_kw), charges.demand_charge / unit, lower=so_far_kw), np.arange(steps)
        program.at_least_zero(-view.unmanaged_kw, (step, 1, peak[charges.period]), (step, -1, total))
    return total
