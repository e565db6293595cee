"""DP-IND of Škugor and Deur, "Dynamic Programming-based Optimization of Electric Vehicle Fleet Charging"."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from cosim.interface.briefing import Briefing
from cosim.interface.controller import Controller
from cosim.interface.view import View
from cosim.optimisation.accepted_power import plannable_kw
from cosim.optimisation.due_energy import due_energy
from cosim.optimisation.plans import first_half
from cosim.optimisation.prices import PRICE_SCALE, ranked_prices
from cosim.optimisation.storage_dp import Stages, cheapest_charging


class DynamicProgramming(Controller):
    """One vehicle after another on what is left of the site limit, in the best of some orders. Ignores the grid."""

    _seed = 1

    def __init__(
        self, orders: Annotated[int, Field(ge=1)] = 10, soft_limit: bool = False, seed: int | None = None
    ) -> None:
        """With `soft_limit`, a vehicle exceeds the site limit rather than leave short. `seed` draws the orders."""
        self.orders, self.soft_limit, self.seed, self.holds_site_limit = orders, soft_limit, seed, not soft_limit

    def prepare(self, briefing: Briefing) -> None:
        self._seed = briefing.seed

    def plan(self, view: View) -> np.ndarray:
        if view.charges.demand_charge:
            view.report("It plans by the price alone, and ignores the demand charge.")
        fleet, rng = Levels(view), np.random.default_rng([self._seed if self.seed is None else self.seed, 17])
        best_cost, best = math.inf, view.max_power_kw
        # At a negative price the first vehicles would fill up and starve the rest, so all get their need first.
        rounds = [fleet.price - fleet.price.min() + 1e-6, fleet.price] if fleet.price.min() < 0 else [fleet.price]
        for _ in range(self.orders):
            plan, order = np.zeros(view.max_power_kw.shape), rng.permutation(len(view.vehicles))
            left_kw = view.site_limit_kw  # (23)
            for price in rounds:
                cost = 0.0
                for row in order:
                    left_kw = left_kw + plan[row]
                    plan[row], own_cost = self._one_vehicle(fleet, row, np.maximum(left_kw, 0), price)
                    left_kw, cost = left_kw - plan[row], cost + own_cost  # (22), (21)
            if cost < best_cost:
                best_cost, best = cost, plan
            if (left_kw > 1e-9).all():  # the limit never bound, so the order cannot matter
                break
        return first_half(view, best)

    def _one_vehicle(
        self, fleet: "Levels", row: int, left_kw: np.ndarray, price: np.ndarray
    ) -> tuple[np.ndarray, float]:
        view, slots = fleet.view, fleet.view.slots
        slot = slice(*np.searchsorted(slots.row, [row, row + 1]))
        plan, step, stay, hours = (
            np.zeros(len(left_kw)),
            slots.step[slot],
            slots.stay[slot],
            slots.share[slot] * view.step_hours,
        )
        if not len(stay):
            return plan, 0.0
        most_kw, ends = fleet.most_kw[row, step], np.diff(stay, append=-1) != 0
        free_kw, idle_kwh = np.minimum(most_kw, left_kw[step]), fleet.idle_kwh[stay]
        drop_kwh = np.append(-np.diff(idle_kwh), fleet.essential_kwh[stay[-1]])  # (1), and (18) at the end
        dear_kwh = (most_kw - free_kw) * hours * self.soft_limit  # (16)
        wanted_kwh = fleet.wanted_kwh[stay] * ends  # (14)
        stages = Stages(price[step], free_kw * hours, dear_kwh, fleet.top_kwh[stay], wanted_kwh, drop_kwh)
        charged_kwh, cost = cheapest_charging(stages, max(idle_kwh[0], 0))
        np.maximum.at(plan, step, charged_kwh / hours)  # two stays within one step get one power
        return np.where(plan > 1e-9, np.minimum(plan, fleet.most_kw[row]), 0), cost


class Levels:
    """Each stay's levels above the floor, in metered kWh: with no charging, the least, the wanted and the most."""

    def __init__(self, view: View) -> None:
        stays, due = view.stopovers, due_energy(view)
        self.view, self.price = view, ranked_prices(view.price) / PRICE_SCALE
        self.most_kw = plannable_kw(view, due)
        self.idle_kwh = stays.level_kwh / view.efficiency[stays.row]
        self.essential_kwh, self.wanted_kwh = (
            np.where(kwh > 0, self.idle_kwh + kwh, 0) for kwh in (due.essential_kwh, due.wanted_kwh)
        )
        self.top_kwh = self.idle_kwh + stays.room_kwh
