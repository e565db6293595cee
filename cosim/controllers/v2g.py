"""Charging and discharging, allowing for wear: problem (5) of Limouzadeh and Kargar, "Optimal Charge-Discharge
Scheduling of Electric Vehicles Considering Their Battery Lifetime". `cosim.optimisation.two_way_program` states it.

That program is convex because each cell has a variable for each direction. With losses it can pay to use both at once,
to burn energy at a negative price, which no charger does. So it is solved in rounds: such a cell is held to its net
direction from then on, and the grid's cuts join in the same rounds. A plan that needed this may miss the optimum.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from cosim.interface.briefing import Briefing
from cosim.interface.controller import Controller
from cosim.interface.cuts import Cuts, plan_with_cuts
from cosim.interface.grid_operator import GridModel
from cosim.interface.limits import limits_besides_site
from cosim.interface.view import View
from cosim.notes import Kind, Note
from cosim.optimisation.accepted_power import plannable_kw
from cosim.optimisation.due_energy import due_energy
from cosim.optimisation.plans import first_half
from cosim.optimisation.two_way_flows import TwoWay
from cosim.optimisation.two_way_program import TwoWayOptions, cheapest_two_way

_NOISE_KW = 1e-6  # an interior-point solver never gives an exact zero
_CLEARLY_DRAINS_KW = 1e-3  # a cell whose flows about cancel in the battery is held to charging
_MAX_ROUNDS = 100


class VehicleToGrid(Controller):
    """The cheapest charging and discharging, allowing for wear. Holds the site limit and the grid both ways.

    Parameters
    ----------
    wear
        Whether fade lowers each battery's ceiling.
    capacity_cost
        With `wear`, the money that each kWh of lost capacity costs.
    friction
        A cost on each kWh given back, as a share of the highest price, so that cycling for nothing does not tie with
        resting.
    hold_grid
        True holds the ratings by maximum flow, "ac" holds currents and voltages, and False ignores the grid.
    """

    holds_site_limit = True
    _is_foresight_perfect = True

    def __init__(
        self,
        wear: bool = True,
        capacity_cost: Annotated[float, Field(ge=0)] = 0,
        friction: Annotated[float, Field(ge=0)] = 1e-4,
        hold_grid: GridModel = True,
    ) -> None:
        self.wear = wear
        self.capacity_cost = capacity_cost
        self.friction = friction
        self.hold_grid = hold_grid
        self.holds_grid = bool(hold_grid)

    def prepare(self, briefing: Briefing) -> None:
        self._is_foresight_perfect = briefing.foresight == "perfect"

    def plan(self, view: View) -> np.ndarray:
        if not view.max_power_kw.any():
            return first_half(view, view.max_power_kw)
        if not view.discharge_kw.any():
            view.report(Note(Kind.CONTROLLER, "No vehicle can discharge, so v2g only charges. Set fleet.discharge_kw."))

        rounds = _Rounds(view, TwoWayOptions(self.wear, self.capacity_cost, self.friction, self._is_foresight_perfect))
        if view.grid and self.hold_grid is True:  # rounds are dear, and full power draws every radial cut at once
            rounds.add_cuts(view.grid.cuts(view.max_power_kw))
            rounds.add_cuts(view.grid.cuts(-view.max_discharge_kw))
        find_cuts = view.grid.finder(self.hold_grid) if view.grid else None
        plan = plan_with_cuts(
            rounds.solve, rounds.add_cuts, find_cuts, is_settled=rounds.is_physical, max_rounds=_MAX_ROUNDS
        )
        return first_half(view, np.where(np.abs(plan) > _NOISE_KW, plan, 0))


class _Rounds:
    """What one view's rounds have learnt so far: the cuts, and the directions that are closed."""

    def __init__(self, view: View, options: TwoWayOptions) -> None:
        self._view = view
        self._options = options
        self._most = TwoWay(plannable_kw(view, due_energy(view)).ravel(), view.max_discharge_kw.flatten())
        self._limits = [limits_besides_site(view)]
        self._flows_both_ways = np.zeros(view.max_power_kw.size, bool)

    def add_cuts(self, cuts: Cuts) -> None:
        self._limits.append(cuts)

    def solve(self) -> np.ndarray:
        """The net kW, vehicles × steps."""
        flows = cheapest_two_way(self._view, self._most, self._limits, self._options)
        self._close_lesser_directions(flows)
        return (flows.charge_kw - flows.discharge_kw).reshape(self._view.max_power_kw.shape)

    def is_physical(self) -> bool:
        """Whether the last solution burns no energy by charging and discharging at once."""
        return not self._flows_both_ways.any()

    def _close_lesser_directions(self, flows: TwoWay) -> None:
        """Hold each cell that flows both ways to the direction in which its battery's level moves."""
        steps = len(self._view.price)
        efficiency = np.repeat(self._view.efficiency, steps)
        discharge_efficiency = np.repeat(self._view.discharge_efficiency, steps)
        burnt_kw = np.minimum(flows.charge_kw, flows.discharge_kw) * (1 / discharge_efficiency - efficiency)
        drains = efficiency * flows.charge_kw < flows.discharge_kw / discharge_efficiency - _CLEARLY_DRAINS_KW

        self._flows_both_ways = burnt_kw > _NOISE_KW
        self._most.charge_kw[self._flows_both_ways & drains] = 0
        self._most.discharge_kw[self._flows_both_ways & ~drains] = 0
