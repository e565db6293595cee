"""The costs that `v2g` and `quadratic` share, in units in which one more kWh costs at most 1.

With total[t] the fleet's kW, Δ the step's hours, and peak[m] the highest load of billing period m, the tariff adds

    Σ ½ slope Δ total[t]²  +  demand_charge Σ peak[m]

to the price of the energy. The first sum is the integral of a price that rises with the load.
"""

import numpy as np

from cosim.interface.view import View
from cosim.optimisation.convex_program import ProgramBuilder
from cosim.optimisation.prices import peak_price, peak_so_far_kw
from cosim.optimisation.terms import Term
from fleets.arrays import later_of_each

# Per kWh, in the same ratios to the prices as in `charging_program`.
UNMET_COST = 1e3
MISSED_COST = 30.0

# An interior-point solver likes finite bounds with room between them. One that must not bind is set this far off.
LEEWAY_KW = 1


def money_unit(view: View) -> float:
    """The most that one more kWh can cost. Every cost in money is divided by it."""
    charges = view.charges
    dearest_price = np.abs(np.concatenate([view.price, charges.export_price])).max()
    highest_total_kw = view.max_power_kw.sum(axis=0).max()
    surcharge = charges.slope * highest_total_kw + charges.demand_charge / view.step_hours
    return float(dearest_price + surcharge) or 1.0


def cost_per_kw(view: View, price: np.ndarray) -> np.ndarray:
    """A price per kWh as the program's cost of a kW for one step."""
    return price * (view.step_hours / money_unit(view))


def total_has_cost(view: View) -> bool:
    """Whether the tariff charges for the fleet's total, besides the price of each kWh."""
    return bool(view.charges.slope or view.charges.demand_charge)


def fleet_total(
    program: ProgramBuilder, view: View, step: np.ndarray, lower_kw: np.ndarray, upper_kw: np.ndarray
) -> np.ndarray:
    """Variables for the fleet's kW in these steps, which must be all if `total_has_cost`. They bear that cost."""
    square = view.charges.slope / 2 * view.step_hours / money_unit(view)
    total = program.variables(len(step), square=square, lower=lower_kw, upper=upper_kw)
    if view.charges.demand_charge:
        _add_demand_charge(program, view, total, highest_kw=(upper_kw + view.unmanaged_kw).max())
    return total


def _add_demand_charge(program: ProgramBuilder, view: View, total: np.ndarray, highest_kw: float) -> None:
    """Each step has its own copy of its period's peak, since one variable in every step's row slows a solver down."""
    charges = view.charges
    step = np.arange(len(total))
    so_far_kw = peak_so_far_kw(charges)[charges.period]
    steps_in_period = np.bincount(charges.period)[charges.period]
    cost = peak_price(charges)[charges.period] / money_unit(view) / steps_in_period
    peak = program.variables(len(step), cost, lower=so_far_kw, upper=np.maximum(so_far_kw, highest_kw) + LEEWAY_KW)
    program.at_least_zero(-view.unmanaged_kw, Term(step, 1, peak), Term(step, -1, total))

    later = later_of_each(charges.period)
    row = np.arange(len(later))
    program.zero(np.zeros(len(later)), Term(row, 1, peak[later]), Term(row, -1, peak[later - 1]))
