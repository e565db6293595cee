"""What the engine notes down while it runs."""

from dataclasses import dataclass

import numpy as np

from cosim.engine.grid_step import GridRecord
from cosim.notes import Notes
from cosim.results.summary import CLIP_REASONS
from cosim.scenario.scenario import Scenario

ROUNDING_KWH = 1e-4  # an interior-point solver is this exact
FINAL_ROUNDING_KWH = 1e-3  # a whole stay and its steps integrate the detailed battery a little differently


@dataclass(frozen=True)
class Outcome:
    """What one step brought. The grid's figures are None with no grid, and NaN if its load flow diverged."""

    power_kw: float
    cost: float
    unmet_kwh: float  # of the step's departures; the last step adds what is missing at the run's end
    over_site_limit_kw: float
    max_loading_percent: float | None
    min_voltage_pu: float | None


class Record:
    """The fleet's side of a run."""

    def __init__(self, scenario: Scenario) -> None:
        self._fleet, stays = scenario.fleet, len(scenario.fleet.stopovers)
        self.notes = Notes()
        self.unmet_kwh = np.zeros(scenario.clock.steps)  # of the departures in each step
        self.draws: list[tuple[np.ndarray, np.ndarray]] = []  # for each step: stays, and their mean kW
        self.asked_kwh = np.zeros(scenario.clock.steps)
        self.clipped_kwh = {reason: np.zeros(len(scenario.fleet.vehicles)) for reason in CLIP_REASONS}
        self.arrive_kwh, self.depart_kwh, self.metered_kwh = np.full(stays, np.nan), np.zeros(stays), np.zeros(stays)
        self.owed_kwh = np.maximum(self._fleet.stopovers.trip_kwh, self._fleet.stopovers.leave_kwh)
        self.cost, self.peak_kw = np.zeros(scenario.clock.steps), np.zeros(scenario.tariff.period[-1] + 1)
        self.fade, self.discharged_kwh, self._last_kw = np.zeros((3, len(self._fleet.vehicles)))
        self._scenario, self._last_drawing = scenario, np.zeros(0, int)

    def add_step(self, stay: np.ndarray, power_kw: np.ndarray) -> None:
        """A step's draws. The demand charge is billed as the peak rises."""
        scenario, step, total_kw = self._scenario, len(self.draws), float(power_kw.sum())
        tariff, keys, hours = scenario.tariff, scenario.settings.fleet, scenario.clock.step_hours
        self.draws.append((stay, power_kw))
        rise_kw = max(total_kw - self.peak_kw[tariff.period[step]], 0)
        self.peak_kw[tariff.period[step]] += rise_kw
        self.cost[step] = tariff.energy_cost(step, total_kw, hours) + tariff.demand_charge * rise_kw
        vehicle = self._fleet.stopovers.vehicle[stay]
        np.add.at(self.discharged_kwh, vehicle[power_kw < 0], -hours * power_kw[power_kw < 0])
        if (keys.fade_beta or keys.fade_eta) and scenario.has_batteries:  # (4) of Limouzadeh and Kargar
            moving = np.union1d(vehicle, self._last_drawing)
            now_kw = np.bincount(np.searchsorted(moving, vehicle), power_kw, len(moving))
            self.fade[moving] += (
                keys.fade_beta * hours * now_kw**2 + keys.fade_eta * (now_kw - self._last_kw[moving]) ** 2
            )
            self._last_kw[moving], self._last_drawing = now_kw, vehicle

    def add_unplugged(self, step: int, vehicle: np.ndarray, asked_kwh: np.ndarray) -> None:
        self.asked_kwh[step] += asked_kwh.sum()
        self.clipped_kwh["unplugged"][vehicle] += np.abs(asked_kwh)

    def add_stays(
        self,
        step: int,
        stay: np.ndarray,
        left: np.ndarray,
        asked_kwh: np.ndarray,
        offered_kwh: np.ndarray,
        metered_kwh: np.ndarray,
        before_kwh: np.ndarray,
        after_kwh: np.ndarray,
    ) -> None:
        new = np.isnan(self.arrive_kwh[stay])
        self.arrive_kwh[stay[new]], self.depart_kwh[stay] = before_kwh[new], after_kwh
        self.metered_kwh[stay] += metered_kwh
        self.unmet_kwh[step] += beyond(self.owed_kwh[stay] - after_kwh, ROUNDING_KWH) @ left
        self.asked_kwh[step] += asked_kwh.sum()
        vehicle, refused_kwh = self._fleet.stopovers.vehicle[stay], np.abs(offered_kwh - metered_kwh)
        full = (offered_kwh > 0) & (after_kwh == self._fleet.vehicles.usable_kwh[vehicle])
        empty = (offered_kwh < 0) & (after_kwh == 0)
        for reason, kwh in (
            ("rating", np.abs(asked_kwh - offered_kwh)),
            ("battery_full", refused_kwh * full),
            ("battery_empty", refused_kwh * empty),
            ("battery_power", refused_kwh * ~(full | empty)),
        ):
            if (clipped := kwh > 1e-9).any():
                np.add.at(self.clipped_kwh[reason], vehicle[clipped], kwh[clipped])


def outcome_of(
    step: int, scenario: Scenario, record: Record, solved: GridRecord | None, energy_kwh: np.ndarray
) -> Outcome:
    power_kw, unmet_kwh = float(record.draws[step][1].sum()), record.unmet_kwh[step]
    if step == scenario.clock.steps - 1:
        unmet_kwh += beyond(scenario.fleet.final_kwh - energy_kwh, FINAL_ROUNDING_KWH).sum()
    return Outcome(
        power_kw=power_kw,
        cost=float(record.cost[step]),
        unmet_kwh=float(unmet_kwh),
        over_site_limit_kw=float(max(abs(power_kw) - scenario.site_limit_kw[step], 0)),
        max_loading_percent=float(np.fmax.reduce(solved.loading_percent[step], initial=np.nan)) if solved else None,
        min_voltage_pu=float(np.fmin.reduce(solved.voltage_pu[step])) if solved else None,
    )


def beyond(energy_kwh: np.ndarray, rounding_kwh: float) -> np.ndarray:
    return np.where(energy_kwh > rounding_kwh, energy_kwh, 0.0)
