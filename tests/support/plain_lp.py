"""The charging problem written plainly from the raw trips, with a flow on every line. It shares no code with cosim."""

from collections import defaultdict

import numpy as np
from scipy import sparse
from scipy.optimize import linprog


def optimum(trips, prices, net=None, limit_kw=None, efficiency=1.0, charger_kw=11, usable_kwh=28, initial_kwh=12):
    """The least unmet energy, and the least cost that achieves it. Prices are hourly; steps are 15 minutes."""
    steps, end = 4 * len(prices), len(prices)
    bounds, equal, at_most, cost, unmet = [], [], [], {}, {}
    draws = defaultdict(dict)

    def variable(low, high):
        bounds.append((low, high))
        return len(bounds) - 1

    for name in dict.fromkeys(trip[0] for trip in trips):
        own = [
            (round(3600 * trip[1]) / 3600, round(3600 * trip[2]) / 3600, *trip[3:], None, None)
            for trip in trips
            if trip[0] == name
        ]
        stays = list(
            zip(
                [0] + [trip[1] for trip in own],
                [trip[0] for trip in own] + [end],
                [trip[2] for trip in own] + [0],
                [own[0][3]] + [trip[4] for trip in own],
                strict=True,
            )
        )
        power = [variable(0, charger_kw) for _ in range(steps)]  # while plugged in
        level, eager_kwh = variable(initial_kwh, initial_kwh), initial_kwh
        for arrive, depart, trip_kwh, bus in stays:
            hours = [max(0, min(depart, (step + 1) / 4) - max(arrive, step / 4)) for step in range(steps)]
            full, after, short = variable(0, usable_kwh), variable(0, None), variable(0, trip_kwh)
            equal.append(({level: 1, full: -1} | {power[step]: efficiency * hours[step] for step in range(steps)}, 0))
            equal.append(({full: 1, short: 1, after: -1}, trip_kwh))
            level, unmet[short] = after, 1
            eager_kwh = max(0, min(usable_kwh, eager_kwh + efficiency * charger_kw * sum(hours)) - trip_kwh)
            for step, column in enumerate(power):
                cost[column] = cost.get(column, 0) + prices[step // 4] * hours[step]
                for place in (bus, "site"):
                    draws[place, step][column] = draws[place, step].get(column, 0) + 4 * hours[step]
        short = variable(0, None)
        unmet[short] = 1
        at_most.append(({level: -1, short: -1}, -min(initial_kwh, eager_kwh)))

    for step in range(steps):
        if limit_kw is not None:
            at_most.append((draws["site", step], limit_kw))
        if net is not None:
            for line in net.line.itertuples():
                rating_kw = np.sqrt(3) * 400 * line.max_i_ka
                flow = variable(-rating_kw, rating_kw)
                draws[line.from_bus, step][flow], draws[line.to_bus, step][flow] = 1, -1
            equal += [(draws[bus, step], -1000 * net.load.p_mw[net.load.bus == bus].sum()) for bus in net.bus.index[1:]]

    def matrix(rows):
        entries = [(number, column, value) for number, (row, _) in enumerate(rows) for column, value in row.items()]
        row, column, value = zip(*entries, strict=True)
        return sparse.csr_array((value, (row, column)), shape=(len(rows), len(bounds))), [limit for _, limit in rows]

    def minimise(objective):
        answer = linprog(
            [objective.get(column, 0) for column in range(len(bounds))], *matrix(at_most), *matrix(equal), bounds
        )
        assert answer.success
        return answer.fun

    least_unmet_kwh = minimise(unmet)
    at_most.append((unmet, least_unmet_kwh + 1e-7))
    return least_unmet_kwh, minimise(cost)
