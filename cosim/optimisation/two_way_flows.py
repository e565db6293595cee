"""A cell's power as two variables of a conic program: p = charge − discharge, both at least 0."""

from dataclasses import dataclass

import numpy as np

from cosim.optimisation.conic import Conic
from cosim.optimisation.terms import Term

_NO_VARIABLE = -1


@dataclass(frozen=True)
class TwoWay:
    """kW in each direction, at least 0, for each cell of the flattened plan."""

    charge_kw: np.ndarray
    discharge_kw: np.ndarray


class Flow:
    """The variables of one direction. Only the cells that may carry power that way have one."""

    def __init__(self, program: Conic, most_kw: np.ndarray, cost: float) -> None:
        self.most_kw = most_kw
        self.cells = np.flatnonzero(most_kw)
        self._variable = np.full(len(most_kw), _NO_VARIABLE)
        self._variable[self.cells] = program.variables(len(self.cells), cost, upper=most_kw[self.cells])

    def term(self, row: np.ndarray, factor: np.ndarray | float, cell: np.ndarray) -> Term:
        """Adds `factor[i]` × the flow in `cell[i]` to `row[i]`."""
        variable = self._variable[cell]
        exists = variable != _NO_VARIABLE
        return Term(row[exists], np.broadcast_to(factor, len(row))[exists], variable[exists])

    def power_kw(self, solution: np.ndarray) -> np.ndarray:
        """The flow in every cell, within its bounds."""
        power_kw = np.zeros(len(self.most_kw))
        power_kw[self.cells] = solution[self._variable[self.cells]]
        return np.clip(power_kw, 0, self.most_kw)


@dataclass(frozen=True)
class Flows:
    charge: Flow
    discharge: Flow

    def net_terms(self, row: np.ndarray, factor: np.ndarray | float, cell: np.ndarray) -> list[Term]:
        """Adds `factor[i]` × (charge − discharge) in `cell[i]` to `row[i]`."""
        return [self.charge.term(row, factor, cell), self.discharge.term(row, -factor, cell)]
