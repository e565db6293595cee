"""Battery models, each advancing a whole fleet at once.

The equivalent circuit is (1) to (10) of Sundström and Binding, "Optimization Methods to Plan the Charging of Electric
Vehicle Fleets". Power is positive when charging.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np


class Battery(Protocol):
    """Every argument is an array with an entry for each vehicle. Energies count from an empty pack."""

    def advance(
        self,
        stored_kwh: np.ndarray,
        stop_kwh: np.ndarray,
        capacity_kwh: np.ndarray,
        power_kw: np.ndarray,
        hours: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Apply a non-zero power for `hours`, or until `stop_kwh` is stored. Return the stored and metered kWh."""

    def guarantee(
        self, low_kwh: np.ndarray, high_kwh: np.ndarray, capacity_kwh: np.ndarray, power_kw: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The lowest efficiency and lowest accepted kW when `power_kw` is applied anywhere between two levels."""

    def loss_per_kw(self, capacity_kwh: np.ndarray) -> np.ndarray:
        """The loss that grows with power, as the factor on the square of the kW stored: (28), at half charge."""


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
    ) -> tuple[np.ndarray, np.ndarray]:
        gain = np.where(power_kw > 0, self.efficiency, 1 / self.efficiency)
        free_kwh = stored_kwh + gain * power_kw * hours
        after_kwh = np.where(power_kw > 0, np.minimum(free_kwh, stop_kwh), np.maximum(free_kwh, stop_kwh))
        return after_kwh, np.where(after_kwh == free_kwh, power_kw * hours, (after_kwh - stored_kwh) / gain)

    def guarantee(
        self, low_kwh: np.ndarray, high_kwh: np.ndarray, capacity_kwh: np.ndarray, power_kw: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        return np.full(len(power_kw), self.efficiency), power_kw

    def loss_per_kw(self, capacity_kwh: np.ndarray) -> np.ndarray:
        return np.zeros(len(capacity_kwh))


@dataclass(frozen=True)
class Cell:
    """One cell of Table I. The two curves are functions of the state of energy, from 0 to 1."""

    energy_kj: float
    charge_ah: float
    min_volts: float
    max_volts: float
    max_amps: float
    efficiency_slope_s: float
    open_circuit_volts: Callable[[np.ndarray], np.ndarray]
    resistance_ohm: Callable[[np.ndarray], np.ndarray]


# The paper gives these curves only as a figure, so they are reconstructed: a shape typical of the chemistry, placed
# so that the mean voltage is Table I's energy over its charge. The resistances are plausible, not verified.
def _saft_volts(soc: np.ndarray) -> np.ndarray:
    return 3.3821 + 0.55 * soc + 0.1 * (soc - 0.5) ** 2 - 0.35 * np.exp(-soc / 0.06)


def _saft_ohm(soc: np.ndarray) -> np.ndarray:
    return 0.003 * (1 + 0.5 * np.exp(-soc / 0.1))


def _a123_volts(soc: np.ndarray) -> np.ndarray:
    return 3.1715 + 0.1 * soc - 0.6 * np.exp(-soc / 0.04) + 0.15 * np.exp((soc - 1) / 0.02)


def _a123_ohm(soc: np.ndarray) -> np.ndarray:
    return 0.010 * (1 + 0.5 * np.exp(-soc / 0.1))


CELLS = {
    "saft-vl45e": Cell(590.4, 45.0, 2.7, 4.0, 100.0, -167.2, _saft_volts, _saft_ohm),
    "a123-26650": Cell(26.5, 2.3, 2.1, 3.6, 70.0, -12.6, _a123_volts, _a123_ohm),
}

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_NODES, _WEIGHTS = (_NODES[:, None] + 1) / 2, _WEIGHTS / 2


@dataclass(frozen=True)
class CircuitBattery:
    """A voltage source behind a resistor. Cells share the power evenly, so the pack's voltage cancels out."""

    cell: Cell

    def rates(self, soc: np.ndarray, capacity_kwh: np.ndarray, power_kw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The kW that the terminals accept out of `power_kw`, and the kW that reach the stored energy."""
        cell = self.cell
        kw_per_cell_watt = capacity_kwh * 3.6 / cell.energy_kj
        volts, ohm = cell.open_circuit_volts(soc), cell.resistance_ohm(soc)
        watts = power_kw / kw_per_cell_watt
        amps = 2 * watts / (volts + np.sqrt(np.maximum(volts**2 + 4 * ohm * watts, 0)))  # (1), free of cancellation
        amps = np.minimum(amps, np.minimum((cell.max_volts - volts) / ohm, cell.max_amps))  # (4), (5)
        amps = np.maximum(amps, np.maximum((cell.min_volts - volts) / ohm, -cell.max_amps))
        efficiency = 1 + cell.efficiency_slope_s * np.abs(amps) / (cell.charge_ah * 3600)  # (9)
        internal_watts = amps * volts * np.where(amps > 0, efficiency, 1 / efficiency)  # (8)
        return amps * (volts + amps * ohm) * kw_per_cell_watt, internal_watts * kw_per_cell_watt

    def advance(
        self,
        stored_kwh: np.ndarray,
        stop_kwh: np.ndarray,
        capacity_kwh: np.ndarray,
        power_kw: np.ndarray,
        hours: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        # Integrating (6) over energy, not time, stops exactly at the bound and costs the same for any duration.
        def reach(change_kwh: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            terminal_kw, internal_kw = self.rates(
                (stored_kwh + _NODES * change_kwh) / capacity_kwh, capacity_kwh, power_kw
            )
            return change_kwh * (_WEIGHTS @ (1 / internal_kw)), change_kwh * (_WEIGHTS @ (terminal_kw / internal_kw))

        span_kwh = stop_kwh - stored_kwh
        hours_to_stop, metered_kwh = reach(span_kwh)
        stops = hours_to_stop <= hours
        if stops.all():
            return stop_kwh, metered_kwh
        hours = np.minimum(hours, hours_to_stop)
        change_kwh = span_kwh * np.divide(hours, hours_to_stop, out=np.ones(len(hours)), where=~stops)
        for _ in range(30):
            taken_hours, metered_kwh = reach(change_kwh)
            if np.abs(taken_hours - hours).max() < 1e-11:
                break
            internal_kw = self.rates((stored_kwh + change_kwh) / capacity_kwh, capacity_kwh, power_kw)[1]
            change_kwh = change_kwh + (hours - taken_hours) * internal_kw
            change_kwh = np.clip(change_kwh, np.minimum(span_kwh, 0), np.maximum(span_kwh, 0))
        return np.where(stops, stop_kwh, stored_kwh + change_kwh), metered_kwh

    def guarantee(
        self, low_kwh: np.ndarray, high_kwh: np.ndarray, capacity_kwh: np.ndarray, power_kw: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        soc = np.linspace(low_kwh, high_kwh, 17) / capacity_kwh
        terminal_kw, internal_kw = self.rates(soc, capacity_kwh, power_kw)
        efficiency = np.divide(internal_kw, terminal_kw, out=np.ones(soc.shape), where=terminal_kw != 0)
        efficiency, accepted_kw = (
            np.minimum(efficiency, 1 / efficiency),
            np.sign(power_kw) * np.abs(terminal_kw).min(axis=0),
        )
        return efficiency.min(axis=0), np.where(np.isclose(accepted_kw, power_kw, rtol=1e-9), power_kw, accepted_kw)

    def loss_per_kw(self, capacity_kwh: np.ndarray) -> np.ndarray:
        cell, half = self.cell, np.array(0.5)
        volts, ohm, charge_as = cell.open_circuit_volts(half), cell.resistance_ohm(half), cell.charge_ah * 3600
        per_cell_watt = (charge_as * ohm - cell.efficiency_slope_s * volts) / (charge_as * volts**2)  # (29)
        return per_cell_watt * cell.energy_kj / (3.6 * capacity_kwh)
