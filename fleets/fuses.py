"""The limits that hold at every instant, in one form: each caps a weighted sum of the stays' powers.

A *fuse* here is one phase of a circuit that is rated in amperes, a circuit that is rated in kW, or a charger whose
plugs share its rating. A stay on n phases puts 1 / n of its power on each.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from fleets.columns import stack_rows
from fleets.outlets import NO_CHARGER, PHASES, Chargers, Outlets

ALL_PHASES = "all"


@dataclass(frozen=True)
class Circuit:
    """One of a site's circuits. It has one of the two limits."""

    name: str
    path: Sequence[int]  # its own position, and those of all the circuits that feed it
    phase_limit_kw: float | None
    limit_kw: float | None


@dataclass(frozen=True)
class Fuses:
    """An entry for each fuse. Those of circuits come before those of chargers."""

    name: np.ndarray  # of its circuit or charger
    phase: np.ndarray  # one of `PHASES`, or ALL_PHASES
    limit_kw: np.ndarray
    is_charger: np.ndarray


@dataclass(frozen=True)
class FusedStays:
    """A site's fuses, and what a fleet's stays put on them."""

    fuses: Fuses
    share: sparse.csr_array  # stays × fuses: the kW on the fuse for each kW that the stay draws


def fuse_stays(circuits: Sequence[Circuit], outlets: Outlets, chargers: Chargers) -> FusedStays | None:
    """None if there is no fuse."""
    parts = [_of_circuit(position, circuits, outlets) for position in range(len(circuits))]
    parts.append(_of_chargers(outlets, chargers))
    fuses = stack_rows([part.fuses for part in parts])
    if not len(fuses.name):
        return None
    return FusedStays(fuses, sparse.csr_array(sparse.hstack([part.share for part in parts], format="csr")))


def _of_circuit(position: int, circuits: Sequence[Circuit], outlets: Outlets) -> FusedStays:
    circuit = circuits[position]
    is_fed = np.array([position in other.path for other in circuits])[outlets.circuit]
    if circuit.phase_limit_kw is None:
        phases = [ALL_PHASES]
        share = np.ones((len(is_fed), 1))
    else:
        phases = list(PHASES)
        share = outlets.on_phase / outlets.on_phase.sum(axis=1, keepdims=True)
    fuses = Fuses(
        name=np.full(len(phases), circuit.name, object),
        phase=np.array(phases, object),
        limit_kw=np.full(len(phases), circuit.phase_limit_kw or circuit.limit_kw, float),
        is_charger=np.zeros(len(phases), bool),
    )
    return FusedStays(fuses, sparse.csr_array(np.where(is_fed[:, None], share, 0)))


def _of_chargers(outlets: Outlets, chargers: Chargers) -> FusedStays:
    shared = np.flatnonzero(np.isfinite(chargers.power_kw) & (chargers.plugs > 1))
    stay = np.flatnonzero((outlets.charger != NO_CHARGER) & np.isin(outlets.charger, shared))
    entries = (np.ones(len(stay)), (stay, np.searchsorted(shared, outlets.charger[stay])))
    fuses = Fuses(
        name=chargers.name[shared],
        phase=np.full(len(shared), ALL_PHASES, object),
        limit_kw=chargers.power_kw[shared],
        is_charger=np.ones(len(shared), bool),
    )
    return FusedStays(fuses, sparse.csr_array(entries, shape=(len(outlets.charger), len(shared))))
