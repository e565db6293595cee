"""The charging problem of one view as a linear program, on which the optimising controllers build.

With p[v, t] the kW of vehicle v in step t, Δ the step's hours, and three energies in kWh for each stay s:

    minimise    Σ price[t] Δ p[v, t]  +  Σ peak_price[m] peak[m]  +  UNMET_COST Σ unmet[s]  +  MISSED_COST Σ missed[s]
    subject to  level[s] = level[s−1] + Σ share Δ p over the stay's slots + unmet[s] + missed[s] − missed[s−1]
                0 ≤ p[v, t] ≤ what the plug gives and the battery accepts
                wanted[s] ≤ level[s] ≤ most[s]
                0 ≤ unmet[s] ≤ essential[s]
                0 ≤ missed[s] ≤ wanted[s] − essential[s]
                Σ p[v, t] over the vehicles + unmanaged[t] ≤ peak[m], for each step t of billing period m

s−1 is the same vehicle's stay before, if it has one. `level` is all that is charged or written off by the stay's end.
`unmet` is energy that a trip lacks, which is lost for good. `missed` is what else is wanted and not there (leaving
full, and the reserve), which the next stay must charge or miss again. So the program always has a solution.
Money is scaled so that no kWh can cost more than `PRICE_SCALE`, even if it raises a peak. So need always comes first.

Limits that vehicles share are not part of it: a planner adds them as rows, from `cosim.interface.limits` and the grid.

This is problem (5) of Sundström and Binding, "Planning Electric-Drive Vehicle Charging under Constrained Grid
Conditions", with a row for each stay in place of each step, and with shortfall allowed.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cosim.interface.cuts import Cuts
from cosim.interface.view import OpenCells, View
from cosim.optimisation.accepted_power import plannable_cell_kw
from cosim.optimisation.due_energy import DueEnergy, due_energy
from cosim.optimisation.prices import PRICE_SCALE, peak_price, peak_so_far_kw, ranked_prices
from cosim.optimisation.terms import Term, joined
from fleets.arrays import later_of_each

# Per kWh, beside prices of at most PRICE_SCALE. Trips come first, then what else is wanted, then money.
UNMET_COST = 1e6
MISSED_COST = 3e4

ENERGIES_PER_STAY = 3  # level, unmet and missed

_TIE_BREAK_WITH_NO_PRICE = 0.01  # a share of the usual one, so that it stays far below a demand charge


@dataclass(frozen=True)
class Program:
    """Minimise `cost @ x` with `balance @ x == 0` and `lower <= x <= upper`.

    The columns are the open cells, then all stays' `level`, then their `unmet`, then their `missed`, and with a demand
    charge each period's `peak`. `balance` has a row for each stay. The rows that tie the peaks are `peak_limits`.
    """

    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    balance: sparse.csr_array
    due: DueEnergy
    open_cells: OpenCells

    @property
    def cells(self) -> int:
        return len(self.open_cells)

    @property
    def stays(self) -> int:
        return self.balance.shape[0]

    @property
    def most_kw(self) -> np.ndarray:
        """The cells' upper bounds. They share their memory with `upper`."""
        return self.upper[: self.cells]

    @property
    def energy_columns(self) -> np.ndarray:
        return self.cells + np.arange(ENERGIES_PER_STAY * self.stays)

    @property
    def level_columns(self) -> np.ndarray:
        return self.energy_columns[: self.stays]

    @property
    def shortfall_columns(self) -> np.ndarray:
        """Those of `unmet` and of `missed`."""
        return self.energy_columns[self.stays :]

    @property
    def peak_columns(self) -> np.ndarray:
        return np.arange(self.cells + ENERGIES_PER_STAY * self.stays, len(self.cost))

    def on_columns(self, cuts: Cuts) -> Cuts:
        """Limits on a plan, as limits on this program's columns. A closed cell draws nothing, and is left out."""
        matrix = cuts.matrix
        column = np.searchsorted(self.open_cells.cell, matrix.indices)
        is_open = np.append(self.open_cells.cell, -1)[column] == matrix.indices
        row_starts = np.append(0, np.cumsum(is_open))[matrix.indptr]
        entries = (matrix.data[is_open], column[is_open], row_starts)
        return Cuts(sparse.csr_array(entries, shape=(len(cuts), len(self.cost))), cuts.limit_kw)


def build_program(view: View) -> Program:
    """The view's program, with each battery held to the power that it accepts."""
    due = due_energy(view)
    cells = view.open_cells
    stays = len(view.stopovers)
    dearest_price = np.abs(view.price).max()
    dearest_kwh = (dearest_price + peak_price(view.charges).max() / view.step_hours) or 1
    scaled_price = ranked_prices(view.price) * (dearest_price / dearest_kwh or _TIE_BREAK_WITH_NO_PRICE)

    cost = [scaled_price[cells.step] * view.step_hours, np.repeat([0, UNMET_COST, MISSED_COST], stays)]
    lower = [due.wanted_kwh, np.zeros(stays), np.zeros(stays)]
    upper = [plannable_cell_kw(view, due), due.most_kwh, due.essential_kwh, due.wanted_kwh - due.essential_kwh]
    if view.charges.demand_charge:
        least_kw = least_peak_kw(view)
        cost.append(PRICE_SCALE * peak_price(view.charges) / dearest_kwh)
        lower.append(least_kw)
        upper.append(np.full(len(least_kw), np.inf))
    balance = _balance(view, columns=sum(map(len, cost)))
    all_lower = np.zeros(balance.shape[1])  # the cells' zeros take no memory, as they are never written
    all_lower[len(cells) :] = np.concatenate(lower)
    return Program(np.concatenate(cost), all_lower, np.concatenate(upper), balance, due, cells)


def least_peak_kw(view: View) -> np.ndarray:
    """For each billing period: the peak that is set already, or that the unmanaged vehicles will set."""
    least_kw = peak_so_far_kw(view.charges)
    np.maximum.at(least_kw, view.charges.period, view.unmanaged_kw)
    return least_kw


def peak_limits(view: View, program: Program) -> Cuts:
    """On the program's columns, a row for each step: the fleet's total is at most its period's peak."""
    step = np.arange(len(view.price))
    peak = program.peak_columns[view.charges.period]
    entries = joined([Term(program.open_cells.step, 1, np.arange(program.cells)), Term(step, -1, peak)])
    matrix = sparse.csr_array((entries.factor, (entries.row, entries.variable)), shape=(len(step), len(program.cost)))
    return Cuts(matrix, -view.unmanaged_kw)


def _balance(view: View, columns: int) -> sparse.csr_array:
    """Each stay's equation for its level, with everything on one side."""
    slots = view.slots
    cells = view.open_cells
    stays = len(view.stopovers)
    level, unmet, missed = len(cells) + np.arange(ENERGIES_PER_STAY * stays).reshape(ENERGIES_PER_STAY, stays)
    stay = np.arange(stays)
    later = later_of_each(view.stopovers.row)
    entries = joined(
        [
            Term(slots.stay, slots.share * view.step_hours, cells.of_slot),
            Term(stay, -1, level),
            Term(later, 1, level[later - 1]),
            Term(stay, 1, unmet),
            Term(stay, 1, missed),
            Term(later, -1, missed[later - 1]),
        ]
    )
    small = sparse.get_index_dtype(maxval=columns)
    positions = (entries.row.astype(small), entries.variable.astype(small))
    return sparse.csr_array((entries.factor, positions), shape=(stays, columns))
