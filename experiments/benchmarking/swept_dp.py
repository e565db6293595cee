"""Škugor and Deur's DP for one vehicle as a NumPy sweep of 100 states × 1,000 controls: the reference for `dp`."""

import math

import numpy as np

import cosim

_STATES, _CONTROLS, _PER_KWH_SHORT = 100, 1000, 1e4


class SweptDP(cosim.Controller):
    """It expects at most one stay in each step."""

    horizon_hours = math.inf

    def plan(self, view: cosim.View) -> np.ndarray:
        stays, hours, steps = view.stopovers, view.step_hours, len(view.price)
        target_kwh, trip_kwh = np.zeros((2, steps))
        leaves = np.ceil(stays.depart_hours / hours).astype(int) - 1
        target_kwh[leaves], trip_kwh[leaves[:-1]] = stays.target_kwh, -np.diff(stays.level_kwh)
        levels_kwh, to_go = np.linspace(0, stays.full_kwh[0], _STATES), np.zeros((steps + 1, _STATES))

        def try_all(step: int, level_kwh: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            power_kw = np.linspace(0, view.max_power_kw[0, step], _CONTROLS)
            charged_kwh = np.minimum(level_kwh + view.efficiency[0] * hours * power_kw, levels_kwh[-1])
            after_kwh = np.maximum(charged_kwh - trip_kwh[step], 0)
            cost = view.price[step] * hours * power_kw + _PER_KWH_SHORT * np.maximum(target_kwh[step] - charged_kwh, 0)
            return power_kw, after_kwh, cost + np.interp(after_kwh, levels_kwh, to_go[step + 1])

        for step in reversed(range(steps)):
            to_go[step] = try_all(step, levels_kwh[:, None])[2].min(axis=1)
        plan, level_kwh = np.zeros((1, steps)), view.energy_kwh[0]
        for step in range(steps):
            power_kw, after_kwh, cost = try_all(step, level_kwh)
            plan[0, step], level_kwh = power_kw[cost.argmin()], after_kwh[cost.argmin()]
        return plan
