"""Charging with losses that grow with power: the QCQP (31) of Sundström and Binding, "Optimization Methods to Plan the
Charging of Electric Vehicle Fleets".
"""

import numpy as np

from cosim.interface.controller import Controller
from cosim.interface.view import View
from cosim.optimisation.charging_program import build_program, first_half
from cosim.optimisation.conic import RESERVE_COST, UNMET_COST, Conic, fleet_total, money_unit
from cosim.optimisation.greedy_fill import hold_to_accepted_power


class Quadratic(Controller):
    """The cheapest plan when losses grow with the square of the power. Holds the site limit; ignores the grid."""

    holds_site_limit = True

    def plan(self, view: View) -> np.ndarray:
        plan = np.zeros(view.max_power_kw.shape)
        if len(view.vehicles) and not view.loss_per_kw.any():
            view.report("No battery's losses grow with power, so the plan has no quadratic losses.")
        if view.max_power_kw.any():
            cell, power_kw = _solve(view)
            plan.ravel()[cell] = np.where(power_kw > 1e-7, power_kw, 0)
        return first_half(view, plan)


def _solve(view: View) -> tuple[np.ndarray, np.ndarray]:
    """The cells that can charge, and their kW. The variables are the kW stored."""
    linear, stays, hours, steps = build_program(view), view.stopovers, view.step_hours, len(view.price)
    hold_to_accepted_power(view, linear)
    cell = np.flatnonzero((linear.upper[: linear.cells].reshape(-1, steps) * view.site_limit_kw.clip(max=1)).ravel())
    row, step, most_kw = cell // steps, cell % steps, linear.upper[cell]
    # (28) in a step's means: drawn = gain × stored + alpha × stored². Part of a step means a higher power.
    gain = np.where(view.loss_per_kw > 0, 1, 1 / view.efficiency)[row]
    alpha = view.loss_per_kw[row] * view.rating_kw[row] / view.max_power_kw.ravel()[cell]
    most_stored_kw = 2 * most_kw / (gain + np.sqrt(gain**2 + 4 * alpha * most_kw))  # (31f)

    # (31a) is not convex at a negative price, which is billed at the mean loss of full power instead.
    price = view.price[step] * hours / money_unit(view)
    program = Conic()
    cost, square = price * (gain + (price < 0) * alpha * most_stored_kw), np.maximum(price, 0) * alpha
    stored = program.variables(len(cell), cost, square, upper=most_stored_kw)

    # (31b) and (31d) are the linear program's rows, in stored kWh.
    efficiency, own = np.tile(view.efficiency[stays.row], 3), slice(linear.cells, None)
    penalty = np.repeat([0, UNMET_COST, RESERVE_COST], len(stays))
    lower_kwh, upper_kwh = linear.lower[own] * efficiency, linear.upper[own] * efficiency
    free = np.flatnonzero(upper_kwh > lower_kwh + 1e-9)
    energies = program.variables(len(free), penalty[free], lower=lower_kwh[free], upper=upper_kwh[free])
    lower_kwh[free], balance = 0, linear.balance[:, np.r_[cell, linear.cells + free]].tocoo()
    program.zero(linear.balance[:, own] @ lower_kwh, (balance.row, balance.data, np.r_[stored, energies][balance.col]))

    fleet_kw = np.bincount(step, most_kw, steps)
    bound = (fleet_kw > view.site_limit_kw) | (bool(view.charges.slope or view.charges.demand_charge) & (fleet_kw > 0))
    if bound.any():  # (31c)
        total = fleet_total(program, view, 0, -np.inf, np.minimum(view.site_limit_kw, fleet_kw) + ~bound)[bound]
        inside = np.flatnonzero(bound[step])
        inside = inside[np.argsort(step[inside], kind="stable")]
        cone = (np.cumsum(bound) - 1)[step[inside]]
        squares = np.arange(len(cone)) - np.searchsorted(cone, cone), (cone, np.sqrt(alpha[inside]), stored[inside])
        terms = (np.arange(len(total)), 1, total), (cone, -gain[inside], stored[inside])
        program.squares_at_most(np.ones(len(total)), [squares], *terms)
    stored_kw = np.clip(program.solve()[stored], 0, most_stored_kw)
    return cell, np.minimum(gain * stored_kw + alpha * stored_kw**2, most_kw)
