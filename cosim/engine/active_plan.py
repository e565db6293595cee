"""The plan in force: what it asks of each stay, and whether events have overtaken it."""

import numpy as np

from cosim.engine.foresight import Outlook
from cosim.interface.view import View
from fleets import Fleet


class PlanInForce:
    def __init__(self, fleet: Fleet, step_s: int, on_arrival: str) -> None:
        self._fleet, self._step_s, stays = fleet, step_s, len(fleet.stopovers)
        self._managed = fleet.vehicles.managed[fleet.stopovers.vehicle]
        self._unplanned_level = np.where(self._managed, float(on_arrival == "full"), 1.0)
        self.first_step, self._plan_kw, self._max_kw = 0, np.zeros((0, 0)), np.zeros((0, 0))
        self._vehicles, self._stays = np.zeros((2, 0), int)
        # What was believed of each stay when the plan was made. -1 marks a stay that was not in view.
        self._row, self._arrive_s, self._depart_s = np.full((3, stays), -1)
        self._trip_kwh, self._usable_kwh = np.zeros((2, stays))

    def replace(self, plan: object, step: int, view: View, vehicles: np.ndarray, outlook: Outlook) -> None:
        self._plan_kw, self._max_kw = checked_plan(plan, view), view.max_power_kw
        self._row[self._stays] = self._arrive_s[self._stays] = self._depart_s[self._stays] = -1
        self.first_step, self._vehicles, self._stays = step, vehicles, outlook.stay
        stay, stays = outlook.stay, self._fleet.stopovers
        self._row[stay[self._managed[stay] & (stays.power_kw[stay] > 0)]] = view.stopovers.row
        self._arrive_s[stay], self._depart_s[stay] = outlook.arrive_s, outlook.depart_s
        self._trip_kwh[stay], self._usable_kwh[stay] = outlook.trip_kwh, outlook.usable_kwh

    def covers(self, step: int) -> bool:
        return step < self.first_step + self._plan_kw.shape[1]

    def levels(self, step: int, stay: np.ndarray, begin_s: np.ndarray, end_s: np.ndarray) -> np.ndarray:
        """The mean share of its rating that each stay is to draw from `begin_s` to `end_s`, within a step.

        The plan governs the time for which the stay was expected, and `on_arrival` the rest.
        """
        unplanned = self._unplanned_level[stay]
        if not (self.covers(step) and len(self._plan_kw)):
            return unplanned
        column, row = step - self.first_step, self._row[stay]
        expected_s = np.minimum(end_s, self._depart_s[stay]) - np.maximum(begin_s, self._arrive_s[stay])
        covered = (row >= 0) & (expected_s > 0)
        planned = np.divide(
            self._plan_kw[row, column], self._max_kw[row, column], out=np.zeros(len(stay)), where=covered
        )
        share = np.divide(expected_s, end_s - begin_s, out=np.zeros(len(stay)), where=covered)
        return share * planned + (1 - share) * unplanned

    def asked_of_absent(
        self, step: int, stay: np.ndarray, begin_s: np.ndarray, end_s: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The vehicles that are not plugged in for all the time that the plan counts on, and the mean kW lost."""
        if not (self.covers(step) and len(self._plan_kw)):
            return np.zeros(0, int), np.zeros(0)
        plan_kw, max_kw = (values[:, step - self.first_step] for values in (self._plan_kw, self._max_kw))
        expected_s = np.minimum(end_s, self._depart_s[stay]) - np.maximum(begin_s, self._arrive_s[stay])
        there_kw = self._fleet.stopovers.power_kw[stay] * (np.maximum(expected_s, 0) / self._step_s)
        there_kw = np.bincount(self._row[stay] + 1, there_kw, len(plan_kw) + 1)[1:]
        absent = 1 - np.divide(there_kw, max_kw, out=np.zeros(len(max_kw)), where=max_kw > 0)
        row = np.flatnonzero((absent > 1e-9) & (plan_kw != 0))
        return self._vehicles[row], plan_kw[row] * absent[row]

    def overtaken(
        self, now_s: int, stay: np.ndarray, left: np.ndarray, metered_kwh: np.ndarray, level_kwh: np.ndarray
    ) -> bool:
        """Whether the step that ends now brought anything unforeseen, given its stays and how each of them fared."""
        stays = self._fleet.stopovers
        plugged, usable_kwh = stays.power_kw[stay] > 0, self._fleet.vehicles.usable_kwh[stays.vehicle[stay]]
        came = plugged & (self._arrive_s[stay] != stays.arrive_s[stay])
        went = plugged & np.where(left, self._depart_s[stay] != stays.depart_s[stay], self._depart_s[stay] <= now_s)
        drove = (
            left
            & (self._arrive_s[stay] >= 0)
            & (not self._fleet.sessions)
            & (self._trip_kwh[stay] != stays.trip_kwh[stay])
        )
        full_early = ~left & (level_kwh == usable_kwh) & (self._usable_kwh[stay] > usable_kwh)
        draws_on = ~self._managed[stay] & (metered_kwh > 0) & ~np.isnan(stays.declared_kwh[stay])
        expected = self._stays[self._arrive_s[self._stays] <= now_s]
        late = (stays.arrive_s[expected] > now_s) & (stays.power_kw[expected] > 0)
        return bool((came | went | drove | full_early | draws_on).any() or late.any())


def checked_plan(plan: object, view: View) -> np.ndarray:
    vehicles, steps = view.max_power_kw.shape
    expected = f"an array of {vehicles} vehicles × 1 to {steps} steps"
    if plan is None or np.asarray(plan).dtype.kind not in "biuf":
        raise ValueError(f"the plan is {type(plan).__name__} and holds no numbers; expected {expected}")
    plan_kw = np.array(plan, float)
    if plan_kw.ndim != 2 or len(plan_kw) != vehicles or not 1 <= plan_kw.shape[1] <= steps:
        raise ValueError(f"the plan has shape {plan_kw.shape}; expected {expected}")
    for row, column in np.argwhere(~np.isfinite(plan_kw)):
        value = "NaN" if np.isnan(plan_kw[row, column]) else "infinite"
        raise ValueError(f'the plan is {value} for vehicle "{view.vehicles[row]}" in column {column}')
    return plan_kw
