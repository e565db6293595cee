"""Chooses the flows that `two_way_program` is offered, where the fleet is too large to offer it all of them.

Most flows are zero at the optimum. This is column generation:

1. Guess what a kW costs in each cell, and offer the flows that each vehicle would use on its own at about those costs
   (`two_way_alone`). Where the fleet's total matters, the guess comes from the optimum of a sample of the fleet.
2. The optimum with the offered flows gives each cell a marginal cost.
3. At those costs, a vehicle on its own may do better than in that optimum. The sum of these gains bounds what the
   whole program could save. Unless it is negligible, offer the flows that they use too, and repeat step 2.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from cosim.interface.cuts import Cuts
from cosim.interface.view import OpenCells, View
from cosim.optimisation.conic_costs import total_has_cost
from cosim.optimisation.two_way_alone import cheapest_alone
from cosim.optimisation.two_way_evening import share_that_fits
from cosim.optimisation.two_way_flows import TwoWay
from cosim.optimisation.two_way_program import TwoWayOptimum, TwoWayOptions, cheapest_two_way, flow_costs
from fleets.arrays import max_by, sum_by

# With fewer, the whole program is as quick. A sample also needs many vehicles at a time to stand for the fleet.
_FEWEST_CELLS = 20_000
_FEWEST_PLUGGED_IN = 40  # in the mean step

_SAMPLE_PLUGGED_IN = 100
_LARGEST_SAMPLE_SHARE = 0.25
_BLUR = 2e-3  # of the guessed costs, so that vehicles do not all choose the same of several equal steps
_SPREAD = 0.8  # a vehicle is also offered the steps that it would need with only this much of its fair share
_USED_KW = 1e-6

_NOISE_GAIN = 1e-7  # for each vehicle, in the program's units
_LEAST_NET_SHARE = 0.1  # where buying and selling about cancel, this share of their sum counts as the net cost


def is_worth_choosing(cells: OpenCells) -> bool:
    """Whether several programs on some of the flows are quicker than one on all."""
    return len(cells) >= _FEWEST_CELLS and _mean_plugged_in(cells) >= _FEWEST_PLUGGED_IN


class Offering:
    """The flows that are on offer. `most_kw` and `limits` are as for `cheapest_two_way`."""

    def __init__(self, view: View, cells: OpenCells, most_kw: TwoWay, limits: Cuts, options: TwoWayOptions) -> None:
        self._view = view
        self._cells = cells
        self._gap = options.gap
        self._own_cost = flow_costs(view, cells, options)
        self._is_offered = TwoWay(np.zeros(len(cells), bool), np.zeros(len(cells), bool))

        rng = np.random.default_rng(0)
        total_matters = total_has_cost(view) or np.isfinite(view.site_limit_kw).any()
        cost = _cost_in_sample(view, cells, most_kw, options, rng) if total_matters else self._own_cost
        fair_kw = TwoWay(
            charge=_fair_share_kw(most_kw.charge, limits.matrix, limits.limit_kw),
            discharge=_fair_share_kw(most_kw.discharge, -limits.matrix, limits.limit_kw),
        )
        for power_kw in (most_kw, fair_kw.times(_SPREAD)):
            blur = 1 + _BLUR * rng.standard_normal(len(cells))
            self._offer(cheapest_alone(view, cells, power_kw, cost.times(blur)).power_kw)

    def offered_kw(self, most_kw: TwoWay) -> TwoWay:
        """`most_kw`, with zero for the flows that are not on offer."""
        return TwoWay(
            charge=np.where(self._is_offered.charge, most_kw.charge, 0),
            discharge=np.where(self._is_offered.discharge, most_kw.discharge, 0),
        )

    def widen(self, optimum: TwoWayOptimum, most_kw: TwoWay) -> bool:
        """Offer flows that would lower the cost of this optimum. False if that is not worth another round."""
        row = self._cells.row
        vehicles = len(self._view.vehicles)
        alone = cheapest_alone(self._view, self._cells, most_kw, optimum.marginal_cost, optimum.kwh_value)
        cost = sum_by(row, optimum.power_kw.dot(optimum.marginal_cost), vehicles) + optimum.shortfall_cost
        offered_kw = self.offered_kw(alone.power_kw)
        new_kw = alone.power_kw.charge - offered_kw.charge + alone.power_kw.discharge - offered_kw.discharge
        gain = np.where(max_by(row, new_kw, vehicles) > _USED_KW, cost - alone.cost, 0)

        paid = optimum.power_kw.dot(self._own_cost)
        net_cost = max(abs(paid.sum()), _LEAST_NET_SHARE * np.abs(paid).sum())
        negligible = max(self._gap * net_cost, _NOISE_GAIN * vehicles)
        if gain.sum() <= negligible:
            return False
        gains_much = gain > negligible / vehicles
        self._offer(alone.power_kw.times(gains_much[row]))
        return True

    def _offer(self, power_kw: TwoWay) -> None:
        self._is_offered.charge[power_kw.charge > _USED_KW] = True
        self._is_offered.discharge[power_kw.discharge > _USED_KW] = True


def _mean_plugged_in(cells: OpenCells) -> float:
    return len(cells) / cells.plan_shape[1]


def _cost_in_sample(
    view: View, cells: OpenCells, most_kw: TwoWay, options: TwoWayOptions, rng: np.random.Generator
) -> TwoWay:
    """The marginal costs when only some vehicles take part, at a site that is smaller by as much."""
    vehicles = len(view.vehicles)
    wanted_share = min(_SAMPLE_PLUGGED_IN / _mean_plugged_in(cells), _LARGEST_SAMPLE_SHARE)
    takes_part = rng.permutation(vehicles) < wanted_share * vehicles
    share = takes_part.mean()
    charges = view.charges
    smaller_site = replace(
        view,
        site_limit_kw=share * view.site_limit_kw,
        unmanaged_kw=share * view.unmanaged_kw,
        charges=replace(charges, slope=charges.slope / share, peak_kw=share * charges.peak_kw),
    )
    sample_kw = most_kw.times(takes_part[cells.row])
    return cheapest_two_way(smaller_site, cells, sample_kw, Cuts.none(len(cells)), options).marginal_cost


def _fair_share_kw(most_kw: np.ndarray, weights: sparse.csr_array, limit_kw: np.ndarray) -> np.ndarray:
    """What each cell gets if all ask for their most."""
    return most_kw * share_that_fits(weights.maximum(0), most_kw, limit_kw)
