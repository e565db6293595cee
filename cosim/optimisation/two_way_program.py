"""Charging and discharging as one convex program.

With c and d a cell's charging and discharging kW, Δ the step's hours, and for each slot k its hours h[k] and the level
E[k] above the floor at its end:

    minimise    Σ (price[t] total[t] + ½ slope total[t]²) Δ                                              (5-a)
                + the demand charge + what exports earn less + friction + capacity lost + penalties
    subject to  total[t] = Σ (c − d) over the vehicles,  within the site limit both ways                 (5-b)
                E[k] = E[k−1] + h[k] (efficiency c − d / discharge_efficiency) − the trip between them
                0 ≤ E[k] ≤ full − fade[k]                                                                (5-c)
                E[k] + shortfall ≥ the target, at the end of each stay                                   (5-d)
                0 ≤ c, d ≤ what the charger and the battery allow                                        (5-e)
                fade[k] ≥ fade[k−1] + β h[k] p[k]² + η (p[k] − p[k−1])²,  where p = c − d                (4)
                A p ≤ b, for the limits and cuts

The numbers are those of Limouzadeh and Kargar, "Optimal Charge-Discharge Scheduling of Electric Vehicles Considering
Their Battery Lifetime". Losses, trips, shortfall and limits are our additions. Their target is a share of the faded
capacity, which is not convex and rewards wear, so ours does not fade.

Nothing here keeps a cell from charging and discharging at once. The caller sees to that, by the bounds.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cosim.interface.cuts import Cuts
from cosim.interface.view import View
from cosim.optimisation.conic import Conic, Squared
from cosim.optimisation.conic_costs import LEEWAY_KW, MISSED_COST, UNMET_COST, fleet_total, money_unit
from cosim.optimisation.due_energy import due_energy
from cosim.optimisation.terms import Term
from cosim.optimisation.two_way_flows import Flow, Flows, TwoWay
from fleets.arrays import last_of_each, later_of_each

_OVER_CEILING_COST = MISSED_COST / 2  # less than missing a target, so a faded ceiling yields to the target
_POWER_SQUARE, _CHANGE_SQUARE = range(2)  # the two squares in each slot's fade


@dataclass(frozen=True)
class TwoWayOptions:
    wear: bool  # whether fade counts at all
    capacity_cost: float  # money for each kWh of capacity lost
    friction: float  # for each kWh given back, as a share of the most that a kWh can cost
    is_foresight_perfect: bool


@dataclass(frozen=True)
class _Targets:
    """For each stay, levels above the floor to leave with."""

    essential_kwh: np.ndarray
    wanted_kwh: np.ndarray


def cheapest_two_way(view: View, most: TwoWay, limits: Sequence[Cuts], options: TwoWayOptions) -> TwoWay:
    """The optimal flows, each at most as in `most`, within the site limit and `limits`."""
    program = Conic()
    flows = Flows(
        charge=Flow(program, most.charge_kw, cost=0),
        discharge=Flow(program, most.discharge_kw, cost=options.friction * view.step_hours),
    )
    total = _add_total(program, view, flows)
    _add_export_fees(program, view, total)
    goes_as_planned = options.is_foresight_perfect and not view.loss_per_kw.any()
    if len(flows.discharge.cells) and not goes_as_planned:
        # A vehicle may leave or fill up before the plan has it, so none may count on another to cancel its power.
        _limit_one_way(program, flows.charge, view.site_limit_kw)
        _limit_one_way(program, flows.discharge, _export_limit_kw(view))
    for cuts in limits:
        entries = cuts.matrix.tocoo()
        program.at_least_zero(cuts.limit_kw, *flows.net_terms(entries.row, -entries.data, entries.col))
    level = _add_levels(program, view, flows)
    if options.wear and (view.wear.beta_kwh + view.wear.eta_kwh).all():
        _add_wear(program, view, flows, level, options.capacity_cost)

    solution = program.solve()
    return TwoWay(flows.charge.power_kw(solution), flows.discharge.power_kw(solution))


def _export_limit_kw(view: View) -> np.ndarray:
    """The site limit itself: the view's has the unmanaged vehicles taken off, and they take nothing from exports."""
    return view.site_limit_kw + view.unmanaged_kw


def _scaled(view: View, price: np.ndarray) -> np.ndarray:
    """A price per kWh as the program's cost of a kW for one step."""
    return price * (view.step_hours / money_unit(view))


def _add_total(program: Conic, view: View, flows: Flows) -> np.ndarray:
    """(5-a) and (5-b). Returns the variables for the fleet's net kW in each step."""
    steps = len(view.price)
    total = fleet_total(
        program, view, _scaled(view, view.price), lower=-_export_limit_kw(view), upper=view.site_limit_kw
    )
    cell = np.union1d(flows.charge.cells, flows.discharge.cells)
    program.zero(np.zeros(steps), Term(np.arange(steps), -1, total), *flows.net_terms(cell % steps, 1, cell))
    return total


def _add_export_fees(program: Conic, view: View, total: np.ndarray) -> None:
    """Where exports earn less than the price, charge the difference on sold ≥ −(total + unmanaged)."""
    fee = view.price - view.charges.export_price
    step = np.flatnonzero(fee > 0)
    sold = program.variables(len(step), _scaled(view, fee[step]))
    row = np.arange(len(step))
    program.at_least_zero(view.unmanaged_kw[step], Term(row, 1, sold), Term(row, 1, total[step]))


def _limit_one_way(program: Conic, flow: Flow, limit_kw: np.ndarray) -> None:
    """Hold the fleet's flow in one direction to a limit for each step, whatever flows the other way."""
    out_of_reach_kw = flow.most_kw.sum() + LEEWAY_KW
    step = flow.cells % len(limit_kw)
    program.at_least_zero(np.minimum(limit_kw, out_of_reach_kw), flow.term(step, -1, flow.cells))


def _add_levels(program: Conic, view: View, flows: Flows) -> np.ndarray:
    """(5-c) without fade, and (5-d). Returns the variables for the level after each slot."""
    stays = view.stopovers
    slots = view.slots
    slot = np.arange(len(slots.stay))
    idle_kwh = stays.level_kwh[slots.stay]
    level = program.variables(len(slot), upper=np.maximum(stays.full_kwh[slots.stay], idle_kwh))

    last_slot = np.flatnonzero(last_of_each(slots.stay))
    stay = slots.stay[last_slot]
    unmet = program.variables(len(stay), UNMET_COST)
    missed = program.variables(len(stay), MISSED_COST)
    targets = _targets(view)
    row = np.arange(len(stay))
    level_and_unmet = [Term(row, 1, level[last_slot]), Term(row, 1, unmet)]
    program.at_least_zero(-targets.essential_kwh[stay], *level_and_unmet)
    program.at_least_zero(-targets.wanted_kwh[stay], *level_and_unmet, Term(row, 1, missed))

    # With no charging, a vehicle's first slot brings its present level, and each trip lowers it.
    later = later_of_each(slots.row)
    idle_change_kwh = idle_kwh.copy()
    idle_change_kwh[later] -= idle_kwh[later - 1]
    returns = np.isin(last_slot + 1, later)
    hours = slots.share * view.step_hours
    program.zero(
        idle_change_kwh,
        Term(slot, -1, level),
        Term(later, 1, level[later - 1]),
        Term(last_slot[returns] + 1, 1, unmet[returns]),  # what a trip lacks is never drawn from the battery
        flows.charge.term(slot, view.efficiency[slots.row] * hours, slots.cell),
        flows.discharge.term(slot, -hours / view.discharge_efficiency[slots.row], slots.cell),
    )
    return level


def _targets(view: View) -> _Targets:
    """Where charging is due, the level that it leads to. Where none is, how far down the vehicle may sell."""
    stays = view.stopovers
    due = due_energy(view)
    efficiency = view.efficiency[stays.row]
    idle_kwh = stays.level_kwh
    with_essential_kwh = idle_kwh + efficiency * due.essential_kwh
    with_wanted_kwh = idle_kwh + efficiency * due.wanted_kwh

    # Within the view a vehicle may sell down to its target. One that stays beyond it may sell nothing on balance.
    outlasts_view = stays.depart_hours > len(view.price) * view.step_hours
    wanted_kwh = np.where(outlasts_view | (with_wanted_kwh > idle_kwh), with_wanted_kwh, stays.target_kwh)

    # A target that is only for trips is essential. Of any other, the next trip is.
    next_trip_kwh = np.where(last_of_each(stays.row), 0, -np.diff(idle_kwh, append=0))
    is_target_for_trips = (stays.need_kwh == stays.essential_kwh) & ~outlasts_view
    must_keep_kwh = np.where(is_target_for_trips, stays.target_kwh, next_trip_kwh)
    essential_kwh = np.where(with_essential_kwh > idle_kwh, with_essential_kwh, must_keep_kwh)
    return _Targets(essential_kwh, wanted_kwh)


def _add_wear(program: Conic, view: View, flows: Flows, level: np.ndarray, capacity_cost: float) -> None:
    """(4), and the ceiling of (5-c). `worn` is a vehicle's fade up to each slot over β + η, so it is in kW²."""
    slots = view.slots
    slot = np.arange(len(level))
    later = later_of_each(slots.row)
    kwh_per_kw2 = (view.wear.beta_kwh + view.wear.eta_kwh)[slots.row]
    cost = np.where(last_of_each(slots.row), kwh_per_kw2 * capacity_cost / money_unit(view), 0)
    worn = program.variables(len(slot), cost, lower=-np.inf)
    program.squares_at_most(
        view.rating_kw[slots.row],
        _wear_squares(view, flows, kwh_per_kw2),
        Term(slot, 1, worn),
        Term(later, -1, worn[later - 1]),
    )

    ceiling_kwh = view.stopovers.full_kwh[slots.stay] - view.wear.faded_kwh[slots.row]
    over_ceiling = program.variables(len(view.vehicles), _OVER_CEILING_COST)
    program.at_least_zero(
        ceiling_kwh,
        Term(slot, -1, level),
        Term(slot, -kwh_per_kw2, worn),
        Term(slot, 1, over_ceiling[slots.row]),
    )


def _wear_squares(view: View, flows: Flows, kwh_per_kw2: np.ndarray) -> list[Squared]:
    """What each slot adds to `worn`: a square of its power, and one of the change into it."""
    slots = view.slots
    slot = np.arange(len(slots.stay))
    beta = view.wear.beta_kwh[slots.row] / kwh_per_kw2
    eta = view.wear.eta_kwh[slots.row] / kwh_per_kw2
    later = later_of_each(slots.row)
    continuing = later[slots.step[later] - slots.step[later - 1] <= 1]

    # Power is zero outside a stay, so unplugging is a change by the whole power.
    unplugs = ~np.isin(slot + 1, continuing) & (slots.step < len(view.price) - 1)
    power_weight = np.sqrt(beta * slots.share * view.step_hours + np.where(unplugs, eta, 0))
    # The power just before the view is not known, so that change is left out.
    was_plugged_in = (slots.step == 0) & (view.stopovers.arrive_hours[slots.stay] < 0)
    change_weight = np.where(was_plugged_in, 0, np.sqrt(eta))

    power = flows.net_terms(slot, power_weight, slots.cell)
    change = [
        *flows.net_terms(slot, change_weight, slots.cell),
        *flows.net_terms(continuing, -change_weight[continuing], slots.cell[continuing - 1]),
    ]
    return [Squared(_POWER_SQUARE, term) for term in power] + [Squared(_CHANGE_SQUARE, term) for term in change]
