"""The two cells of Sundström and Binding, "Optimization Methods to Plan the Charging of Electric Vehicle Fleets".

The numbers are its Table I. The paper gives the curves only as a figure, so they are reconstructed: a shape typical of
the chemistry, placed so that the mean voltage is Table I's energy over its charge. The resistances are plausible, not
verified.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Cell:
    """One cell of the equivalent-circuit battery. `CELLS` holds them by the names that `fleet.battery` takes.

    Attributes
    ----------
    energy_kj, charge_ah
        What a full cell stores.
    min_volts, max_volts
        The limits of the voltage at its terminals.
    max_amps
        The limit of its current, in either direction.
    efficiency_slope_s
        The change in efficiency for each unit of current over charge, which is in 1/s. Negative.
    open_circuit_volts, resistance_ohm
        Functions of an array of states of energy, each from 0 to 1.
    """

    energy_kj: float
    charge_ah: float
    min_volts: float
    max_volts: float
    max_amps: float
    efficiency_slope_s: float
    open_circuit_volts: Callable[[np.ndarray], np.ndarray]
    resistance_ohm: Callable[[np.ndarray], np.ndarray]


def _saft_volts(soc: np.ndarray) -> np.ndarray:
    """Nickel cobalt aluminium: a steady slope, with a mean of 3.644 V."""
    slope = 3.3821 + 0.55 * soc
    bow = 0.1 * (soc - 0.5) ** 2
    drop_near_empty = 0.35 * np.exp(-soc / 0.06)
    return slope + bow - drop_near_empty


def _a123_volts(soc: np.ndarray) -> np.ndarray:
    """Iron phosphate: flat except at its ends, with a mean of 3.200 V."""
    plateau = 3.1715 + 0.1 * soc
    drop_near_empty = 0.6 * np.exp(-soc / 0.04)
    rise_near_full = 0.15 * np.exp((soc - 1) / 0.02)
    return plateau - drop_near_empty + rise_near_full


def _saft_ohm(soc: np.ndarray) -> np.ndarray:
    return 0.003 * _resistance_factor(soc)


def _a123_ohm(soc: np.ndarray) -> np.ndarray:
    return 0.010 * _resistance_factor(soc)


def _resistance_factor(soc: np.ndarray) -> np.ndarray:
    """Close to 1 over most of the range, and 1.5 in an empty cell."""
    return 1 + 0.5 * np.exp(-soc / 0.1)


CELLS = {
    "saft-vl45e": Cell(
        energy_kj=590.4,
        charge_ah=45.0,
        min_volts=2.7,
        max_volts=4.0,
        max_amps=100.0,
        efficiency_slope_s=-167.2,
        open_circuit_volts=_saft_volts,
        resistance_ohm=_saft_ohm,
    ),
    "a123-26650": Cell(
        energy_kj=26.5,
        charge_ah=2.3,
        min_volts=2.1,
        max_volts=3.6,
        max_amps=70.0,
        efficiency_slope_s=-12.6,
        open_circuit_volts=_a123_volts,
        resistance_ohm=_a123_ohm,
    ),
}
"""The cells of the equivalent-circuit battery, by the names that `fleet.battery` takes."""
