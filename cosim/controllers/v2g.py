"""Charging and discharging: problem (5) of Limouzadeh and Kargar, "Optimal Charge-Discharge Scheduling of Electric
Vehicles Considering Their Battery Lifetime", with losses, trips, and the limits of the site and the grid.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from cosim.interface.briefing import Briefing
from cosim.interface.controller import Controller
from cosim.interface.cuts import Cuts
from cosim.interface.grid_operator import GridModel
from cosim.interface.view import View
from cosim.optimisation.charging_program import build_program, due_kwh, first_half
from cosim.optimisation.conic import RESERVE_COST, UNMET_COST, Conic, Term, fleet_total, money_unit
from cosim.optimisation.greedy_fill import hold_to_accepted_power

_ROUNDING_KW = 1e-6
_MAX_ROUNDS = 100


class VehicleToGrid(Controller):
    """The cheapest charging and discharging, allowing for wear. Holds the site limit and the grid both ways."""

    holds_site_limit, _certain = True, True

    def __init__(
        self,
        wear: bool = True,
        capacity_cost: Annotated[float, Field(ge=0)] = 0,
        friction: Annotated[float, Field(ge=0)] = 1e-4,
        hold_grid: GridModel = True,
    ) -> None:
        """With `wear`, fade lowers each battery's ceiling, and each kWh of capacity lost costs `capacity_cost`.

        Each kWh given back costs `friction` × the highest price, so that cycling for nothing does not tie with resting.
        """
        self.wear, self.capacity_cost, self.friction = wear, capacity_cost, friction
        self.hold_grid, self.holds_grid = hold_grid, bool(hold_grid)

    def prepare(self, briefing: Briefing) -> None:
        self._certain = briefing.foresight == "perfect"

    def plan(self, view: View) -> np.ndarray:
        if not view.max_power_kw.any():
            return first_half(view, view.max_power_kw)
        if not view.discharge_kw.any():
            view.report("No vehicle can discharge, so v2g only charges. Set fleet.discharge_kw.")
        linear = build_program(view)
        hold_to_accepted_power(view, linear)
        most_kw = np.stack([linear.upper[: linear.cells], view.max_discharge_kw.ravel()])
        find_cuts, cuts = view.grid.finder(self.hold_grid) if view.grid else None, []
        if view.grid and self.hold_grid is True:  # rounds are dear, and full power draws every radial cut at once
            cuts = [view.grid.cuts(view.max_power_kw), view.grid.cuts(-view.max_discharge_kw)]
        kept = np.repeat(view.efficiency, len(view.price)), np.repeat(view.discharge_efficiency, len(view.price))
        for _ in range(_MAX_ROUNDS):
            charge_kw, discharge_kw = self._solve(view, most_kw, cuts)
            plan = (charge_kw - discharge_kw).reshape(view.max_power_kw.shape)
            # With losses it can pay to do both at once, which no charger does. Such a cell keeps its net direction.
            both = np.minimum(charge_kw, discharge_kw) * (1 / kept[1] - kept[0]) > _ROUNDING_KW
            drains = kept[0] * charge_kw < discharge_kw / kept[1] - 1e-3
            most_kw[0, both & drains] = most_kw[1, both & ~drains] = 0
            if broken := find_cuts and find_cuts(plan):
                cuts.append(broken)
            elif not both.any():
                return first_half(view, np.where(np.abs(plan) > _ROUNDING_KW, plan, 0))
        raise RuntimeError(f"the plan has not settled after {_MAX_ROUNDS} rounds")

    def _solve(self, view: View, most_kw: np.ndarray, cuts: list[Cuts]) -> np.ndarray:
        """Each cell's charging and discharging kW."""
        program, steps, scale = Conic(), len(view.price), view.step_hours / money_unit(view)
        cells = [np.flatnonzero(limit_kw) for limit_kw in most_kw]
        flows = _Flows(most_kw.shape[1])
        for way, cell in enumerate(cells):  # (5-e)
            flows.variable[way, cell] = program.variables(
                len(cell), way * self.friction * view.step_hours, upper=most_kw[way, cell]
            )

        step, export_kw = np.arange(steps), view.site_limit_kw + view.unmanaged_kw
        total = fleet_total(program, view, view.price * scale, -export_kw, view.site_limit_kw)  # (5-a)
        cell = np.union1d(*cells)
        program.zero(np.zeros(steps), (step, -1, total), *flows.terms(cell % steps, cell))  # (5-b)
        if len(fees := np.flatnonzero(view.price > view.charges.export_price)):
            sold, row = (
                program.variables(len(fees), ((view.price - view.charges.export_price) * scale)[fees]),
                np.arange(len(fees)),
            )
            program.at_least_zero(view.unmanaged_kw[fees], (row, 1, sold), (row, 1, total[fees]))
        if len(cells[1]) and (not self._certain or view.loss_per_kw.any()):
            # A vehicle may leave or fill up before the plan has it, so none may count on another to cancel its power.
            for way, limit_kw in enumerate((view.site_limit_kw, export_kw)):
                terms = cells[way] % steps, -1, flows.variable[way, cells[way]]
                program.at_least_zero(np.minimum(limit_kw, most_kw[way].sum() + 1), terms)
        for cut in cuts:
            matrix = cut.matrix.tocoo()
            program.at_least_zero(cut.limit_kw, *flows.terms(matrix.row, matrix.col, -matrix.data, matrix.data))
        self._add_levels(program, view, flows)
        values = np.append(program.solve(), 0)
        return np.clip(values[flows.variable], 0, most_kw)

    def _add_levels(self, program: Conic, view: View, flows: "_Flows") -> None:
        """(5-c) and (5-d): the level after each slot, and the target at the end of each stay."""
        stays, slots, slot = view.stopovers, view.slots, np.arange(len(view.slots.stay))
        ends = np.flatnonzero(np.diff(slots.stay, append=-1))
        stay, follows = slots.stay[ends], np.flatnonzero(np.diff(slots.row) == 0) + 1
        efficiency, idle_kwh = view.efficiency[stays.row], stays.level_kwh[slots.stay]
        # Within the view a vehicle may sell down to its target. One that stays beyond it may sell nothing on balance.
        outlasts = stays.depart_hours > len(view.price) * view.step_hours
        essential_kwh, wanted_kwh = (stays.level_kwh + efficiency * kwh for kwh in due_kwh(view))
        wanted_kwh = np.where(outlasts | (wanted_kwh > stays.level_kwh), wanted_kwh, stays.target_kwh)
        trip_kwh = np.where(np.diff(stays.row, append=-1) == 0, -np.diff(stays.level_kwh, append=0), 0)
        only_trips = stays.need_kwh == stays.essential_kwh
        essential_kwh = np.where(
            essential_kwh > stays.level_kwh, essential_kwh, np.where(only_trips & ~outlasts, stays.target_kwh, trip_kwh)
        )

        level = program.variables(len(slot), upper=np.maximum(stays.full_kwh[slots.stay], idle_kwh))
        unmet, missed = (program.variables(len(stay), cost) for cost in (UNMET_COST, RESERVE_COST))
        for target_kwh, slack in ((essential_kwh, [unmet]), (wanted_kwh, [unmet, missed])):
            row = np.arange(len(stay))
            program.at_least_zero(-target_kwh[stay], (row, 1, level[ends]), *((row, 1, part) for part in slack))
        hours, goes_on = slots.share * view.step_hours, np.isin(ends + 1, follows)
        change_kwh = idle_kwh.copy()
        change_kwh[follows] -= idle_kwh[follows - 1]
        stored = view.efficiency[slots.row] * hours, -hours / view.discharge_efficiency[slots.row]
        before = (follows, 1, level[follows - 1]), (ends[goes_on] + 1, 1, unmet[goes_on])  # what a trip lacks is lost
        program.zero(change_kwh, (slot, -1, level), *before, *flows.terms(slot, slots.cell, *stored))
        if self.wear and (view.wear.beta_kwh + view.wear.eta_kwh).all():
            self._add_wear(program, view, flows, level)

    def _add_wear(self, program: Conic, view: View, flows: "_Flows", level: np.ndarray) -> None:
        """(4), in kW² summed over a vehicle's slots so far. The lowered ceiling yields to a stay's target."""
        slots, wear, slot = view.slots, view.wear, np.arange(len(level))
        kwh_per_kw2, follows = (wear.beta_kwh + wear.eta_kwh)[slots.row], np.flatnonzero(np.diff(slots.row) == 0) + 1
        beta, eta = wear.beta_kwh[slots.row] / kwh_per_kw2, wear.eta_kwh[slots.row] / kwh_per_kw2
        last = np.diff(slots.row, append=-1) != 0
        worn = program.variables(len(slot), last * kwh_per_kw2 * self.capacity_cost / money_unit(view), lower=-np.inf)

        # Power is zero outside a stay. What it was just before the view is not known, so that change is left out.
        joined = follows[np.diff(slots.step)[follows - 1] <= 1]
        unplugs = ~np.isin(slot + 1, joined) & (slots.step < len(view.price) - 1)
        change = np.sqrt(eta) * ((slots.step > 0) | (view.stopovers.arrive_hours[slots.stay] >= 0))
        own = np.sqrt(beta * slots.share * view.step_hours + eta * unplugs)
        parts = (
            (0, slot, slots.cell, own),
            (1, slot, slots.cell, change),
            (1, joined, slots.cell[joined - 1], -change[joined]),
        )
        squares: list[tuple[np.ndarray | int, Term]] = [
            (place, term) for place, row, cell, weight in parts for term in flows.terms(row, cell, weight, -weight)
        ]
        program.squares_at_most(view.rating_kw[slots.row], squares, (slot, 1, worn), (follows, -1, worn[follows - 1]))
        ceiling_kwh = view.stopovers.full_kwh[slots.stay] - wear.faded_kwh[slots.row]
        over = program.variables(len(view.vehicles), RESERVE_COST / 2)[slots.row]
        program.at_least_zero(ceiling_kwh, (slot, -1, level), (slot, -kwh_per_kw2, worn), (slot, 1, over))


class _Flows:
    """The variables for charging and for discharging in each cell; -1 where there is none."""

    def __init__(self, cells: int) -> None:
        self.variable = np.full((2, cells), -1)

    def terms(
        self, row: np.ndarray, cell: np.ndarray, charging: np.ndarray | int = 1, discharging: np.ndarray | int = -1
    ) -> list[Term]:
        return [
            (row[variable >= 0], np.broadcast_to(factor, len(row))[variable >= 0], variable[variable >= 0])
            for variable, factor in zip(self.variable[:, cell], (charging, discharging), strict=True)
        ]
