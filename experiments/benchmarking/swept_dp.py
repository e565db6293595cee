"""One vehicle's cheapest charging by a plain dynamic program in NumPy: the reference for `dp`.

Problem. In step k, which lasts Δt hours, a battery at level E draws a power P between 0 and the step's limit, with
efficiency η. If the vehicle leaves in that step, it should hold a target, and the trip then takes its energy.

    C = min(E + η Δt P, full)                      the level after charging
    E' = max(C − trip[k], 0)                       the level in the next step
    V[k](E) = min over P of  price[k] Δt P + w max(target[k] − C, 0) + V[k + 1](E')

V is the cost to go, which is 0 after the last step, and w is a penalty for each kWh short.

Method. A backward sweep finds V at 100 levels by trying 1,000 powers at each, and interpolates between the levels. A
forward pass from the present level then takes the best of those powers in each step.

Source. Škugor and Deur, "Dynamic Programming-based Optimization of Electric Vehicle Fleet Charging".
"""

import math
from dataclasses import dataclass

import numpy as np

import cosim

_LEVELS = 100
_POWERS = 1000
_COST_PER_KWH_SHORT = 1e4  # w: far above any price, so that targets come first


class SweptDP(cosim.Controller):
    """It expects one vehicle, with at most one stay in each step."""

    horizon_hours = math.inf

    def plan(self, view: cosim.View) -> np.ndarray:
        sweep = _Sweep(view)
        sweep.backward()
        power_kw = sweep.forward()
        return power_kw[np.newaxis]  # the plan's only row


@dataclass(frozen=True)
class _Trials:
    """What each power would bring in one step. The last axis of each array counts the powers."""

    power_kw: np.ndarray
    next_level_kwh: np.ndarray
    cost: np.ndarray  # of this step and all later ones


class _Sweep:
    def __init__(self, view: cosim.View) -> None:
        stays = view.stopovers
        self._view = view
        self._steps = len(view.price)
        self._full_kwh = stays.full_kwh[0]
        self._levels_kwh = np.linspace(0, self._full_kwh, _LEVELS)
        self._cost_to_go = np.zeros((self._steps + 1, _LEVELS))

        last_step = np.ceil(stays.depart_hours / view.step_hours).astype(int) - 1  # of each stay
        self._target_kwh = np.zeros(self._steps)
        self._target_kwh[last_step] = stays.target_kwh
        # A stay's `level_kwh` assumes no charging, so it falls from one stay to the next by the trip between them.
        self._trip_kwh = np.zeros(self._steps)
        self._trip_kwh[last_step[:-1]] = -np.diff(stays.level_kwh)

    def backward(self) -> None:
        """Find the cost to go from each level in each step."""
        every_level_kwh = self._levels_kwh[:, np.newaxis]
        for step in reversed(range(self._steps)):
            self._cost_to_go[step] = self._try_all_powers(step, every_level_kwh).cost.min(axis=1)

    def forward(self) -> np.ndarray:
        """The best power in each step, once `backward` has run."""
        power_kw = np.zeros(self._steps)
        level_kwh = self._view.energy_kwh[0]
        for step in range(self._steps):
            trials = self._try_all_powers(step, level_kwh)
            best = trials.cost.argmin()
            power_kw[step] = trials.power_kw[best]
            level_kwh = trials.next_level_kwh[best]
        return power_kw

    def _try_all_powers(self, step: int, level_kwh: np.ndarray) -> _Trials:
        """`level_kwh` is one level, or a column of them."""
        view = self._view
        power_kw = np.linspace(0, view.max_power_kw[0, step], _POWERS)
        charged_kwh = np.minimum(level_kwh + view.efficiency[0] * view.step_hours * power_kw, self._full_kwh)
        next_level_kwh = np.maximum(charged_kwh - self._trip_kwh[step], 0)

        cost = _COST_PER_KWH_SHORT * np.maximum(self._target_kwh[step] - charged_kwh, 0)
        cost += view.price[step] * view.step_hours * power_kw
        cost += np.interp(next_level_kwh, self._levels_kwh, self._cost_to_go[step + 1])
        return _Trials(power_kw, next_level_kwh, cost)
