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

While a vehicle can only charge, or only discharge, its level moves one way. So without wear, E[k] is a variable only
where the level may turn, and at the end of each stay.

Where the fleet shares a meter, `meter_program` takes the place of (5-a) and (5-b).

Nothing here keeps a cell from charging and discharging at once. The caller sees to that, by the bounds.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cosim.interface.cuts import Cuts
from cosim.interface.view import OpenCells, View
from cosim.optimisation.conic_cells import step_sums
from cosim.optimisation.conic_costs import (
    LEEWAY_KW,
    MISSED_COST,
    UNMET_COST,
    cost_per_kw,
    fleet_total,
    money_unit,
    total_has_cost,
)
from cosim.optimisation.convex_program import ProgramBuilder
from cosim.optimisation.convex_solver import solve, solve_by_simplex, solve_exactly
from cosim.optimisation.meter_program import MeterProgram
from cosim.optimisation.meter_tariff import meter_of
from cosim.optimisation.terms import Term
from cosim.optimisation.two_way_flows import Flow, Flows, TwoWay
from cosim.optimisation.two_way_targets import two_way_targets
from fleets.arrays import first_of_each, last_of_each, later_of_each, sum_by

_OVER_CEILING_COST = MISSED_COST / 2  # less than missing a target, so a faded ceiling yields to the target


@dataclass(frozen=True)
class TwoWayOptions:
    wear: bool  # whether fade counts at all
    capacity_cost: float  # money for each kWh of capacity lost
    friction: float  # for each kWh given back, as a share of the most that a kWh can cost
    is_foresight_perfect: bool
    gap: float = 5e-4  # how far a large fleet's plan may be from the optimum, as a share of the energy's net cost


@dataclass(frozen=True)
class TwoWayOptimum:
    power_kw: TwoWay
    marginal_cost: TwoWay  # of a kW, with what it takes of the limits and adds to the tariff's other charges
    kwh_value: np.ndarray  # for each slot: what one more stored kWh would save
    shortfall_cost: np.ndarray  # for each vehicle


@dataclass(frozen=True)
class _Levels:
    """The variables of the batteries."""

    level: np.ndarray
    balance: np.ndarray  # for each slot, the row that its flows stand in

    # For each stay with a slot:
    row: np.ndarray
    unmet: np.ndarray
    missed: np.ndarray


def cheapest_two_way(
    view: View,
    cells: OpenCells,
    most_kw: TwoWay,
    limits: Cuts,
    options: TwoWayOptions,
    meter: MeterProgram | None = None,
    *,
    any_tie: bool = False,
) -> TwoWayOptimum:
    """The optimal flows within `most_kw`, the site limit and `limits`, which have a column for each of `cells`.

    Of several equally cheap plans, it gives one in their middle. `any_tie` allows any, which may be quicker to find.
    A `meter` learns from the solution, and `limits` then go on with a column for each step of its battery.
    """
    program = ProgramBuilder()
    cost = flow_costs(view, cells, options)
    flows = Flows(Flow(program, most_kw.charge, cost.charge), Flow(program, most_kw.discharge, cost.discharge))
    if meter is None:
        joins_fleet = _add_site(program, view, step_sums(cells), flows, options)
        _add_limits(program, flows, limits)
    else:
        _add_meter(program, view, step_sums(cells), flows, options, meter)
        _add_limits_with_battery(program, flows, limits, meter)
    has_wear = counts_wear(view, options)
    has_level = np.ones(len(cells.of_slot), bool) if has_wear else _may_turn(view, cells, most_kw)
    levels = _add_levels(program, view, cells, flows, has_level)
    if has_wear:
        _add_wear(program, view, cells, flows, levels.level, options.capacity_cost)

    built = program.build()
    if meter is None:
        suits_simplex = any_tie and not (joins_fleet or has_wear)
        solution = solve_by_simplex(built) if suits_simplex else solve(built, view.report)
    else:
        solution = solve_exactly(built, view.report)
        meter.learn(solution.x)
    x = solution.x
    row_price = solution.row_price
    stay_cost = UNMET_COST * x[levels.unmet] + MISSED_COST * x[levels.missed]
    return TwoWayOptimum(
        power_kw=TwoWay(flows.charge.power_kw(x), flows.discharge.power_kw(x)),
        marginal_cost=TwoWay(flows.charge.marginal_cost(row_price), flows.discharge.marginal_cost(row_price)),
        kwh_value=row_price[levels.balance],
        shortfall_cost=sum_by(levels.row, stay_cost, len(view.vehicles)),
    )


def flow_costs(view: View, cells: OpenCells, options: TwoWayOptions) -> TwoWay:
    """Of a kW in each cell, by the price and the friction alone."""
    price = cost_per_kw(view, view.price)[cells.step]
    return TwoWay(charge=price, discharge=options.friction * view.step_hours - price)


def counts_wear(view: View, options: TwoWayOptions) -> bool:
    """Whether the batteries fade, and the plan is to allow for it."""
    return options.wear and bool((view.wear.beta_kwh + view.wear.eta_kwh).all())


def _add_site(
    program: ProgramBuilder, view: View, in_step: sparse.csr_array, flows: Flows, options: TwoWayOptions
) -> bool:
    """All that concerns the fleet's total. The answer is whether that took any row."""
    rows_before = program.rows
    import_limit_kw = view.site_limit_kw
    export_limit_kw = view.site_limit_kw + view.unmanaged_kw  # unmanaged vehicles take nothing from exports
    if not _goes_as_planned(view, options):
        _limit_one_way(program, in_step, flows.charge, import_limit_kw)
        _limit_one_way(program, in_step, flows.discharge, export_limit_kw)
        import_limit_kw = export_limit_kw = np.full(len(view.price), np.inf)
    _add_total(program, view, in_step, flows, import_limit_kw, export_limit_kw)
    return program.rows > rows_before


def _add_meter(
    program: ProgramBuilder,
    view: View,
    in_step: sparse.csr_array,
    flows: Flows,
    options: TwoWayOptions,
    meter: MeterProgram,
) -> None:
    """The same where the fleet shares a meter."""
    steps = len(view.price)
    total = meter.add_to(program, price_paid=view.price)
    flows.join_net(program, program.zero(np.zeros(steps), Term(np.arange(steps), -1, total)), in_step)
    if flows.discharge.most_kw.any() and not _goes_as_planned(view, options):
        fleet_limit_kw = meter_of(view).fleet_limit_kw
        _limit_one_way(program, in_step, flows.charge, fleet_limit_kw)
        _limit_one_way(program, in_step, flows.discharge, fleet_limit_kw + view.unmanaged_kw)
        flows.charge.join(program, meter.import_rows(program), -in_step[np.flatnonzero(meter.has_import_limit)])
        flows.discharge.join(program, meter.export_rows(program), -in_step[np.flatnonzero(meter.has_export_limit)])


def _goes_as_planned(view: View, options: TwoWayOptions) -> bool:
    """If not, a vehicle may leave or fill up before the plan has it. None may then count on another to cancel it."""
    return options.is_foresight_perfect and not view.loss_per_kw.any()


def _limit_one_way(program: ProgramBuilder, in_step: sparse.csr_array, flow: Flow, limit_kw: np.ndarray) -> None:
    """Hold the fleet's flow in one direction to a limit for each step, whatever flows the other way."""
    step = np.flatnonzero(in_step @ flow.most_kw > limit_kw)
    flow.join(program, program.at_least_zero(limit_kw[step]), -in_step[step])


def _add_total(
    program: ProgramBuilder,
    view: View,
    in_step: sparse.csr_array,
    flows: Flows,
    import_limit_kw: np.ndarray,
    export_limit_kw: np.ndarray,
) -> None:
    """(5-b) and the rest of (5-a), in the steps whose total could exceed a limit or has a cost of its own."""
    most_import_kw = in_step @ flows.charge.most_kw
    most_export_kw = in_step @ flows.discharge.most_kw
    fee = view.price - view.charges.export_price
    could_pay_fee = (fee > 0) & (most_export_kw > view.unmanaged_kw)
    could_exceed = (most_import_kw > import_limit_kw) | (most_export_kw > export_limit_kw)
    step = np.flatnonzero(could_exceed | could_pay_fee | total_has_cost(view))
    lower_kw = -np.minimum(export_limit_kw, most_export_kw + LEEWAY_KW)
    upper_kw = np.minimum(import_limit_kw, most_import_kw + LEEWAY_KW)
    total = fleet_total(program, view, step, lower_kw[step], upper_kw[step])
    rows = program.zero(np.zeros(len(step)), Term(np.arange(len(step)), -1, total))
    flows.join_net(program, rows, in_step[step])

    # Where exports earn less than the price, the difference is paid on sold ≥ −(total + unmanaged).
    row = np.arange(could_pay_fee.sum())
    sold = program.variables(len(row), cost_per_kw(view, fee[could_pay_fee]), upper=LEEWAY_KW - lower_kw[could_pay_fee])
    total_with_fee = total[could_pay_fee[step]]
    program.at_least_zero(view.unmanaged_kw[could_pay_fee], Term(row, 1, sold), Term(row, 1, total_with_fee))


def _add_limits(program: ProgramBuilder, flows: Flows, limits: Cuts) -> None:
    """A p ≤ b, for the rows that the flows could break."""
    most_load_kw = limits.matrix.maximum(0) @ flows.charge.most_kw - limits.matrix.minimum(0) @ flows.discharge.most_kw
    could_bind = limits.select(most_load_kw > limits.limit_kw)
    flows.join_net(program, program.at_least_zero(could_bind.limit_kw), -could_bind.matrix)


def _add_limits_with_battery(program: ProgramBuilder, flows: Flows, limits: Cuts, meter: MeterProgram) -> None:
    """The same where some rows also hold the site's battery."""
    cells = len(flows.charge.most_kw)
    on_cells = Cuts(limits.matrix[:, :cells], limits.limit_kw)
    on_battery = limits.matrix[:, cells:]
    has_battery = np.diff(on_battery.indptr) > 0
    _add_limits(program, flows, on_cells.select(~has_battery))
    if has_battery.any():
        rows = program.at_least_zero(limits.limit_kw[has_battery])
        flows.join_net(program, rows, -on_cells.select(has_battery).matrix)
        meter.join_battery(program, rows, -on_battery[np.flatnonzero(has_battery)])


def _may_turn(view: View, cells: OpenCells, most_kw: TwoWay) -> np.ndarray:
    """Whether each slot ends its stay, or the level may move one way in it and the other way next."""
    stay = view.slots.stay
    can_rise = most_kw.charge[cells.of_slot] > 0
    can_fall = most_kw.discharge[cells.of_slot] > 0
    moving = np.flatnonzero(can_rise | can_fall)
    later = later_of_each(stay[moving])
    before = moving[later - 1]
    after = moving[later]
    may_turn = last_of_each(stay)
    may_turn[before] = (can_rise[before] & can_fall[after]) | (can_fall[before] & can_rise[after])
    return may_turn


def _add_levels(program: ProgramBuilder, view: View, cells: OpenCells, flows: Flows, has_level: np.ndarray) -> _Levels:
    """(5-c) without fade, and (5-d). `has_level` marks the slots after which the level is a variable."""
    stays = view.stopovers
    slots = view.slots
    stay_of_level = slots.stay[has_level]
    row_of_level = slots.row[has_level]
    idle_kwh = stays.level_kwh[stay_of_level]
    level = program.variables(len(idle_kwh), upper=np.maximum(stays.full_kwh[stay_of_level], idle_kwh))

    last = np.flatnonzero(last_of_each(stay_of_level))
    stay = stay_of_level[last]
    unmet = program.variables(len(stay), UNMET_COST)
    missed = program.variables(len(stay), MISSED_COST)
    targets = two_way_targets(view)
    row = np.arange(len(stay))
    level_and_unmet = [Term(row, 1, level[last]), Term(row, 1, unmet)]
    program.at_least_zero(-targets.essential_kwh[stay], *level_and_unmet)
    program.at_least_zero(-targets.wanted_kwh[stay], *level_and_unmet, Term(row, 1, missed))

    # With no charging, a vehicle's first level is its present one, and each trip lowers it.
    later = later_of_each(row_of_level)
    returns = np.isin(last + 1, later)
    next_level = np.cumsum(has_level) - has_level  # for each slot
    hours = slots.share * view.step_hours
    balance = program.zero(
        np.where(first_of_each(row_of_level), idle_kwh, np.diff(idle_kwh, prepend=0)),
        Term(np.arange(len(level)), -1, level),
        Term(later, 1, level[later - 1]),
        Term(last[returns] + 1, 1, unmet[returns]),  # what a trip lacks is never drawn from the battery
        flows.charge.term(next_level, view.efficiency[slots.row] * hours, cells.of_slot),
        flows.discharge.term(next_level, -hours / view.discharge_efficiency[slots.row], cells.of_slot),
    )
    return _Levels(level, balance[next_level], stays.row[stay], unmet, missed)


def _add_wear(
    program: ProgramBuilder, view: View, cells: OpenCells, flows: Flows, level: np.ndarray, capacity_cost: float
) -> None:
    """(4), and the ceiling of (5-c). `worn` is a vehicle's fade up to each slot over β + η, so it is in kW²."""
    slots = view.slots
    slot = np.arange(len(level))
    later = later_of_each(slots.row)
    kwh_per_kw2 = (view.wear.beta_kwh + view.wear.eta_kwh)[slots.row]
    cost = np.where(last_of_each(slots.row), kwh_per_kw2 * capacity_cost / money_unit(view), 0)
    worn = program.variables(len(slot), cost, lower=-np.inf)
    program.at_least_squares(
        _wear_squares(program, view, cells, flows, kwh_per_kw2),
        np.zeros(len(slot)),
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


def _wear_squares(
    program: ProgramBuilder, view: View, cells: OpenCells, flows: Flows, kwh_per_kw2: np.ndarray
) -> list[Term]:
    """What each slot adds to `worn`: a square of its power, and one of the change into it."""
    slots = view.slots
    slot = np.arange(len(slots.stay))
    beta = view.wear.beta_kwh[slots.row] / kwh_per_kw2
    eta = view.wear.eta_kwh[slots.row] / kwh_per_kw2
    later = later_of_each(slots.row)
    continuing = later[slots.step[later] - slots.step[later - 1] <= 1]

    # Power is zero outside a stay, so plugging in and unplugging are changes by the whole power.
    # The power just before the view is not known, so that change is left out.
    was_plugged_in = (slots.step == 0) & (view.stopovers.arrive_hours[slots.stay] < 0)
    plugs_in = ~np.isin(slot, continuing) & ~was_plugged_in
    unplugs = ~np.isin(slot + 1, continuing) & (slots.step < len(view.price) - 1)
    whole_changes = np.count_nonzero([plugs_in, unplugs], axis=0)

    widest_kw = view.rating_kw[slots.row] + LEEWAY_KW
    power = program.variables(len(slot), lower=-widest_kw, upper=widest_kw)
    program.zero(np.zeros(len(slot)), Term(slot, -1, power), *flows.net_terms(slot, 1, cells.of_slot))

    changing = continuing[eta[continuing] > 0]
    change = program.variables(len(changing), lower=-2 * widest_kw[changing], upper=2 * widest_kw[changing])
    row = np.arange(len(changing))
    program.zero(
        np.zeros(len(changing)),
        Term(row, -1, change),
        Term(row, 1, power[changing]),
        Term(row, -1, power[changing - 1]),
    )
    return [
        Term(slot, beta * slots.share * view.step_hours + eta * whole_changes, power),
        Term(changing, eta[changing], change),
    ]
