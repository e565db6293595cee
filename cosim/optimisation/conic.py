"""A convex program with second-order cones, for Clarabel. No other module imports it.

    minimise    Σ cost[i] x[i] + square[i] x[i]²
    subject to  constant + terms ∈ K, for each block of rows

K is zero, or the values that are at least zero, or second-order cones {(u, w): ‖w‖ ≤ u}. A sum of squares is held by
such a cone, since for any size s > 0

    Σ y² ≤ t    is the same as    ‖(t / s − s, 2 y)‖ ≤ t / s + s.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import clarabel
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from cosim.optimisation.terms import Term, joined

# The solver aims far below its default tolerances of 1e-8, and what it calls almost solved must still be near those.
_TOLERANCE = 1e-10
_ALMOST_GAP = 1e-6
_ALMOST_FEASIBLE = 1e-7
_SOLVED = ("Solved", "AlmostSolved")

_ROWS_BEFORE_SQUARES = 2  # in each cone: t / s + s and t / s − s


@dataclass(frozen=True)
class Squared:
    """A term inside a square. Entries with the same row and the same `place` are summed, and then squared."""

    place: np.ndarray | int  # which of its row's squares each entry belongs to, counted from 0
    term: Term


class Conic:
    """Gathers variables and blocks of rows, and solves them. A variable is its column's number."""

    def __init__(self) -> None:
        self._cost = np.zeros(0)
        self._square = np.zeros(0)
        self._rows = 0
        self._terms: list[Term] = []
        self._constants: list[np.ndarray] = []
        self._cones: list[object] = []

    def variables(
        self, count: int, cost: ArrayLike = 0, square: ArrayLike = 0, lower: ArrayLike = 0, upper: ArrayLike = np.inf
    ) -> np.ndarray:
        """New variables, each of which costs `cost` × x + `square` × x². Give one value for all, or one for each."""
        new = len(self._cost) + np.arange(count)
        self._cost = np.append(self._cost, np.full(count, cost))
        self._square = np.append(self._square, np.full(count, square))
        for sign, bound in ((1, np.full(count, lower)), (-1, np.full(count, upper))):
            finite = np.flatnonzero(np.isfinite(bound))
            self.at_least_zero(-sign * bound[finite], Term(np.arange(len(finite)), sign, new[finite]))
        return new

    def zero(self, constant: np.ndarray, *terms: Term) -> None:
        """In each row, the constant plus the terms = 0."""
        self._add_block(constant, terms, [clarabel.ZeroConeT(len(constant))])

    def at_least_zero(self, constant: np.ndarray, *terms: Term) -> None:
        """In each row, the constant plus the terms ≥ 0."""
        self._add_block(constant, terms, [clarabel.NonnegativeConeT(len(constant))])

    def squares_at_most(self, size: np.ndarray, squares: Sequence[Squared], *terms: Term) -> None:
        """In each row, the sum of the squares ≤ the terms. `size`, the root of a typical sum, keeps it well scaled."""
        squares_in_row = np.zeros(len(size), int)
        for squared in squares:
            np.maximum.at(squares_in_row, squared.term.row, squared.place + 1)
        cone_rows = _ROWS_BEFORE_SQUARES + squares_in_row
        plus_row = np.cumsum(cone_rows) - cone_rows
        minus_row = plus_row + 1
        first_square_row = plus_row + _ROWS_BEFORE_SQUARES

        constant = np.zeros(cone_rows.sum())
        constant[plus_row] = size
        constant[minus_row] = -size
        in_cones = []
        for term in terms:
            over_size = term.factor / size[term.row]
            in_cones.append(Term(plus_row[term.row], over_size, term.variable))
            in_cones.append(Term(minus_row[term.row], over_size, term.variable))
        for squared in squares:
            term = squared.term
            in_cones.append(Term(first_square_row[term.row] + squared.place, 2 * term.factor, term.variable))
        self._add_block(constant, in_cones, [clarabel.SecondOrderConeT(rows) for rows in cone_rows.tolist()])

    def solve(self) -> np.ndarray:
        """The optimal x. Anything less is an error, never an answer."""
        # Clarabel minimises ½ xᵀ P x + q · x, with b − A x in the cones.
        entries = joined(self._terms)
        shape = (self._rows, len(self._cost))
        matrix = sparse.csc_matrix((-entries.factor, (entries.row, entries.variable)), shape=shape)
        squares = sparse.csc_matrix(sparse.diags_array(2 * self._square))
        constant = np.concatenate(self._constants, dtype=float)
        answer = clarabel.DefaultSolver(squares, self._cost, matrix, constant, self._cones, _settings()).solve()
        if str(answer.status) not in _SOLVED:
            raise RuntimeError(f"Clarabel found no optimum: {answer.status}")
        return np.array(answer.x)

    def _add_block(self, constant: np.ndarray, terms: Sequence[Term], cones: list[object]) -> None:
        if not len(constant):
            return
        self._terms += [Term(self._rows + term.row, term.factor, term.variable) for term in terms]
        self._constants.append(constant)
        self._cones += cones
        self._rows += len(constant)


def _settings() -> clarabel.DefaultSettings:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.direct_solve_method = "qdldl"
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = _TOLERANCE
    settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = _ALMOST_GAP
    settings.reduced_tol_feas = _ALMOST_FEASIBLE
    return settings
