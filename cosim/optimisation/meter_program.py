"""The site's meter and its battery, as a part of any `convex_program` that plans the fleet.

With total[t] the planned vehicles' kW, c and d the battery's charging and discharging kW, and Δ the step's hours:

    minimise    Σ (the energy's cost at u[t] + ½ slope meter[t]²) Δ  +  demand_charge Σ peak[m]  +  penalties
    subject to  u[t] = building + unmanaged − solar + total[t] + c[t] − d[t]
                meter[t] = u[t] + the solar that the export limit curtails
                −export_limit − under[t] ≤ meter[t] ≤ connection + over[t]
                the mean of meter over each demand interval of billing period m ≤ peak[m]
                E[t] = E[t−1] + Δ (efficiency c[t] − d[t] / discharge_efficiency),  0 ≤ E[t] ≤ capacity
                E[the last step] + lacking ≥ the level to end with

`over` and `under` are at most what the site passes its limits by with no plan. So there is always a solution, and no
plan makes an overload worse. The penalties rank these first, then the vehicles' needs, then `lacking`, and then money.
Every view ends with the level that the run is to end with, so a rolling plan does not sell the battery off.
Where a view hides arrivals, a level below its reserve has a cost too.

Two things are not convex: the energy's cost at some prices (see `meter_tariff`), and that the battery cannot charge and
discharge at once. The first round ignores both. If its plan gains by that, later rounds take the tangent to the cost
at that plan, and hold the battery to one direction in those steps. The plan can then be followed, but may miss the
optimum.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cosim.interface.meter import SiteBattery
from cosim.interface.view import OpenCells, View
from cosim.notes import Kind, Note
from cosim.optimisation.conic_costs import LEEWAY_KW, MISSED_COST, UNMET_COST, money_unit
from cosim.optimisation.convex_program import ProgramBuilder
from cosim.optimisation.meter_tariff import (
    BUYING,
    CURTAILING,
    SELLING,
    demand_means,
    energy_cost,
    meter_of,
    unplanned_kw,
)
from cosim.optimisation.prices import peak_price, peak_so_far_kw
from cosim.optimisation.terms import Term
from cosim.optimisation.two_way_flows import Flow, Flows, TwoWay

# Per kWh, in the units of `conic_costs`. Each is several times the next, so that no losses can reverse their order.
_OVERLOAD_COST = 4 * UNMET_COST
_OVERLOAD_COST_AFTER_NEEDS = MISSED_COST / 2  # where vehicles can discharge: none gives up its trip for the building
_LACKING_COST = MISSED_COST / 6
_MOST_RESERVE_COST = MISSED_COST / 3  # over the whole view

# As shares of the dearest price. Of equal steps the earlier draws and the later gives, but nothing cycles for that.
_TIE_BREAK = 1e-5
_FRICTION = 2 * _TIE_BREAK
_LEAST_PRICE_UNIT = 0.01  # of the money unit, so that both stay above a solver's tolerance

_NOISE_KW = 1e-6
_BURNS_KW = 1e-4  # less is what an interior-point solver leaves
_COST_TOLERANCE = 1e-7  # for an hour, in money units


@dataclass(frozen=True)
class _Variables:
    """Those of the latest program. Each has an entry for each step."""

    pieces: np.ndarray  # pieces × steps
    over: np.ndarray
    under: np.ndarray
    battery: Flows | None


class MeterProgram:
    """For one view, in rounds: `add_to` a new program, solve that, and `learn` from it, until `is_settled`.

    `most_kw` is the most that the planned vehicles can draw and give in each step.
    """

    def __init__(self, view: View, most_kw: TwoWay) -> None:
        meter = meter_of(view)
        steps = len(view.price)
        self._view = view
        self._meter = meter
        self._money_unit = money_unit(view)
        dearest_price = np.abs([view.price, view.charges.export_price]).max()
        self._price_unit = max(dearest_price, _LEAST_PRICE_UNIT * self._money_unit)
        self._unplanned_kw = unplanned_kw(view)

        self._lowest_total_kw = -np.minimum(most_kw.discharge, meter.fleet_limit_kw + view.unmanaged_kw)
        self._highest_total_kw = np.minimum(most_kw.charge, meter.fleet_limit_kw)
        self._overload_cost = _OVERLOAD_COST_AFTER_NEEDS if most_kw.discharge.any() else _OVERLOAD_COST
        battery_kw = meter.battery.power_kw if meter.battery else 0.0
        self._most_battery_kw = TwoWay(np.full(steps, battery_kw), np.full(steps, battery_kw))

        self._floor_kw = -meter.export_limit_kw - meter.solar_kw  # of u
        ends_kw = np.add(self._unplanned_kw, [self._lowest_total_kw - battery_kw, self._highest_total_kw + battery_kw])
        self._true_cost = energy_cost(view, *np.clip(ends_kw, self._floor_kw, meter.connection_kw))
        self._cost = self._true_cost.envelope()
        self._has_tangent = False

        self.battery_kw = np.zeros(steps if meter.battery else 0)  # of the last round
        self.is_settled = False
        self._is_inexact = np.zeros(steps, bool)  # the steps that were not convex where it mattered

    def add_to(self, program: ProgramBuilder, price_paid: np.ndarray) -> np.ndarray:
        """Returns the variables for total[t], to tie to the vehicles. Those pay `price_paid` per kWh on their own."""
        steps = len(self._view.price)
        step = np.arange(steps)
        total = program.variables(
            steps, -self._per_kw(price_paid), lower=self._lowest_total_kw, upper=self._highest_total_kw
        )
        self._variables = own = self._new_variables(program)
        beyond_limits = [Term(step, -1, own.over), Term(step, 1, own.under)]
        program.zero(
            self._unplanned_kw - self._cost.start_kw[CURTAILING],
            Term(step, 1, total),
            *self._battery_terms(step, 1),
            *(Term(step, -1, piece) for piece in own.pieces),
            *beyond_limits,
        )
        if self._view.charges.slope or self._view.charges.demand_charge:
            self._add_other_charges(program, beyond_limits)
        return total

    def import_rows(self, program: ProgramBuilder) -> np.ndarray:
        """For each step with a connection, a row for what it leaves the vehicles. See `has_import_limit`."""
        step = np.flatnonzero(self.has_import_limit)
        room_kw = (self._meter.connection_kw - self._unplanned_kw)[step]
        over = Term(np.arange(len(step)), 1, self._variables.over[step])
        return program.at_least_zero(room_kw, over, *self._battery_terms(step, -1))

    def export_rows(self, program: ProgramBuilder) -> np.ndarray:
        """For each step with an export limit, a row for what the vehicles may give. See `has_export_limit`."""
        step = np.flatnonzero(self.has_export_limit)
        room_kw = (self._unplanned_kw - self._floor_kw)[step]
        under = Term(np.arange(len(step)), 1, self._variables.under[step])
        return program.at_least_zero(room_kw, under, *self._battery_terms(step, 1))

    @property
    def has_import_limit(self) -> np.ndarray:
        """For each step."""
        return np.isfinite(self._meter.connection_kw)

    @property
    def has_export_limit(self) -> np.ndarray:
        """For each step."""
        return np.isfinite(self._meter.export_limit_kw)

    def join_battery(self, program: ProgramBuilder, rows: np.ndarray, factors: sparse.csr_array) -> None:
        """Add `factors` @ the battery's kW in each step to earlier rows."""
        if self._variables.battery:
            self._variables.battery.join_net(program, rows, factors)

    def learn(self, x: np.ndarray) -> None:
        """Take the solution of the latest program."""
        own = self._variables
        burns = np.zeros(len(own.over), bool)
        if own.battery and self._meter.battery:
            flow_kw = TwoWay(own.battery.charge.power_kw(x), own.battery.discharge.power_kw(x))
            net_kw = flow_kw.charge - flow_kw.discharge
            self.battery_kw = np.where(np.abs(net_kw) > _NOISE_KW, net_kw, 0)
            burns = self._close_lesser_directions(self._meter.battery, flow_kw)

        filled_kw = x[own.pieces]
        power_kw = self._cost.start_kw[CURTAILING] + filled_kw.sum(axis=0)
        saving = self._true_cost.per_hour(power_kw) - self._cost.per_hour(power_kw)
        undercuts = (saving > _COST_TOLERANCE * self._money_unit) & (not self._has_tangent)
        if undercuts.any():
            self._cost = self._true_cost.tangent(power_kw)
            self._has_tangent = True
        if self._view.charges.slope:  # it may turn the export price negative, which the pieces do not show
            curtailed_kw = self._cost.width_kw[CURTAILING] - filled_kw[CURTAILING]
            self._is_inexact |= np.minimum(curtailed_kw, filled_kw[SELLING] + filled_kw[BUYING]) > _BURNS_KW
        self._is_inexact |= burns | undercuts
        self.is_settled = not (burns | undercuts).any()

    def report_inexact(self, vehicles_burnt: bool = False) -> None:
        """A note if any round gained by what is not convex, or had to hold vehicles to one direction."""
        if vehicles_burnt or self._is_inexact.any():
            text = (
                "The bill is not convex in some steps, as at a negative price or an export price above the buying "
                "price. The plan can be followed, but is not proven the cheapest: its bill is an upper bound on that."
            )
            self._view.report(Note(Kind.CONTROLLER, text))

    def _per_kw(self, price: np.ndarray | float) -> np.ndarray:
        return np.asarray(price) * self._view.step_hours / self._money_unit

    def _new_variables(self, program: ProgramBuilder) -> _Variables:
        view = self._view
        steps = len(view.price)
        tie_break = _TIE_BREAK * self._price_unit * np.arange(1, steps + 1) / steps
        piece_cost = self._per_kw(self._cost.price + tie_break)
        pieces = program.variables(piece_cost.size, piece_cost.ravel(), upper=self._cost.width_kw.ravel())
        overload_cost = self._overload_cost * view.step_hours
        most_over_kw = np.maximum(self._unplanned_kw - self._meter.connection_kw, 0)
        most_under_kw = np.maximum(self._floor_kw - self._unplanned_kw, 0)
        return _Variables(
            pieces=pieces.reshape(piece_cost.shape),
            over=program.variables(steps, overload_cost + self._per_kw(view.price), upper=most_over_kw),
            under=program.variables(
                steps, overload_cost - self._per_kw(view.charges.export_price), upper=most_under_kw
            ),
            battery=self._add_battery(program, self._meter.battery) if self._meter.battery else None,
        )

    def _add_battery(self, program: ProgramBuilder, battery: SiteBattery) -> Flows:
        hours = self._view.step_hours
        steps = len(self._view.price)
        step = np.arange(steps)
        friction = np.full(steps, self._per_kw(_FRICTION * self._price_unit))
        flows = Flows(
            Flow(program, self._most_battery_kw.charge, np.zeros(steps)),
            Flow(program, self._most_battery_kw.discharge, friction),
        )
        level = program.variables(steps, upper=battery.capacity_kwh)
        program.zero(
            np.where(step == 0, battery.energy_kwh, 0),
            Term(step, -1, level),
            Term(step[1:], 1, level[:-1]),
            flows.charge.term(step, battery.efficiency * hours, step),
            flows.discharge.term(step, -hours / battery.discharge_efficiency, step),
        )
        lacking = program.variables(1, _LACKING_COST, upper=battery.final_kwh)
        program.at_least_zero(np.array([-battery.final_kwh]), Term(step[:1], 1, level[-1:]), Term(step[:1], 1, lacking))
        if self._meter.reserve_kwh is not None:
            self._add_reserve(program, level, self._meter.reserve_kwh)
        return flows

    def _add_reserve(self, program: ProgramBuilder, level: np.ndarray, reserve_kwh: np.ndarray) -> None:
        """A kWh below the reserve costs the dearest price each hour, which no trade earns. A need still comes first."""
        step = np.flatnonzero(reserve_kwh)
        row = np.arange(len(step))
        cost = min(float(self._per_kw(self._price_unit)), _MOST_RESERVE_COST / len(level))
        below = program.variables(len(step), cost, upper=reserve_kwh[step])
        program.at_least_zero(-reserve_kwh[step], Term(row, 1, level[step]), Term(row, 1, below))

    def _battery_terms(self, step: np.ndarray, factor: float) -> list[Term]:
        """Adds `factor` × the battery's kW in these steps to a row for each."""
        battery = self._variables.battery
        return battery.net_terms(np.arange(len(step)), factor, step) if battery else []

    def _add_other_charges(self, program: ProgramBuilder, beyond_limits: list[Term]) -> None:
        """The slope and the demand charge. The view's prices have risen with the unplanned load already."""
        view = self._view
        cost = self._cost
        step = np.arange(len(view.price))
        lowest_kw = np.maximum(cost.start_kw[CURTAILING], -self._meter.export_limit_kw) - self._unplanned_kw
        widest_kw = np.abs(lowest_kw) + cost.width_kw.sum(axis=0) + LEEWAY_KW
        square = self._per_kw(view.charges.slope / 2)
        added = program.variables(len(step), square=square, lower=-widest_kw, upper=widest_kw)  # meter − unplanned
        metered = [Term(step, -1, self._variables.pieces[piece]) for piece in (SELLING, BUYING)]
        program.zero(-lowest_kw, Term(step, 1, added), *metered, *beyond_limits)
        if not view.charges.demand_charge:
            return
        so_far_kw = peak_so_far_kw(view.charges)
        peak = program.variables(len(so_far_kw), peak_price(view.charges) / self._money_unit, lower=so_far_kw)
        means = demand_means(view)
        weights = means.weights.tocoo()
        program.at_least_zero(
            -means.drawn_kw - means.weights @ self._unplanned_kw,
            Term(np.arange(len(means.period)), 1, peak[means.period]),
            Term(weights.row, -weights.data, added[weights.col]),
        )

    def _close_lesser_directions(self, battery: SiteBattery, flow_kw: TwoWay) -> np.ndarray:
        """Hold each step that flows both ways to the direction in which the level moves. Returns those steps."""
        lost_share = 1 / battery.discharge_efficiency - battery.efficiency
        burns = np.minimum(flow_kw.charge, flow_kw.discharge) * lost_share > _BURNS_KW
        drains = battery.efficiency * flow_kw.charge < flow_kw.discharge / battery.discharge_efficiency - _BURNS_KW
        self._most_battery_kw.charge[burns & drains] = 0
        self._most_battery_kw.discharge[burns & ~drains] = 0
        return burns


def planned_cells(view: View) -> OpenCells:
    """The view's open cells, followed by one in each step of a last row if the site has a battery."""
    cells = view.open_cells
    if view.meter is None or view.meter.battery is None:
        return cells
    vehicles, steps = cells.plan_shape
    step = np.arange(steps)
    return OpenCells(
        cell=np.append(cells.cell, vehicles * steps + step),
        row=np.append(cells.row, np.full(steps, vehicles)),
        step=np.append(cells.step, step),
        of_slot=cells.of_slot,
        plan_shape=(vehicles + 1, steps),
    )
