"""A Gymnasium environment on top of `Simulation`. It needs the extra: pip install ".[gym]"."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from cosim.engine.simulation import Simulation
from cosim.errors import InputError
from cosim.scenario.scenario import Scenario

try:
    import gymnasium
    from gymnasium import spaces
except ModuleNotFoundError as error:
    raise ModuleNotFoundError('cosim.gym needs Gymnasium. Install the extra: pip install ".[gym]"') from error

__all__ = ["ChargingEnv"]

_LARGE = 1e9  # stands for "no limit", since Gymnasium wants finite bounds
_PER_SLOT = ("max_power_kw", "hours_left", "need_kwh", "room_kwh")
_PER_STEP = ("price", "site_limit_kw", "base_load_kw")


class ChargingEnv(gymnasium.Env):
    """An episode is one scenario, drawn from those given. A vehicle keeps its slot while it is plugged in.

    The action is each slot's share of its power, from 0 to 1. The reward is minus the step's cost and penalties: for
    each kWh unmet, each kWh over the site limit, and each hour and point by which the worst branch exceeds 100 %.
    """

    def __init__(
        self,
        scenarios: Scenario | str | Sequence[Scenario] = "site",
        horizon_hours: float = 24,
        unmet_penalty: float = 1.0,
        site_penalty: float = 1.0,
        overload_penalty: float = 1.0,
    ) -> None:
        scenarios = Scenario.load(scenarios) if isinstance(scenarios, str) else scenarios
        self._scenarios = [scenarios] if isinstance(scenarios, Scenario) else list(scenarios)
        if len({scenario.clock.step_s for scenario in self._scenarios}) != 1:
            raise InputError("ChargingEnv needs one or more scenarios, all with the same step_minutes.")
        self._horizon_hours, self._penalties = horizon_hours, np.array([unmet_penalty, site_penalty, overload_penalty])
        self._slots = max(1, *map(_most_at_once, self._scenarios))
        self._steps = max(scenario.clock.steps_in(horizon_hours) for scenario in self._scenarios)
        self.action_space = spaces.Box(0, 1, (self._slots,))
        self.observation_space = spaces.Dict(
            {name: spaces.Box(0, _LARGE, (self._slots,)) for name in _PER_SLOT}
            | {name: spaces.Box(-_LARGE, _LARGE, (self._steps,)) for name in _PER_STEP}
            | {"hour": spaces.Box(0, 24, (1,))}
        )

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[dict, dict]:
        super().reset(seed=seed)
        self._scenario = self._scenarios[self.np_random.integers(len(self._scenarios))]
        self.simulation = Simulation(self._scenario, self._horizon_hours)
        self._slot_of: dict[str, int] = {}
        return self._observe(), {}

    def step(self, action: np.ndarray) -> tuple[dict, float, bool, bool, dict]:
        if not hasattr(self, "simulation"):
            raise RuntimeError("call reset() before step()")
        if np.shape(action) != (self._slots,):
            raise ValueError(f"the action has shape {np.shape(action)}; expected ({self._slots},)")
        view = self.simulation.view()
        plan = np.zeros((len(view.vehicles), 1))
        plan[self._rows, 0] = np.clip(action, 0, 1)[self._row_slots] * view.max_power_kw[self._rows, 0]
        outcome = self.simulation.advance(plan)
        loading = np.nan_to_num(outcome.max_loading_percent or 0, nan=1000)  # a diverged step must not look clean
        harm = outcome.unmet_kwh, outcome.over_site_limit_kw * view.step_hours, max(loading - 100, 0) * view.step_hours
        return (
            self._observe(),
            float(-outcome.cost - self._penalties @ harm),
            self.simulation.done,
            False,
            asdict(outcome),
        )

    def _observe(self) -> dict[str, np.ndarray]:
        seen = {name: np.zeros(self._slots if name in _PER_SLOT else self._steps) for name in _PER_SLOT + _PER_STEP}
        now = self._scenario.clock.at(self.simulation.step)
        seen["hour"] = np.array([now.hour + now.minute / 60])
        if not self.simulation.done:
            view = self.simulation.view()
            self._rows = np.flatnonzero(view.max_power_kw[:, 0] > 0)
            self._row_slots = self._seat(view.vehicles[self._rows].tolist())
            stays, first = view.stopovers, np.searchsorted(view.stopovers.row, self._rows)
            values = (
                view.max_power_kw[self._rows, 0],
                stays.depart_hours[first],
                stays.need_kwh[first],
                stays.room_kwh[first],
            )
            for name, value in zip(_PER_SLOT, values, strict=True):
                seen[name][self._row_slots] = value
            for name in _PER_STEP:
                seen[name][: len(view.price)] = getattr(view, name)
        return {name: np.clip(values, -_LARGE, _LARGE).astype(np.float32) for name, values in seen.items()}

    def _seat(self, vehicles: list[str]) -> np.ndarray:
        kept = {vehicle: self._slot_of[vehicle] for vehicle in vehicles if vehicle in self._slot_of}
        free = iter(sorted(set(range(self._slots)) - set(kept.values())))
        self._slot_of = {vehicle: kept[vehicle] if vehicle in kept else next(free) for vehicle in vehicles}
        return np.array([*self._slot_of.values()], int)


gymnasium.register("cosim/Charging-v0", entry_point="cosim.gym:ChargingEnv")


def _most_at_once(scenario: Scenario) -> int:
    """How many slots a scenario needs: one for each vehicle, or as many sessions as ever touch one step."""
    fleet, step_s = scenario.fleet, scenario.clock.step_s
    if not fleet.sessions:
        return len(fleet.vehicles)
    first, beyond = np.sort(fleet.stopovers.arrive_s // step_s), np.sort(-(-fleet.stopovers.depart_s // step_s))
    return int((np.arange(1, len(first) + 1) - np.searchsorted(beyond, first, side="right")).max(initial=0))
