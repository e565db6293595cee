"""A Gymnasium environment on top of `Simulation`. It needs the extra: pip install ".[gym]".

Gymnasium wants arrays of a fixed size, while vehicles come and go. So each vehicle is seated in a free *slot* of those
arrays when it plugs in, and keeps it until it leaves.
"""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from cosim.engine.recorder import Outcome
from cosim.engine.simulation import Simulation
from cosim.errors import InputError
from cosim.interface.view import View
from cosim.scenario.scenario import Scenario
from fleets.units import HOURS_PER_DAY

try:
    import gymnasium
    from gymnasium import spaces
except ModuleNotFoundError as error:
    raise ModuleNotFoundError('cosim.gym needs Gymnasium. Install the extra: pip install ".[gym]"') from error

__all__ = ["ChargingEnv"]

Observation = dict[str, np.ndarray]

_LARGE = 1e9  # stands for "no limit", since Gymnasium wants finite bounds
_DIVERGED_PERCENT = 1000  # the loading that a diverged step is charged for, so that it does not look clean
_BY_SLOT = ("max_power_kw", "hours_left", "need_kwh", "room_kwh")
_BY_STEP = ("price", "site_limit_kw", "base_load_kw")


class ChargingEnv(gymnasium.Env):
    """An episode is one scenario. The action is each slot's share of its power, from 0 to 1.

    The reward is minus the step's cost and its penalties. A scenario's warm-up is the first part of the episode, and is
    rewarded like the rest; `simulation.warming_up` tells it apart.

    Parameters
    ----------
    scenarios
        One scenario, its name, or several with the same step length. Each episode draws one.
    horizon_hours
        How far the observed prices and limits reach.
    unmet_penalty
        For each kWh of need that is missed.
    site_penalty
        For each kWh over the site limit.
    overload_penalty
        For each hour and point by which the worst branch exceeds 100 %.
    render_mode
        Only None: the environment draws nothing.
    """

    def __init__(
        self,
        scenarios: Scenario | str | Sequence[Scenario] = "site",
        horizon_hours: float = 24,
        unmet_penalty: float = 1.0,
        site_penalty: float = 1.0,
        overload_penalty: float = 1.0,
        render_mode: str | None = None,
    ) -> None:
        if render_mode is not None:  # libraries that try a mode first go on without one after a TypeError
            raise TypeError(f'ChargingEnv draws nothing, so render_mode must be None, not "{render_mode}".')
        if isinstance(scenarios, str):
            scenarios = Scenario.load(scenarios)
        self._scenarios = [scenarios] if isinstance(scenarios, Scenario) else list(scenarios)
        if len({scenario.clock.step_s for scenario in self._scenarios}) != 1:
            raise InputError("ChargingEnv needs one or more scenarios, all with the same step_minutes.")
        self._horizon_hours = horizon_hours
        self._unmet_penalty = unmet_penalty
        self._site_penalty = site_penalty
        self._overload_penalty = overload_penalty

        self._slots = max(1, *map(_most_at_once, self._scenarios))
        self._steps = max(scenario.clock.steps_in(horizon_hours) for scenario in self._scenarios)
        by_slot = {name: spaces.Box(0, _LARGE, (self._slots,)) for name in _BY_SLOT}
        by_step = {name: spaces.Box(-_LARGE, _LARGE, (self._steps,)) for name in _BY_STEP}
        self.observation_space = spaces.Dict({**by_slot, **by_step, "hour": spaces.Box(0, HOURS_PER_DAY, (1,))})
        self.action_space = spaces.Box(0, 1, (self._slots,))

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Observation, dict]:
        """Begin an episode. Returns its first observation, and an empty info."""
        super().reset(seed=seed)
        self._scenario = self._scenarios[self.np_random.integers(len(self._scenarios))]
        self._seating = _Seating(self._slots)
        self.simulation = Simulation(self._scenario, self._horizon_hours)
        return self._observe(), {}

    def step(self, action: np.ndarray) -> tuple[Observation, float, bool, bool, dict]:
        """Simulate one step. Returns the observation, the reward, terminated, truncated, and the outcome as info."""
        if not hasattr(self, "simulation"):
            raise RuntimeError("call reset() before step()")
        if np.shape(action) != (self._slots,):
            raise ValueError(f"the action has shape {np.shape(action)}; expected ({self._slots},)")
        view = self.simulation.view()
        outcome = self.simulation.advance(self._plan(view, action))
        reward = -outcome.cost - self._penalty(outcome, view.step_hours)
        truncated = False
        return self._observe(), float(reward), self.simulation.done, truncated, asdict(outcome)

    def _plan(self, view: View, action: np.ndarray) -> np.ndarray:
        """An action as a plan for one step."""
        rows = self._seating.rows
        share = np.clip(action, 0, 1)[self._seating.slots]
        plan = np.zeros((len(view.vehicles), 1))
        plan[rows, 0] = share * view.max_power_kw[rows, 0]
        return plan

    def _penalty(self, outcome: Outcome, step_hours: float) -> float:
        loading_percent = np.nan_to_num(outcome.max_loading_percent or 0, nan=_DIVERGED_PERCENT)
        overload_point_hours = max(loading_percent - 100, 0) * step_hours
        over_limit_kwh = outcome.over_site_limit_kw * step_hours
        return (
            self._unmet_penalty * outcome.unmet_kwh
            + self._site_penalty * over_limit_kwh
            + self._overload_penalty * overload_point_hours
        )

    def _observe(self) -> Observation:
        """Empty slots, and steps beyond the run's end, are zero."""
        seen = {name: np.zeros(self._slots) for name in _BY_SLOT}
        seen |= {name: np.zeros(self._steps) for name in _BY_STEP}
        now = self._scenario.clock.at(self.simulation.step)
        seen["hour"] = np.array([now.hour + now.minute / 60])
        if not self.simulation.done:
            view = self.simulation.view()
            self._seating.update(view)
            for name, values in _vehicle_values(view, self._seating.rows).items():
                seen[name][self._seating.slots] = values
            for name in _BY_STEP:
                seen[name][: len(view.price)] = getattr(view, name)
        return {name: np.clip(values, -_LARGE, _LARGE).astype(np.float32) for name, values in seen.items()}


gymnasium.register("cosim/Charging-v0", entry_point="cosim.gym:ChargingEnv")


class _Seating:
    """The `rows` of the view that can draw in this step, and the `slots` in which they sit."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._slot_of: dict[str, int] = {}
        self.rows = np.zeros(0, int)
        self.slots = np.zeros(0, int)

    def update(self, view: View) -> None:
        """Free the slots of vehicles that have left, and give each newcomer the lowest free one."""
        self.rows = np.flatnonzero(view.max_power_kw[:, 0] > 0)
        vehicles = view.vehicles[self.rows].tolist()
        slot_of = {vehicle: self._slot_of[vehicle] for vehicle in vehicles if vehicle in self._slot_of}
        newcomers = [vehicle for vehicle in vehicles if vehicle not in slot_of]
        free_slots = sorted(set(range(self._size)) - set(slot_of.values()))
        slot_of.update(zip(newcomers, free_slots, strict=False))
        self._slot_of = slot_of
        self.slots = np.array([slot_of[vehicle] for vehicle in vehicles], int)


def _vehicle_values(view: View, rows: np.ndarray) -> dict[str, np.ndarray]:
    """What is observed of these rows, by the names in _BY_SLOT."""
    stays = view.stopovers
    current_stay = np.searchsorted(stays.row, rows)  # each row's first
    return {
        "max_power_kw": view.max_power_kw[rows, 0],
        "hours_left": stays.depart_hours[current_stay],
        "need_kwh": stays.need_kwh[current_stay],
        "room_kwh": stays.room_kwh[current_stay],
    }


def _most_at_once(scenario: Scenario) -> int:
    """How many slots a scenario needs: one for each vehicle, or as many sessions as ever touch one step."""
    fleet = scenario.fleet
    if not fleet.sessions:
        return len(fleet.vehicles)
    first_steps = np.sort(np.floor(fleet.stopovers.arrive_s / scenario.clock.step_s))
    first_steps_gone = np.sort(np.ceil(fleet.stopovers.depart_s / scenario.clock.step_s))
    # The count peaks at an arrival, so look at each of those.
    arrived = np.arange(1, len(first_steps) + 1)
    gone = np.searchsorted(first_steps_gone, first_steps, side="right")
    return int((arrived - gone).max(initial=0))
