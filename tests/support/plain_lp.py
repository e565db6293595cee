"""The charging problem written plainly from the raw trips, with a flow on every line. It shares no code with cosim.

Each vehicle has a power in each step, which it draws while it is parked. After each stay its level is at most the
usable energy, and then falls by the trip, of which any part may go unmet. The least unmet energy is found first, and
then the least cost that achieves it.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

STEPS_PER_HOUR = 4
LINE_VOLTS = 400
SOLVER_SLACK_KWH = 1e-7
SITE = "site"


class Optimum(NamedTuple):
    unmet_kwh: float
    cost: float


class Trip(NamedTuple):
    """Its times are hours from the start."""

    vehicle: str
    depart: float
    arrive: float
    energy_kwh: float
    from_bus: int | None = None
    to_bus: int | None = None


class Stay(NamedTuple):
    arrive: float
    depart: float
    bus: int | None
    next_trip_kwh: float

    def hours_by_step(self, step_hours):
        steps = range(math.floor(self.arrive / step_hours), math.ceil(self.depart / step_hours))
        hours = {
            step: min(self.depart, (step + 1) * step_hours) - max(self.arrive, step * step_hours) for step in steps
        }
        return {step: value for step, value in hours.items() if value > 1e-9}


class Car(NamedTuple):
    """A session is a car that comes empty, stays once, and leaves on a trip that takes all it can hold."""

    stays: list[Stay]
    usable_kwh: float
    initial_kwh: float
    charger_kw: float = 11
    efficiency: float = 1.0
    managed: bool = True


class PlainLP:
    """Variables are numbers, and a sum of terms is {variable: coefficient}."""

    def __init__(self):
        self.bounds = []
        self.equal = []  # (terms, value)
        self.at_most = []

    def variable(self, low, high):
        self.bounds.append((low, high))
        return len(self.bounds) - 1

    def minimum(self, terms):
        cost = [terms.get(variable, 0) for variable in range(len(self.bounds))]
        answer = linprog(cost, *self.matrix_and_values(self.at_most), *self.matrix_and_values(self.equal), self.bounds)
        assert answer.success
        return answer.fun

    def matrix_and_values(self, rows):
        matrix = sparse.dok_array((len(rows), len(self.bounds)))
        for row, (terms, _) in enumerate(rows):
            for variable, coefficient in terms.items():
                matrix[row, variable] = coefficient
        return matrix.tocsr(), [value for _, value in rows]


def optimum(trips, prices, net=None, limit_kw=None, efficiency=1.0, charger_kw=11, usable_kwh=28, initial_kwh=12):
    """The least unmet energy, and the least cost that achieves it. Prices are hourly; steps are 15 minutes."""
    cars = [
        Car(stays, usable_kwh, initial_kwh, charger_kw, efficiency)
        for stays in stays_by_vehicle(trips, end=len(prices))
    ]
    return optimum_of_cars(cars, np.repeat(prices, STEPS_PER_HOUR), 1 / STEPS_PER_HOUR, net=net, limit_kw=limit_kw)


class Cars(NamedTuple):
    unmet: dict  # terms
    drawn_kw: dict  # the terms at each (bus or SITE, step)
    unmanaged_kw: np.ndarray
    unmanaged_unmet_kwh: float


def add_cars(lp, cars, steps, step_hours):
    unmet = {}
    drawn_kw = defaultdict(lambda: defaultdict(float))
    unmanaged_kw = np.zeros(steps)
    unmanaged_unmet_kwh = 0

    for car in cars:
        eager = charge_eagerly(car, steps, step_hours)
        if not car.managed:
            unmanaged_kw += eager.power_kw
            unmanaged_unmet_kwh += eager.unmet_kwh
            continue

        power = {}
        level = lp.variable(car.initial_kwh, car.initial_kwh)
        for stay in car.stays:
            stored = {}
            for step, hours in stay.hours_by_step(step_hours).items():
                if step not in power:
                    power[step] = lp.variable(0, car.charger_kw)
                stored[power[step]] = car.efficiency * hours
                for place in (stay.bus, SITE):
                    drawn_kw[place, step][power[step]] += hours / step_hours

            at_departure = lp.variable(0, car.usable_kwh)
            after_trip = lp.variable(0, None)
            short = lp.variable(0, stay.next_trip_kwh)
            lp.equal.append(({level: 1, at_departure: -1} | stored, 0))
            lp.equal.append(({at_departure: 1, short: 1, after_trip: -1}, stay.next_trip_kwh))
            unmet[short] = 1
            level = after_trip

        # It must end as it began, or as eager charging would leave it if that is less.
        short_at_end = lp.variable(0, None)
        unmet[short_at_end] = 1
        lp.at_most.append(({level: -1, short_at_end: -1}, -min(car.initial_kwh, eager.final_kwh)))
    return Cars(unmet, drawn_kw, unmanaged_kw, unmanaged_unmet_kwh)


def optimum_of_cars(cars, prices, step_hours, net=None, limit_kw=None, demand_charge=0, periods=None):
    """The same with a price for each step. `periods` has each step's billing period; by default there is one."""
    lp = PlainLP()
    unmet, drawn_kw, unmanaged_kw, unmanaged_unmet_kwh = add_cars(lp, cars, len(prices), step_hours)
    cost = {
        power: price * share * step_hours
        for step, price in enumerate(prices)
        for power, share in drawn_kw[SITE, step].items()
    }

    periods = np.zeros(len(prices), int) if periods is None else periods
    peak = {period: lp.variable(0, None) for period in set(periods)}
    cost |= dict.fromkeys(peak.values(), demand_charge)
    for step in range(len(prices)):
        if demand_charge:
            lp.at_most.append((drawn_kw[SITE, step] | {peak[periods[step]]: -1}, -unmanaged_kw[step]))
        if limit_kw is not None:
            lp.at_most.append((drawn_kw[SITE, step], max(limit_kw - unmanaged_kw[step], 0)))
        if net is not None:
            add_flows(lp, net, {bus: drawn_kw[bus, step] for bus in net.bus.index})

    least_unmet_kwh = lp.minimum(unmet)
    lp.at_most.append((unmet, least_unmet_kwh + SOLVER_SLACK_KWH))
    unmanaged_cost = unmanaged_kw @ prices * step_hours
    return Optimum(least_unmet_kwh + unmanaged_unmet_kwh, lp.minimum(cost) + unmanaged_cost)


class Eager(NamedTuple):
    power_kw: np.ndarray
    unmet_kwh: float
    final_kwh: float


def charge_eagerly(car, steps, step_hours):
    power_kw = np.zeros(steps)
    unmet_kwh = 0
    level_kwh = car.initial_kwh
    for stay in car.stays:
        for step, hours in stay.hours_by_step(step_hours).items():
            drawn_kwh = min(car.charger_kw * hours, (car.usable_kwh - level_kwh) / car.efficiency)
            power_kw[step] += drawn_kwh / step_hours
            level_kwh += drawn_kwh * car.efficiency
        unmet_kwh += max(stay.next_trip_kwh - level_kwh, 0)
        level_kwh = max(level_kwh - stay.next_trip_kwh, 0)
    return Eager(power_kw, unmet_kwh, level_kwh)


def stays_by_vehicle(rows, end):
    """For each vehicle, a stay before each of its trips and one after the last."""
    trips_of = defaultdict(list)
    for row in rows:
        trip = Trip(*row)
        trips_of[trip.vehicle].append(trip)
    for trips in trips_of.values():
        stays = []
        since = 0
        bus = trips[0].from_bus
        for trip in trips:
            stays.append(Stay(since, to_whole_second(trip.depart), bus, trip.energy_kwh))
            since = to_whole_second(trip.arrive)
            bus = trip.to_bus
        yield [*stays, Stay(since, end, bus, next_trip_kwh=0)]


def to_whole_second(hours):
    return round(3600 * hours) / 3600


def add_flows(lp, net, leaving_kw):
    """One step's flow on each line, within its rating. At each bus but the source, all that leaves adds up to zero."""
    for line in net.line.itertuples():
        rating_kw = np.sqrt(3) * LINE_VOLTS * line.max_i_ka
        flow = lp.variable(-rating_kw, rating_kw)
        leaving_kw[line.from_bus][flow] = 1
        leaving_kw[line.to_bus][flow] = -1
    for bus in net.bus.index[1:]:
        base_load_kw = 1000 * net.load.p_mw[net.load.bus == bus].sum()
        lp.equal.append((leaving_kw[bus], -base_load_kw))
