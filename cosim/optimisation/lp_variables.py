"""The variables of `ChargingLP`, and how the terms that a user writes with them become rows."""

from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

UserTerm = tuple[ArrayLike, np.ndarray]
"""(coefficients, variables). The first axis counts the constraints, and further axes are summed."""


class Variables(np.ndarray):
    """An array of an LP's variables, to index, slice and reshape.

    It holds their column numbers, so arithmetic would silently pick other variables, and is refused.
    """

    def __array_ufunc__(self, *arguments: object, **options: object) -> NoReturn:
        raise TypeError("variables take no arithmetic: write a - b as two terms, (1, a), (-1, b)")

    def __getitem__(self, key: Any) -> Any:
        picked = np.asarray(self)[key]
        return np.asarray(picked).view(Variables)  # even a single one, which NumPy would give as a plain integer

    def __repr__(self) -> str:
        return f"Variables(shape={self.shape})"

    __str__ = __repr__


def columns_of(coefficients: object, variables: np.ndarray) -> np.ndarray:
    """The column numbers of a term's variables. A term that is written the wrong way round is refused."""
    columns = np.asarray(variables)
    if isinstance(coefficients, Variables) or columns.dtype.kind != "i":
        raise TypeError("the coefficients come first and the variables second, as in (1, lp.total)")
    return columns


def one_for_each(values: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    """A user's costs or bounds, broadcast to `shape` and flattened."""
    try:
        spread = np.broadcast_to(np.asarray(values, float), shape).ravel()
    except ValueError:
        raise ValueError(f"expected one value or an array of shape {shape}, not {np.shape(values)}") from None
    if np.isnan(spread).any():
        raise ValueError("a cost or bound of the LP is NaN")
    return spread


def matrix_of(terms: Sequence[UserTerm], bounds: Sequence[ArrayLike], width: int) -> sparse.csr_array:
    """The sum of the terms, with `width` columns. Terms and bounds with one entry are repeated for every row."""
    factors_by_term = []
    columns_by_term = []
    for coefficients, variables in terms:
        columns = np.atleast_1d(columns_of(coefficients, variables))
        factors, columns = np.broadcast_arrays(np.asarray(coefficients, float), columns)
        factors_by_term.append(factors)
        columns_by_term.append(columns)

    term_lengths = [len(columns) for columns in columns_by_term]
    (rows,) = np.broadcast_shapes(*term_lengths, *map(np.shape, bounds))
    if not rows:
        return sparse.csr_array((0, width))
    factors = _side_by_side(factors_by_term, rows)
    columns = _side_by_side(columns_by_term, rows)
    row, place = np.nonzero(factors)
    return sparse.csr_array((factors[row, place], (row, columns[row, place])), shape=(rows, width))


def _side_by_side(parts: Sequence[np.ndarray], rows: int) -> np.ndarray:
    """One table with `rows` rows, in which each part's further axes lie flat."""
    tables = [part.reshape(len(part), -1) for part in parts]
    return np.hstack([np.broadcast_to(table, (rows, table.shape[1])) for table in tables])
