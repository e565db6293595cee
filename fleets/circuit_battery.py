"""The detailed battery: each cell is a voltage source V behind a resistor R, both functions of its state of energy.

With the power P at a cell's terminals and its current I, both positive when charging:

    P = I (V + I R)                                                     (1), (2)
    (V_min − V) / R ≤ I ≤ (V_max − V) / R   and   |I| ≤ I_max           (4), (5)
    dE/dt = P_int, where E is the stored energy                         (6)
    P_int = η I V when charging, and I V / η when discharging           (8)
    η = 1 + slope · |I| / Q, where Q is the charge in ampere-seconds    (9)

A pack's cells share its power evenly, so the pack's voltage cancels out and only their number matters.

We integrate (6) over energy, not time: a change of energy takes the time ∫ dE / P_int, and the meter counts
∫ P dE / P_int. Gauss–Legendre quadrature gives both, and Newton's method finds the change that fills a given time.
That stops exactly at a bound, and costs the same for any duration.

The model and the numbers of its equations are from Sundström and Binding, "Optimization Methods to Plan the Charging
of Electric Vehicle Fleets", whose current has the opposite sign.
"""

from dataclasses import dataclass

import numpy as np

from fleets.battery import Charged, Guarantee
from fleets.cells import Cell
from fleets.units import SECONDS_PER_HOUR

_MJ_PER_KWH = 3.6
_NOMINAL_SOC = 0.5  # where the paper takes the loss of (29)

_MOST_NEWTON_ROUNDS = 30  # ample: the time rises smoothly with the change, and is nearly proportional to it
_TIME_TOLERANCE_HOURS = 1e-11  # Newton's method ends when every pack's time is met this closely
_GUARANTEE_LEVELS = 17  # the worst case is sought at this many evenly spaced levels, both ends included
_SAME_POWER_RTOL = 1e-9  # an accepted power this close to the applied one differs only by rounding

_QUADRATURE_POINTS = 16
_LEGENDRE_NODES, _LEGENDRE_WEIGHTS = np.polynomial.legendre.leggauss(_QUADRATURE_POINTS)  # for the range −1 to 1
_NODES = (_LEGENDRE_NODES[:, None] + 1) / 2  # for the range 0 to 1, as a column: arrays become points × packs
_WEIGHTS = _LEGENDRE_WEIGHTS / 2


@dataclass(frozen=True)
class CircuitBattery:
    """Packs of one kind of cell. `Battery` gives the contract of each method."""

    cell: Cell

    def advance(
        self,
        stored_kwh: np.ndarray,
        stop_kwh: np.ndarray,
        capacity_kwh: np.ndarray,
        power_kw: np.ndarray,
        hours: np.ndarray,
    ) -> Charged:
        packs = _PoweredPacks(self.cell, capacity_kwh, power_kw)
        to_stop = packs.move(stored_kwh, stop_kwh - stored_kwh)
        stops = to_stop.hours <= hours
        if stops.all():
            return Charged(stop_kwh, to_stop.metered_kwh)

        share_of_the_way = np.divide(hours, to_stop.hours, out=np.ones(len(hours)), where=~stops)
        move = packs.move_lasting(
            hours=np.minimum(hours, to_stop.hours),
            stored_kwh=stored_kwh,
            guess_kwh=to_stop.change_kwh * share_of_the_way,
            farthest_kwh=to_stop.change_kwh,
        )
        return Charged(np.where(stops, stop_kwh, stored_kwh + move.change_kwh), move.metered_kwh)

    def guarantee(
        self, low_kwh: np.ndarray, high_kwh: np.ndarray, capacity_kwh: np.ndarray, power_kw: np.ndarray
    ) -> Guarantee:
        levels_kwh = np.linspace(low_kwh, high_kwh, _GUARANTEE_LEVELS)  # levels × packs
        rates = _PoweredPacks(self.cell, capacity_kwh, power_kw).rates(levels_kwh)

        flows = rates.terminal_kw != 0
        stored_per_metered = np.divide(rates.internal_kw, rates.terminal_kw, out=np.ones(flows.shape), where=flows)
        efficiency = np.minimum(stored_per_metered, 1 / stored_per_metered)  # the ratio is above 1 when discharging

        weakest_kw = np.sign(power_kw) * np.abs(rates.terminal_kw).min(axis=0)
        accepts_all = np.isclose(weakest_kw, power_kw, rtol=_SAME_POWER_RTOL)
        return Guarantee(efficiency=efficiency.min(axis=0), power_kw=np.where(accepts_all, power_kw, weakest_kw))

    def loss_per_kw(self, capacity_kwh: np.ndarray) -> np.ndarray:
        """The factor of (28), P ≈ P_int + factor · P_int², which (29) gives for one cell."""
        cell = self.cell
        volts = cell.open_circuit_volts(np.array(_NOMINAL_SOC))
        ohm = cell.resistance_ohm(np.array(_NOMINAL_SOC))
        charge_as = _ampere_seconds(cell)
        loss_per_cell_watt = (charge_as * ohm - cell.efficiency_slope_s * volts) / (charge_as * volts**2)
        # A kW at the pack is 1000 / cells watts at each cell. A cell's kJ over the pack's MJ is that same number.
        pack_mj = _MJ_PER_KWH * capacity_kwh
        return loss_per_cell_watt * cell.energy_kj / pack_mj


@dataclass(frozen=True)
class _Rates:
    terminal_kw: np.ndarray  # what the terminals accept of the applied power
    internal_kw: np.ndarray  # what reaches the stored energy


@dataclass(frozen=True)
class _Move:
    """A change of each pack's stored energy, with the time that it takes and what the meter counts."""

    change_kwh: np.ndarray
    hours: np.ndarray
    metered_kwh: np.ndarray


@dataclass(frozen=True)
class _PoweredPacks:
    """Packs of one kind of cell, each with a constant power applied to it."""

    cell: Cell
    capacity_kwh: np.ndarray
    power_kw: np.ndarray

    def rates(self, stored_kwh: np.ndarray) -> _Rates:
        """The powers at a level for each pack, or at several: levels × packs."""
        cell = self.cell
        soc = stored_kwh / self.capacity_kwh
        volts = cell.open_circuit_volts(soc)
        ohm = cell.resistance_ohm(soc)

        # MJ over kJ counts the cells in thousands, so this turns one cell's watts into the pack's kW.
        thousands_of_cells = self.capacity_kwh * _MJ_PER_KWH / cell.energy_kj
        amps = _cell_amps(cell, volts, ohm, watts=self.power_kw / thousands_of_cells)

        efficiency = 1 + cell.efficiency_slope_s * np.abs(amps) / _ampere_seconds(cell)  # (9)
        internal_watts = amps * volts * np.where(amps > 0, efficiency, 1 / efficiency)  # (8)
        terminal_watts = amps * (volts + amps * ohm)
        return _Rates(terminal_kw=terminal_watts * thousands_of_cells, internal_kw=internal_watts * thousands_of_cells)

    def move(self, stored_kwh: np.ndarray, change_kwh: np.ndarray) -> _Move:
        """The two integrals, from `stored_kwh` over `change_kwh`."""
        rates = self.rates(stored_kwh + _NODES * change_kwh)
        mean_hours_per_kwh = _WEIGHTS @ (1 / rates.internal_kw)
        mean_metered_per_stored = _WEIGHTS @ (rates.terminal_kw / rates.internal_kw)
        return _Move(
            change_kwh, hours=change_kwh * mean_hours_per_kwh, metered_kwh=change_kwh * mean_metered_per_stored
        )

    def move_lasting(
        self, hours: np.ndarray, stored_kwh: np.ndarray, guess_kwh: np.ndarray, farthest_kwh: np.ndarray
    ) -> _Move:
        """The move that takes `hours`, by Newton's method. Its change lies between 0 and `farthest_kwh`."""
        lowest_kwh = np.minimum(farthest_kwh, 0)
        highest_kwh = np.maximum(farthest_kwh, 0)
        change_kwh = guess_kwh
        for _ in range(_MOST_NEWTON_ROUNDS):
            move = self.move(stored_kwh, change_kwh)
            missing_hours = hours - move.hours
            if np.abs(missing_hours).max() < _TIME_TOLERANCE_HOURS:
                return move
            final_kw = self.rates(stored_kwh + change_kwh).internal_kw
            change_kwh = np.clip(change_kwh + missing_hours * final_kw, lowest_kwh, highest_kwh)
        raise RuntimeError(
            f"The battery's level was not found in {_MOST_NEWTON_ROUNDS} rounds of Newton's method. "
            "Check that the cell's voltage and resistance are smooth and finite."
        )


def _cell_amps(cell: Cell, volts: np.ndarray, ohm: np.ndarray, watts: np.ndarray) -> np.ndarray:
    """The current that carries `watts` into a cell, or as much of it as the cell's limits allow."""
    root = np.sqrt(np.maximum(volts**2 + 4 * ohm * watts, 0))
    wanted_amps = 2 * watts / (volts + root)  # (1), in a form that is free of cancellation
    highest_amps = np.minimum((cell.max_volts - volts) / ohm, cell.max_amps)  # (4), (5)
    lowest_amps = np.maximum((cell.min_volts - volts) / ohm, -cell.max_amps)
    return np.maximum(np.minimum(wanted_amps, highest_amps), lowest_amps)


def _ampere_seconds(cell: Cell) -> float:
    return cell.charge_ah * SECONDS_PER_HOUR
