"""Where each stay plugs in: its charger, its circuit, its phases, and the currents that it can be given."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np

PHASES = ("L1", "L2", "L3")
# How a charger may be wired: "L2", "L1L2", "L2L3L1" and so on.
PHASE_ORDERS = tuple("".join(order) for phases in (1, 2, 3) for order in permutations(PHASES, phases))
NO_CHARGER = -1
NO_CIRCUIT = -1


@dataclass(frozen=True)
class Chargers:
    """An entry for each charger that a table lists."""

    name: np.ndarray
    power_kw: np.ndarray  # shared between its plugs; infinite if the table gives none
    plugs: np.ndarray  # infinite if the table gives none


@dataclass(frozen=True)
class Outlets:
    """An entry for each of a fleet's stays. Powers are at the grid side, and hold while it is plugged in."""

    charger: np.ndarray  # a position in `Chargers`, or NO_CHARGER
    circuit: np.ndarray  # a position among the site's circuits, or NO_CIRCUIT
    on_phase: np.ndarray  # stays × `PHASES`: whether it draws on each
    kw_per_a: np.ndarray  # what one ampere on each of its phases brings
    min_kw: np.ndarray  # it gets nothing, or at least this
    step_kw: np.ndarray  # above the minimum its power rises in such steps; 0 for any power
