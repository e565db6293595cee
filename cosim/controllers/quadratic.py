"""Charging with losses that grow with power: the QCQP (31) of Sundström and Binding, "Optimization Methods to Plan the
Charging of Electric Vehicle Fleets".

The variables are the kW stored in each cell, s. With Δ the step's hours:

    drawn(s) = gain s + alpha s²                                                        (28)
    minimise    Σ price[t] Δ drawn(s)  +  the rest of the tariff  +  penalties          (31a)
    subject to  each stay's need and room, as in `charging_program`, in stored kWh      (31b), (31d)
                Σ drawn(s) over the vehicles ≤ the site limit, and likewise any other   (31c)
                0 ≤ s, and drawn(s) ≤ what the cell allows                              (31e), (31f)

A detailed battery has gain 1. A linear one has alpha 0 and gain 1 / efficiency. (31c) is a second-order cone, and (31f)
is a plain bound on s. (31a) is not convex at a negative price, which is billed at the mean loss of full power instead.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cosim.interface.controller import Controller
from cosim.interface.limits import limits_besides_site
from cosim.interface.view import View
from cosim.notes import Kind, Note
from cosim.optimisation.charging_program import ENERGIES_PER_STAY, Program, build_program
from cosim.optimisation.conic import Conic, Squared
from cosim.optimisation.conic_costs import LEEWAY_KW, MISSED_COST, UNMET_COST, fleet_total, money_unit
from cosim.optimisation.plans import first_half, without_noise
from cosim.optimisation.terms import Term
from fleets.arrays import rank_in_group, sum_by

_NOISE_KW = 1e-7  # an interior-point solver never gives an exact zero
_NO_ROOM_KWH = 1e-9  # it cannot work between bounds this close, so such an energy becomes a constant


class Quadratic(Controller):
    """The cheapest plan when losses grow with the square of the power. Holds the site limit; ignores the grid."""

    holds_site_limit = True

    def plan(self, view: View) -> np.ndarray:
        if len(view.vehicles) and not view.loss_per_kw.any():
            text = "No battery's losses grow with power, so the plan has no quadratic losses."
            view.report(Note(Kind.CONTROLLER, text))
        if not view.max_power_kw.any():
            return first_half(view, np.zeros(view.max_power_kw.shape))
        return first_half(view, _cheapest_with_losses(view))


@dataclass(frozen=True)
class _OpenCells:
    """Arrays with an entry for each cell that can charge."""

    cell: np.ndarray
    step: np.ndarray
    most_drawn_kw: np.ndarray
    gain: np.ndarray
    alpha: np.ndarray

    def drawn_kw(self, stored_kw: np.ndarray) -> np.ndarray:
        """(28)."""
        return self.gain * stored_kw + self.alpha * stored_kw**2

    @property
    def most_stored_kw(self) -> np.ndarray:
        """(31f): the root of drawn(s) = the most, in the form that also holds for alpha 0."""
        return 2 * self.most_drawn_kw / (self.gain + np.sqrt(self.gain**2 + 4 * self.alpha * self.most_drawn_kw))


def _cheapest_with_losses(view: View) -> np.ndarray:
    """The kW drawn, vehicles × steps."""
    linear = build_program(view)
    cells = _open_cells(view, linear.most_kw)
    program = Conic()
    stored = _add_stored_power(program, view, cells)
    _add_needs(program, view, linear, cells, stored)
    _add_fleet_total(program, view, cells, stored)
    if limits := limits_besides_site(view):
        load = program.variables(len(limits), lower=-np.inf, upper=limits.limit_kw)
        _hold_drawn_sums(program, cells, stored, weights=limits.matrix[:, cells.cell], at_most=load)

    stored_kw = np.clip(program.solve()[stored], 0, cells.most_stored_kw)
    drawn_kw = np.minimum(cells.drawn_kw(stored_kw), cells.most_drawn_kw)
    plan = np.zeros(view.max_power_kw.shape)
    np.put(plan, cells.cell, without_noise(drawn_kw, _NOISE_KW))
    return plan


def _open_cells(view: View, most_kw: np.ndarray) -> _OpenCells:
    is_open = (most_kw > 0) & (view.site_limit_kw > 0)
    row, step = np.nonzero(is_open)
    is_detailed = view.loss_per_kw > 0
    return _OpenCells(
        cell=np.flatnonzero(is_open),
        step=step,
        most_drawn_kw=most_kw[is_open],
        gain=np.where(is_detailed, 1, 1 / view.efficiency)[row],
        # A plan holds a step's mean. Charging that within only part of the step takes a higher power, and loses more.
        alpha=view.loss_per_kw[row] * view.rating_kw[row] / view.max_power_kw[is_open],
    )


def _add_stored_power(program: Conic, view: View, cells: _OpenCells) -> np.ndarray:
    """(31a), (31e) and (31f). Returns a variable for each open cell."""
    price = view.price[cells.step] * view.step_hours / money_unit(view)
    most_stored_kw = cells.most_stored_kw
    gain_at_full_power = cells.gain + cells.alpha * most_stored_kw
    cost = price * np.where(price < 0, gain_at_full_power, cells.gain)
    square = np.maximum(price, 0) * cells.alpha
    return program.variables(len(cells.cell), cost, square, upper=most_stored_kw)


def _add_needs(program: Conic, view: View, linear: Program, cells: _OpenCells, stored: np.ndarray) -> None:
    """(31b) and (31d): the linear program's rows and energies, turned from metered into stored kWh."""
    column = linear.energy_columns
    efficiency = np.tile(view.efficiency[view.stopovers.row], ENERGIES_PER_STAY)
    lower_kwh = linear.lower[column] * efficiency
    upper_kwh = linear.upper[column] * efficiency
    cost = np.repeat([0, UNMET_COST, MISSED_COST], linear.stays)
    is_free = upper_kwh > lower_kwh + _NO_ROOM_KWH
    energy = program.variables(is_free.sum(), cost[is_free], lower=lower_kwh[is_free], upper=upper_kwh[is_free])

    constant_kwh = linear.balance[:, linear.cells :] @ np.where(is_free, 0, lower_kwh)
    entries = linear.balance[:, np.concatenate([cells.cell, column[is_free]])].tocoo()
    variable = np.concatenate([stored, energy])
    program.zero(constant_kwh, Term(entries.row, entries.data, variable[entries.col]))


def _add_fleet_total(program: Conic, view: View, cells: _OpenCells, stored: np.ndarray) -> None:
    """(31c), in the steps whose total could exceed the site limit or has a cost of its own."""
    steps = len(view.price)
    most_total_kw = sum_by(cells.step, cells.most_drawn_kw, steps)
    matters = most_total_kw > view.site_limit_kw
    if view.charges.slope or view.charges.demand_charge:
        matters |= most_total_kw > 0
    if not matters.any():
        return

    upper_kw = np.minimum(view.site_limit_kw, most_total_kw) + np.where(matters, 0, LEEWAY_KW)
    total = fleet_total(program, view, cost=0, lower=-np.inf, upper=upper_kw)
    count = len(cells.cell)
    in_step = sparse.csr_array((np.ones(count), (cells.step, np.arange(count))), shape=(steps, count))
    _hold_drawn_sums(program, cells, stored, weights=in_step[np.flatnonzero(matters)], at_most=total[matters])


def _hold_drawn_sums(
    program: Conic, cells: _OpenCells, stored: np.ndarray, weights: sparse.csr_array, at_most: np.ndarray
) -> None:
    """For each row of `weights`, which has a column for each open cell: Σ weight × drawn(s) ≤ its variable.

    A loss with a negative weight would not be convex. It is left out, which errs on the safe side.
    """
    entries = weights.tocoo()
    row = entries.row
    alpha = np.maximum(entries.data, 0) * cells.alpha[entries.col]
    gain = entries.data * cells.gain[entries.col]
    losses = Squared(place=rank_in_group(row), term=Term(row, np.sqrt(alpha), stored[entries.col]))
    program.squares_at_most(
        np.ones(len(at_most)),
        [losses],
        Term(np.arange(len(at_most)), 1, at_most),
        Term(row, -gain, stored[entries.col]),
    )
