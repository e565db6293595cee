"""A convex program in which each square is that of one variable.

    minimise    Σ cost[i] x[i] + square[i] x[i]²
    subject to  constant + A x = 0           in some rows
                constant + A x ≥ B x²        in the others, where B ≥ 0 and x² is taken entry by entry
                lower ≤ x ≤ upper

A variable that is squared has finite bounds. `convex_solver` solves the program.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from cosim.optimisation.terms import Term, joined


@dataclass(frozen=True)
class ConvexProgram:
    """The arrays of the program above."""

    # For each variable:
    cost: np.ndarray
    square: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    # For each row:
    constant: np.ndarray
    linear: sparse.csr_array  # A
    quadratic: sparse.csr_array  # B
    is_equation: np.ndarray

    @property
    def squared_variables(self) -> np.ndarray:
        """Those whose square is in the objective or in a row."""
        return np.union1d(np.flatnonzero(self.square), self.quadratic.indices)

    def with_only(self, is_kept: np.ndarray, x: np.ndarray) -> ConvexProgram:
        """The program in the kept variables, with the others fixed as in `x`."""
        fixed = np.where(is_kept, 0, x)
        kept = np.flatnonzero(is_kept)
        return ConvexProgram(
            cost=self.cost[kept],
            square=self.square[kept],
            lower=self.lower[kept],
            upper=self.upper[kept],
            constant=self.constant + self.linear @ fixed - self.quadratic @ fixed**2,
            linear=self.linear[:, kept],
            quadratic=self.quadratic[:, kept],
            is_equation=self.is_equation,
        )


class ProgramBuilder:
    """Gathers variables and blocks of rows. A variable is its column's number.

    The terms of a new block count its rows from 0. The answer is the numbers that these rows have in the program.
    """

    def __init__(self) -> None:
        self._cost = np.zeros(0)
        self._square = np.zeros(0)
        self._lower = np.zeros(0)
        self._upper = np.zeros(0)
        self._constant = np.zeros(0)
        self._is_equation = np.zeros(0, bool)
        self._terms: list[Term] = []
        self._squares: list[Term] = []

    @property
    def rows(self) -> int:
        """How many there are so far."""
        return len(self._constant)

    def variables(
        self, count: int, cost: ArrayLike = 0, square: ArrayLike = 0, lower: ArrayLike = 0, upper: ArrayLike = np.inf
    ) -> np.ndarray:
        """New variables, each of which costs `cost` × x + `square` × x². Give one value for all, or one for each."""
        new = len(self._cost) + np.arange(count)
        self._cost = np.append(self._cost, np.full(count, cost))
        self._square = np.append(self._square, np.full(count, square))
        self._lower = np.append(self._lower, np.full(count, lower))
        self._upper = np.append(self._upper, np.full(count, upper))
        return new

    def zero(self, constant: np.ndarray, *terms: Term) -> np.ndarray:
        """In each row, the constant plus the terms = 0."""
        return self._add_block(constant, terms, squares=[], is_equation=True)

    def at_least_zero(self, constant: np.ndarray, *terms: Term) -> np.ndarray:
        """In each row, the constant plus the terms ≥ 0."""
        return self._add_block(constant, terms, squares=[], is_equation=False)

    def at_least_squares(self, squares: Sequence[Term], constant: np.ndarray, *terms: Term) -> np.ndarray:
        """In each row, the constant plus the terms ≥ the sum of factor × x² over `squares`, whose factors are ≥ 0."""
        return self._add_block(constant, terms, squares, is_equation=False)

    def extend(self, term: Term) -> None:
        """Add a term to earlier rows, by their numbers in the program."""
        self._terms.append(term)

    def build(self) -> ConvexProgram:
        return ConvexProgram(
            cost=self._cost,
            square=self._square,
            lower=self._lower,
            upper=self._upper,
            constant=self._constant,
            linear=self._matrix(self._terms),
            quadratic=self._matrix(self._squares),
            is_equation=self._is_equation,
        )

    def _add_block(
        self, constant: np.ndarray, terms: Sequence[Term], squares: Sequence[Term], is_equation: bool
    ) -> np.ndarray:
        first_row = self.rows
        self._terms += [Term(first_row + term.row, term.factor, term.variable) for term in terms]
        self._squares += [Term(first_row + term.row, term.factor, term.variable) for term in squares]
        self._constant = np.append(self._constant, constant)
        self._is_equation = np.append(self._is_equation, np.full(len(constant), is_equation))
        return first_row + np.arange(len(constant))

    def _matrix(self, terms: Sequence[Term]) -> sparse.csr_array:
        shape = (len(self._constant), len(self._cost))
        if not terms:
            return sparse.csr_array(shape)
        entries = joined(terms)
        place = (entries.row.astype(np.int32), entries.variable.astype(np.int32))
        matrix = sparse.csr_array((entries.factor, place), shape=shape)
        matrix.eliminate_zeros()
        return matrix
