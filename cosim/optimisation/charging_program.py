"""The charging problem of one view as a linear program, on which the optimising controllers build.

With p[v, t] the kW of vehicle v in step t, Δ the step's hours, and three energies in kWh for each stay s:

    minimise    Σ price[t] Δ p[v, t]  +  UNMET_COST Σ unmet[s]  +  MISSED_COST Σ missed[s]
    subject to  level[s] = level[s−1] + Σ share Δ p over the stay's slots + unmet[s] + missed[s] − missed[s−1]
                0 ≤ p[v, t] ≤ what the plug gives and the battery accepts
                wanted[s] ≤ level[s] ≤ most[s]
                0 ≤ unmet[s] ≤ essential[s]
                0 ≤ missed[s] ≤ wanted[s] − essential[s]

s−1 is the same vehicle's stay before, if it has one. `level` is all that is charged or written off by the stay's end.
`unmet` is energy that a trip lacks, which is lost for good. `missed` is what else is wanted and not there (leaving
full, and the reserve), which the next stay must charge or miss again. So the program always has a solution.

Limits that vehicles share are not part of it: a planner adds them as rows, from `cosim.interface.limits` and the grid.

This is problem (5) of Sundström and Binding, "Planning Electric-Drive Vehicle Charging under Constrained Grid
Conditions", with a row for each stay in place of each step, and with shortfall allowed.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cosim.interface.view import View
from cosim.optimisation.accepted_power import plannable_kw
from cosim.optimisation.due_energy import DueEnergy, due_energy
from cosim.optimisation.prices import ranked_prices
from cosim.optimisation.terms import Term, joined
from fleets.arrays import later_of_each

# Per kWh, beside prices of at most PRICE_SCALE. Trips come first, then what else is wanted, then money.
UNMET_COST = 1e6
MISSED_COST = 3e4

ENERGIES_PER_STAY = 3  # level, unmet and missed


@dataclass(frozen=True)
class Program:
    """Minimise `cost @ x` with `balance @ x == 0` and `lower <= x <= upper`.

    The columns are the plan's cells, then all stays' `level`, then their `unmet`, then their `missed`. `balance` has a
    row for each stay.
    """

    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    balance: sparse.csr_array
    due: DueEnergy
    plan_shape: tuple[int, ...]

    @property
    def cells(self) -> int:
        vehicles, steps = self.plan_shape
        return vehicles * steps

    @property
    def stays(self) -> int:
        return self.balance.shape[0]

    @property
    def most_kw(self) -> np.ndarray:
        """The cells' upper bounds, vehicles × steps. They share their memory with `upper`."""
        return self.upper[: self.cells].reshape(self.plan_shape)

    @property
    def energy_columns(self) -> np.ndarray:
        """All that follow the cells."""
        return np.arange(self.cells, len(self.cost))

    @property
    def level_columns(self) -> np.ndarray:
        return self.energy_columns[: self.stays]

    @property
    def shortfall_columns(self) -> np.ndarray:
        """Those of `unmet` and of `missed`."""
        return self.energy_columns[self.stays :]


def build_program(view: View) -> Program:
    """The view's program, with each battery held to the power that it accepts."""
    due = due_energy(view)
    most_kw = plannable_kw(view, due)
    stays = len(view.stopovers)
    cell_cost = np.tile(ranked_prices(view.price) * view.step_hours, len(view.vehicles))
    energy_cost = np.repeat([0, UNMET_COST, MISSED_COST], stays)
    return Program(
        cost=np.concatenate([cell_cost, energy_cost]),
        lower=np.concatenate([np.zeros(most_kw.size), due.wanted_kwh, np.zeros(stays), np.zeros(stays)]),
        upper=np.concatenate([most_kw.ravel(), due.most_kwh, due.essential_kwh, due.wanted_kwh - due.essential_kwh]),
        balance=_balance(view),
        due=due,
        plan_shape=most_kw.shape,
    )


def _balance(view: View) -> sparse.csr_array:
    """Each stay's equation for its level, with everything on one side."""
    slots = view.slots
    cells = view.max_power_kw.size
    stays = len(view.stopovers)
    level, unmet, missed = cells + np.arange(ENERGIES_PER_STAY * stays).reshape(ENERGIES_PER_STAY, stays)
    stay = np.arange(stays)
    later = later_of_each(view.stopovers.row)
    entries = joined(
        [
            Term(slots.stay, slots.share * view.step_hours, slots.cell),
            Term(stay, -1, level),
            Term(later, 1, level[later - 1]),
            Term(stay, 1, unmet),
            Term(stay, 1, missed),
            Term(later, -1, missed[later - 1]),
        ]
    )
    shape = (stays, cells + ENERGIES_PER_STAY * stays)
    return sparse.csr_array((entries.factor, (entries.row, entries.variable)), shape=shape)
