"""What a battery model must answer, and the simplest one. `circuit_battery` has the detailed one."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np


class Charged(NamedTuple):
    """The outcome of applying a power: the energy in each battery, and what its meter counted."""

    after_kwh: np.ndarray
    metered_kwh: np.ndarray  # negative when discharging


@dataclass(frozen=True)
class Guarantee:
    """The efficiency and the power that each vehicle's battery keeps at any level."""

    efficiency: np.ndarray
    power_kw: np.ndarray


class Battery(Protocol):
    """A model that advances many packs at once. Every argument is an array with an entry for each.

    Energies count from an empty pack. Power is metered at the grid side, and is positive when charging.
    """

    def advance(
        self,
        stored_kwh: np.ndarray,
        stop_kwh: np.ndarray,
        capacity_kwh: np.ndarray,
        power_kw: np.ndarray,
        hours: np.ndarray,
    ) -> Charged:
        """Apply a non-zero power for `hours`, or until `stop_kwh` is stored."""

    def guarantee(
        self, low_kwh: np.ndarray, high_kwh: np.ndarray, capacity_kwh: np.ndarray, power_kw: np.ndarray
    ) -> Guarantee:
        """The lowest efficiency and the weakest accepted power when `power_kw` is applied between two levels.

        The accepted power has the sign of `power_kw`.
        """

    def loss_per_kw(self, capacity_kwh: np.ndarray) -> np.ndarray:
        """The loss that grows with power: metered kW ≈ stored kW + this × (stored kW)², at half charge."""


@dataclass(frozen=True)
class LinearBattery:
    """Loses the same share of the energy at any power, on the way in and again on the way out."""

    efficiency: float = 0.9

    def advance(
        self,
        stored_kwh: np.ndarray,
        stop_kwh: np.ndarray,
        capacity_kwh: np.ndarray,
        power_kw: np.ndarray,
        hours: np.ndarray,
    ) -> Charged:
        is_charging = power_kw > 0
        stored_per_metered = np.where(is_charging, self.efficiency, 1 / self.efficiency)
        unbounded_kwh = stored_kwh + stored_per_metered * power_kw * hours
        after_kwh = np.where(is_charging, np.minimum(unbounded_kwh, stop_kwh), np.maximum(unbounded_kwh, stop_kwh))

        runs_throughout = after_kwh == unbounded_kwh
        until_stop_kwh = (after_kwh - stored_kwh) / stored_per_metered
        return Charged(after_kwh, metered_kwh=np.where(runs_throughout, power_kw * hours, until_stop_kwh))

    def guarantee(
        self, low_kwh: np.ndarray, high_kwh: np.ndarray, capacity_kwh: np.ndarray, power_kw: np.ndarray
    ) -> Guarantee:
        return Guarantee(efficiency=np.full(len(power_kw), self.efficiency), power_kw=power_kw)

    def loss_per_kw(self, capacity_kwh: np.ndarray) -> np.ndarray:
        return np.zeros(len(capacity_kwh))
