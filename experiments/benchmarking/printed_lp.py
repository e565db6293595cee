"""Wang, Jochem and Fichtner's LP, (1) to (12), with every variable as printed: the reference for `stochastic`.

Corrected where it cannot work: (1) sums over the scenarios and ties the first step to the one before it; (2) counts a
cohort from its arrival; (5) and (7) start at the first step; (6) is capped at what is reachable. Levels are metered
kWh above the level at the window's start, which is the paper's SOC up to scale and offset.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import cosim

PACE = 0.03 * 17.6 / 0.9 / 0.25 / 5  # (11): 3 % of 17.6 kWh in each 15 minutes, as a share of 5 kW


class PrintedLP:
    def __init__(
        self,
        view: cosim.View,
        cohort: tuple[float, float, float],
        counts: np.ndarray,
        chances: np.ndarray,
        reference_kw: np.ndarray,
        before_kw: float | None,
    ) -> None:
        """`cohort` is a future vehicle's need, room and rating. The view holds one stay for each vehicle."""
        self.cost: list[float] = []
        self.bounds: list[tuple[float, float]] = []
        self.rows: list[tuple[list[tuple[int, float]], float]] = []
        stays, steps, hours = view.stopovers, len(view.price), view.step_hours
        need_kwh, room_kwh, rating_kw = cohort

        after_kwh = stays.power_kw * np.maximum(stays.depart_hours - steps * hours, 0)
        targets_kwh = np.maximum(stays.need_kwh - after_kwh, view.reserve_kwh)
        connected = [
            self._battery(view.max_power_kw[row], targets_kwh[row], stays.room_kwh[row], hours)  # (3) to (7)
            for row in range(len(view.vehicles))
        ]
        for alpha, chance in zip(counts, chances, strict=True):
            future = {}
            for arrival in range(1, steps):  # (8) to (12)
                target_kwh = min(need_kwh, (steps - 1 - arrival) * hours * PACE * rating_kw)
                limits_kw = np.full(steps - arrival, alpha[arrival] * rating_kw)
                future[arrival] = self._battery(
                    limits_kw, alpha[arrival] * target_kwh, alpha[arrival] * room_kwh, hours
                )
            demand = [self._variable() for _ in range(steps)]
            for step in range(steps):
                powers = [power[step] for power in connected] + [future[at][step - at] for at in range(1, step + 1)]
                self.rows.append(([(demand[step], -1), *((power, 1) for power in powers)], 0))  # (2)
                self._absolute([(demand[step], 1)], reference_kw[step], chance)  # (1)
                if step:
                    change_kw = reference_kw[step] - reference_kw[step - 1]
                    self._absolute([(demand[step], 1), (demand[step - 1], -1)], change_kw, chance)
                elif before_kw is not None:
                    self._absolute([(demand[0], 1)], reference_kw[0] + before_kw, chance)
        entries = [(number, *term) for number, (terms, _) in enumerate(self.rows) for term in terms]
        row, column, value = zip(*entries, strict=True)
        self.matrix = sparse.csc_array((value, (row, column)), shape=(len(self.rows), len(self.cost)))
        self.arrays = np.array(self.cost), np.array([total for _, total in self.rows]), np.array(self.bounds)

    def solve(self) -> float:
        """The optimum, by HiGHS from cold."""
        cost, totals, bounds = self.arrays
        answer = linprog(cost, A_eq=self.matrix, b_eq=totals, bounds=bounds, method="highs")
        if not answer.success:
            raise RuntimeError(answer.message)
        return float(answer.fun)

    def _variable(self, low: float = 0, high: float = np.inf, cost: float = 0) -> int:
        self.cost.append(cost)
        self.bounds.append((low, high))
        return len(self.cost) - 1

    def _battery(self, limits_kw: np.ndarray, target_kwh: float, room_kwh: float, hours: float) -> list[int]:
        power = [self._variable(high=limit_kw) for limit_kw in limits_kw]
        level = [self._variable(high=room_kwh) for _ in limits_kw[1:]] + [self._variable(target_kwh, room_kwh)]
        for step in range(len(power)):
            self.rows.append(([(level[step], -1), (power[step], hours), *([(level[step - 1], 1)] if step else [])], 0))
        return power

    def _absolute(self, terms: list[tuple[int, float]], value: float, cost: float) -> None:
        self.rows.append(([*terms, (self._variable(cost=cost), -1), (self._variable(cost=cost), 1)], value))
