"""A cell's power as two variables of a convex program: p = charge − discharge, both at least 0."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cosim.optimisation.convex_program import ProgramBuilder
from cosim.optimisation.terms import Term

_NO_VARIABLE = -1


@dataclass(frozen=True)
class TwoWay:
    """An array for each direction, with an entry for each open cell."""

    charge: np.ndarray
    discharge: np.ndarray

    def times(self, factor: np.ndarray | float) -> "TwoWay":
        return TwoWay(self.charge * factor, self.discharge * factor)

    def dot(self, other: "TwoWay") -> np.ndarray:
        """For each cell, the sum of both directions' products, as of power and cost."""
        return self.charge * other.charge + self.discharge * other.discharge


class Flow:
    """The variables of one direction. Only the cells that may carry power that way have one."""

    def __init__(self, program: ProgramBuilder, most_kw: np.ndarray, cost: np.ndarray) -> None:
        self.most_kw = most_kw
        self._cost = cost
        self._is_open = most_kw > 0
        self._variable = np.full(len(most_kw), _NO_VARIABLE)
        self._variable[self._is_open] = program.variables(
            self._is_open.sum(), cost[self._is_open], upper=most_kw[self._is_open]
        )
        self._shared: list[tuple[np.ndarray, sparse.csr_array]] = []  # rows, and each cell's factor in them

    def term(self, row: np.ndarray, factor: np.ndarray | float, cell: np.ndarray) -> Term:
        """Adds `factor[i]` × the flow in `cell[i]` to `row[i]`."""
        exists = self._is_open[cell]
        return Term(row[exists], np.broadcast_to(factor, len(row))[exists], self._variable[cell[exists]])

    def join(self, program: ProgramBuilder, rows: np.ndarray, factors: sparse.csr_array) -> None:
        """Add `factors` @ the flows to rows that vehicles share."""
        entries = factors.tocoo()
        program.extend(self.term(rows[entries.row], entries.data, entries.col))
        self._shared.append((rows, factors))

    def power_kw(self, x: np.ndarray) -> np.ndarray:
        """The flow in every cell."""
        return np.where(self._is_open, x[self._variable], 0)

    def marginal_cost(self, row_price: np.ndarray) -> np.ndarray:
        """Of a kW in every cell, open or not: its own cost, and that of what it takes of the shared rows."""
        return self._cost - sum(row_price[rows] @ factors for rows, factors in self._shared)


@dataclass(frozen=True)
class Flows:
    charge: Flow
    discharge: Flow

    def net_terms(self, row: np.ndarray, factor: np.ndarray | float, cell: np.ndarray) -> list[Term]:
        """Adds `factor[i]` × (charge − discharge) in `cell[i]` to `row[i]`."""
        return [self.charge.term(row, factor, cell), self.discharge.term(row, -factor, cell)]

    def join_net(self, program: ProgramBuilder, rows: np.ndarray, factors: sparse.csr_array) -> None:
        """Add `factors` @ (charge − discharge) to rows that vehicles share."""
        self.charge.join(program, rows, factors)
        self.discharge.join(program, rows, -factors)
