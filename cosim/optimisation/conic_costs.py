"""The costs that the conic planners share, in units in which one more kWh costs at most 1.

With total[t] the fleet's kW, Δ the step's hours, and peak[m] the highest load of billing period m, the tariff adds

    Σ ½ slope Δ total[t]²  +  demand_charge Σ peak[m]

to the price of the energy. The first sum is the integral of a price that rises with the load.
"""

import numpy as np
from numpy.typing import ArrayLike

from cosim.interface.view import View
from cosim.optimisation.conic import Conic
from cosim.optimisation.prices import peak_so_far_kw
from cosim.optimisation.terms import Term

# Per kWh, in the same ratios to the prices as in `charging_program`.
UNMET_COST = 1e3
MISSED_COST = 30.0

# An interior-point solver needs finite bounds with room between them. One that must not bind is set this far off.
LEEWAY_KW = 1


def money_unit(view: View) -> float:
    """The most that one more kWh can cost. Every cost in money is divided by it."""
    charges = view.charges
    dearest_price = np.abs(np.concatenate([view.price, charges.export_price])).max()
    highest_total_kw = view.max_power_kw.sum(axis=0).max()
    surcharge = charges.slope * highest_total_kw + charges.demand_charge / view.step_hours
    return float(dearest_price + surcharge) or 1.0


def fleet_total(program: Conic, view: View, cost: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> np.ndarray:
    """Variables for the fleet's kW in each step, which bear `cost`, the price's slope and the demand charge."""
    charges = view.charges
    unit = money_unit(view)
    step = np.arange(len(view.price))
    total = program.variables(len(step), cost, charges.slope / 2 * view.step_hours / unit, lower, upper)
    if charges.demand_charge:
        so_far_kw = peak_so_far_kw(charges)
        peak = program.variables(len(so_far_kw), charges.demand_charge / unit, lower=so_far_kw)
        program.at_least_zero(-view.unmanaged_kw, Term(step, 1, peak[charges.period]), Term(step, -1, total))
    return total
