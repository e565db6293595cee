"""The charging problem written plainly from the raw trips, with a flow on every line. It shares no code with cosim.

Each vehicle has a power in each step, which it draws while it is parked. After each stay its level is at most the
usable energy, and then falls by the trip, of which any part may go unmet. The least unmet energy is found first, and
then the least cost that achieves it.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

STEP_HOURS = 0.25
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

    def hours_in(self, step):
        return max(0, min(self.depart, (step + 1) * STEP_HOURS) - max(self.arrive, step * STEP_HOURS))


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
    steps = range(STEPS_PER_HOUR * len(prices))
    lp = PlainLP()
    unmet = {}
    cost = defaultdict(float)
    drawn_kw = defaultdict(lambda: defaultdict(float))  # the terms at each (bus or SITE, step)

    for stays in stays_by_vehicle(trips, end=len(prices)):
        power = [lp.variable(0, charger_kw) for _ in steps]
        level = lp.variable(initial_kwh, initial_kwh)
        eager_kwh = initial_kwh
        for stay in stays:
            hours = [stay.hours_in(step) for step in steps]
            stored = {power[step]: efficiency * hours[step] for step in steps}
            at_departure = lp.variable(0, usable_kwh)
            after_trip = lp.variable(0, None)
            short = lp.variable(0, stay.next_trip_kwh)
            lp.equal.append(({level: 1, at_departure: -1} | stored, 0))
            lp.equal.append(({at_departure: 1, short: 1, after_trip: -1}, stay.next_trip_kwh))
            unmet[short] = 1
            level = after_trip

            eager_kwh = min(usable_kwh, eager_kwh + efficiency * charger_kw * sum(hours))
            eager_kwh = max(0, eager_kwh - stay.next_trip_kwh)
            for step in steps:
                cost[power[step]] += prices[step // STEPS_PER_HOUR] * hours[step]
                for place in (stay.bus, SITE):
                    drawn_kw[place, step][power[step]] += hours[step] / STEP_HOURS

        # It must end as it began, or as eager charging would leave it if that is less.
        short_at_end = lp.variable(0, None)
        unmet[short_at_end] = 1
        lp.at_most.append(({level: -1, short_at_end: -1}, -min(initial_kwh, eager_kwh)))

    for step in steps:
        if limit_kw is not None:
            lp.at_most.append((drawn_kw[SITE, step], limit_kw))
        if net is not None:
            add_flows(lp, net, {bus: drawn_kw[bus, step] for bus in net.bus.index})

    least_unmet_kwh = lp.minimum(unmet)
    lp.at_most.append((unmet, least_unmet_kwh + SOLVER_SLACK_KWH))
    return Optimum(least_unmet_kwh, lp.minimum(cost))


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
