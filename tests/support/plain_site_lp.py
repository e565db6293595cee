"""The bill of a whole site, written plainly. It shares no code with cosim.

The meter reads what is drawn less the solar that is used. It is right while 0 ≤ the export price ≤ the price, since
nothing is then gained by curtailing more than is needed, or by charging and discharging at once. The goals are met in
turn: the least overload, the least unmet energy, the battery back at its first level, and the least bill.
"""

from typing import NamedTuple

import numpy as np

from tests.support.plain_lp import SITE, SOLVER_SLACK_KWH, PlainLP, add_cars


class Battery(NamedTuple):
    capacity_kwh: float
    power_kw: float
    efficiency: float
    initial_soc: float


class Site(NamedTuple):
    """Arrays have a value for each step."""

    step_hours: float
    price: np.ndarray
    export_price: np.ndarray
    building_kw: np.ndarray
    solar_kw: np.ndarray
    connection_kw: float
    export_limit_kw: float
    limit_kw: float
    battery: Battery | None
    demand_charge: float
    intervals: list[tuple[int, list[int]]]  # each one's billing period and steps
    circuits_kw: dict  # the limit on the stays whose `bus` is that key


class SiteOptimum(NamedTuple):
    unmet_kwh: float
    bill: float


def optimum_of_site(cars, site):
    lp = PlainLP()
    steps = len(site.price)
    fleet = add_cars(lp, cars, steps, site.step_hours)
    battery_kw, lacking = add_battery(lp, site.battery, steps, site.step_hours) if site.battery else ([{}] * steps, {})
    overload = {}
    bill = {}
    meter_kw = []
    for step in range(steps):
        fleet_kw = fleet.drawn_kw[SITE, step]
        load_kw = site.building_kw[step] + fleet.unmanaged_kw[step]
        bought = lp.variable(0, None)
        sold = lp.variable(0, site.export_limit_kw)
        solar = lp.variable(0, site.solar_kw[step])
        over = lp.variable(0, max(load_kw - site.solar_kw[step] - site.connection_kw, 0))
        lp.equal.append((fleet_kw | battery_kw[step] | {solar: -1, bought: -1, sold: 1}, -load_kw))
        lp.at_most.append(({bought: 1, over: -1}, site.connection_kw))
        lp.at_most.append((fleet_kw, max(site.limit_kw - fleet.unmanaged_kw[step], 0)))
        for circuit, limit_kw in site.circuits_kw.items():
            lp.at_most.append((fleet.drawn_kw[circuit, step], limit_kw))
        overload[over] = site.step_hours
        bill |= {bought: site.price[step] * site.step_hours, sold: -site.export_price[step] * site.step_hours}
        meter_kw.append({bought: 1, sold: -1})

    peak = {period: lp.variable(0, None) for period, _ in site.intervals}
    bill |= dict.fromkeys(peak.values(), site.demand_charge)
    for period, interval in site.intervals:
        mean_kw = {flow: sign / len(interval) for step in interval for flow, sign in meter_kw[step].items()}
        lp.at_most.append((mean_kw | {peak[period]: -1}, 0))

    least = []
    for goal in (overload, fleet.unmet, lacking):
        least.append(lp.minimum(goal))
        lp.at_most.append((goal, least[-1] + SOLVER_SLACK_KWH))
    return SiteOptimum(least[1] + fleet.unmanaged_unmet_kwh, lp.minimum(bill))


def add_battery(lp, battery, steps, step_hours):
    """The terms of its kW in each step, and of what it lacks at the end."""
    initial_kwh = battery.initial_soc * battery.capacity_kwh
    level = lp.variable(initial_kwh, initial_kwh)
    power_kw = []
    for _ in range(steps):
        charge = lp.variable(0, battery.power_kw)
        discharge = lp.variable(0, battery.power_kw)
        after = lp.variable(0, battery.capacity_kwh)
        stored = {charge: battery.efficiency * step_hours, discharge: -step_hours / battery.efficiency}
        lp.equal.append(({level: 1, after: -1} | stored, 0))
        power_kw.append({charge: 1, discharge: -1})
        level = after
    lacking = lp.variable(0, None)
    lp.at_most.append(({level: -1, lacking: -1}, -initial_kwh))
    return power_kw, {lacking: 1}
