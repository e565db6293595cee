"""Stays with a taper as a plainly written LP, on a grid of time much finer than the steps."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

_UNMET_PRICE = 100


def cheapest_with_taper(scenario, parts=5):
    """The least unmet kWh and its cost, for visitors who come and go on the hour.

    Power may change in each of a step's `parts`, and is limited by the taper at that part's middle level. The site
    limit holds on each step's mean. No plan of whole steps does better.
    """
    keys = scenario.settings.fleet
    stays = scenario.foreseen_fleet.stopovers
    hours = scenario.clock.step_hours / parts
    part_s = scenario.clock.step_s // parts
    pack_kwh = keys.capacity_kwh * (1 - keys.soc_min)  # above the floor
    band_kwh = keys.capacity_kwh * (1 - keys.taper_soc)
    cost, bounds, rows, balances = [], [], [], []
    in_step = [{} for _ in scenario.price]

    def variable(low, high, price=0.0):
        bounds.append((low, high))
        cost.append(price)
        return len(cost) - 1

    unmet = []
    for stay, start_kwh in enumerate(scenario.fleet.vehicles.initial_kwh):
        level = variable(start_kwh, start_kwh)
        fall = stays.power_kw[stay] / band_kwh
        for part in range(stays.arrive_s[stay] // part_s, stays.depart_s[stay] // part_s):
            power = variable(0, stays.power_kw[stay], scenario.price[part // parts] * hours)
            after = variable(None, scenario.fleet.vehicles.usable_kwh[stay])
            balances.append(({after: 1, level: -1, power: -keys.efficiency * hours}, 0))
            rows.append(({power: 1, level: fall / 2, after: fall / 2}, fall * pack_kwh))
            in_step[part // parts][power] = 1 / parts
            level = after
        unmet.append(variable(0, None, _UNMET_PRICE))
        rows.append(({level: -1, unmet[-1]: -1}, -stays.trip_kwh[stay]))
    rows += [(row, limit) for row, limit in zip(in_step, scenario.site_limit_kw, strict=True) if limit < np.inf]

    def as_matrix(listed):
        matrix = sparse.dok_array((len(listed), len(cost)))
        for number, (row, _) in enumerate(listed):
            for column, weight in row.items():
                matrix[number, column] = weight
        return matrix.tocsr(), [limit for _, limit in listed]

    solution = linprog(cost, *as_matrix(rows), *as_matrix(balances), bounds=bounds)
    unmet_kwh = solution.x[unmet].sum()
    return unmet_kwh, solution.fun - _UNMET_PRICE * unmet_kwh
