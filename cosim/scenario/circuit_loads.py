"""What hangs on each of the site's circuits, and notes on a tree that is probably not what was meant."""

import numpy as np
import pandas as pd

from cosim.config.circuit_tree import paths_to_root
from cosim.config.site_keys import CircuitSettings
from cosim.notes import Kind, Note, Report
from cosim.phrases import count, listed, some
from fleets.fuses import FusedStays
from fleets.outlets import NO_CIRCUIT, Outlets

_ROUNDING_KW = 1e-9  # a minimum this little above a fuse still fits it
_MOST_NAMED = 5


def circuit_of_rows(rows: pd.DataFrame, circuits: list[CircuitSettings]) -> np.ndarray:
    """The position of each charger's or stay's circuit. One with none hangs on the first that has no parent."""
    roots = [position for position, circuit in enumerate(circuits) if circuit.parent is None]
    default = roots[0] if roots else NO_CIRCUIT
    if "circuit" not in rows:
        return np.full(len(rows), default)
    position_of = {circuit.name: position for position, circuit in enumerate(circuits)}
    return rows.circuit.astype(object).map(position_of).fillna(default).to_numpy(int)


def count_behind(circuits: list[CircuitSettings], hangs_on: np.ndarray) -> np.ndarray:
    """For each circuit, how many of the positions in `hangs_on` are its own, or those of circuits that it feeds."""
    paths = paths_to_root([circuit.name for circuit in circuits], [circuit.parent for circuit in circuits])
    behind = np.zeros(len(circuits), int)
    for position, path in enumerate(paths):
        behind[path] += np.count_nonzero(hangs_on == position)
    return behind


def note_roots(circuits: list[CircuitSettings], report: Report) -> None:
    """Several roots may be meant, but so looks a forgotten `parent`."""
    roots = [f'"{circuit.name}"' for circuit in circuits if circuit.parent is None]
    if len(roots) > 1:
        named = listed(roots) if len(roots) <= _MOST_NAMED else some(roots, _MOST_NAMED)
        text = f"The circuits {named} have no parent, so no fuse holds their sum. If one feeds another, set parent."
        report(Note(Kind.ASSUMED, text))


def note_idle_circuits(circuits: list[CircuitSettings], hangs_on: np.ndarray, report: Report) -> None:
    """`hangs_on` has the circuit of every listed charger, and of every stay that can charge."""
    behind = count_behind(circuits, hangs_on)
    idle = [f'"{circuit.name}"' for circuit, number in zip(circuits, behind, strict=True) if not number]
    if idle and len(hangs_on):
        text = (
            f"Nothing hangs on {count(len(idle), 'circuit')}, which therefore cannot limit anything: {some(idle)}. "
            "Name a circuit in the column circuit of fleet.charger_table, or as another's parent."
        )
        report(Note(Kind.UNUSED_KEYS, text))


def note_small_fuses(fused: FusedStays, outlets: Outlets, can_charge: np.ndarray, report: Report) -> None:
    """Name each circuit that a single stay breaks at the least current that it can be given."""
    least_kw = np.where(outlets.min_kw > 0, outlets.min_kw, outlets.step_kw)
    fuses = fused.fuses
    share = fused.share.tocoo()
    is_over = share.data * least_kw[share.row] > fuses.limit_kw[share.col] + _ROUNDING_KW
    is_over &= can_charge[share.row] & ~fuses.is_charger[share.col]
    names = fuses.name[share.col[is_over]]
    for name in dict.fromkeys(names):
        stays = np.unique(share.row[is_over][names == name])
        least_a = (least_kw[stays] / outlets.kw_per_a[stays]).min()
        text = (
            f'Circuit "{name}" is too small for its chargers\' minimum of {least_a:g} A, so '
            f"{count(len(stays), 'stay')} can never charge within it. Raise its limit, or lower the minimum."
        )
        report(Note(Kind.LEFT_OUT, text))
