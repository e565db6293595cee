"""Limits that hold at every instant, as rows on a plan of mean powers.

Within a step, stay s draws the constant power q[s] = p[cell] × its share of the cell × the step / its time in the step.
A fuse f with limit b, on which unmanaged vehicles put u, asks of every set S of stays that are plugged in together

    Σ share[s, f] q[s] ≤ max(b − u, 0)        and        −Σ share[s, f] q[s] ≤ b,        over s in S.

The sets change only when a stay begins or ends. A set needs no row if its ratings fit the fuse. Nor does it if the set
before or after it in the same step holds it whole, and adds only stays that cannot discharge. With no discharging,
that leaves the largest sets: the maximal cliques of an interval graph, of which there are no more than stays.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from cosim.interface.circuits import Circuits
from cosim.interface.cuts import Cuts
from cosim.interface.view import View
from cosim.notes import Kind, Note
from fleets.arrays import divide_up
from fleets.columns import stack_rows, take_rows
from fleets.fuses import ALL_PHASES
from fleets.outlets import PHASES
from fleets.spans import Spells, cut_at_steps
from fleets.units import SECONDS_PER_HOUR

_UNMANAGED = -1  # as a stay
_ROUNDING_KW = 1e-7  # what a running sum of ratings may be off by
_MOST_ENTRIES = 5_000_000  # of exact rows, which grow with the square of the vehicles behind one fuse


@dataclass(frozen=True)
class _Loads:
    """Arrays with an entry for each stay on each of its fuses. The powers are the most that it puts on the fuse."""

    stay: np.ndarray  # a position in the view's stays, or _UNMANAGED
    fuse: np.ndarray
    share: np.ndarray
    begin_s: np.ndarray
    end_s: np.ndarray
    charge_kw: np.ndarray
    discharge_kw: np.ndarray


@dataclass(frozen=True)
class _Rows:
    """Arrays with an entry for each row, sorted by spell."""

    spell: np.ndarray
    step: np.ndarray
    sign: np.ndarray  # 1 for a limit on charging, and -1 for one on discharging
    limit_kw: np.ndarray


def fuse_limits(view: View) -> Cuts:
    """No circuit or shared charger carries more than its limit at any instant."""
    circuits = view.circuits
    if circuits is None:
        return Cuts.none(len(view.vehicles) * len(view.price))
    loads = _loads(view, circuits)
    if circuits.are_times_known:
        spells = Spells(loads.fuse, loads.begin_s, loads.end_s)
        rows = _rows_needed(view, circuits, loads, spells)
        if spells.total(np.ones(len(loads.stay)))[rows.spell].sum() <= _MOST_ENTRIES:
            return _as_cuts(view, loads, spells, rows)
        text = "So many vehicles share a circuit that all in one step are taken to meet, which leaves some room unused."
        view.report(Note(Kind.CONTROLLER, text))
    loads = _over_whole_steps(loads, _step_s(view))
    spells = Spells(loads.fuse, loads.begin_s, loads.end_s)
    return _as_cuts(view, loads, spells, _rows_needed(view, circuits, loads, spells))


def _loads(view: View, circuits: Circuits) -> _Loads:
    """Those that take some time within the view."""
    stays = view.stopovers
    entries = circuits.share.tocoo()
    stay = entries.row.astype(int)
    discharge_kw = np.minimum(view.discharge_kw[stays.row], stays.power_kw)
    managed = _Loads(
        stay=stay,
        fuse=entries.col.astype(int),
        share=entries.data,
        begin_s=_seconds(stays.arrive_hours)[stay],
        end_s=_seconds(stays.depart_hours)[stay],
        charge_kw=entries.data * stays.power_kw[stay],
        discharge_kw=entries.data * discharge_kw[stay],
    )
    draws = circuits.unmanaged
    nothing = np.zeros(len(draws.fuse))
    unmanaged = _Loads(
        np.full(len(draws.fuse), _UNMANAGED), draws.fuse, nothing, draws.begin_s, draws.end_s, draws.power_kw, nothing
    )
    loads = stack_rows([managed, unmanaged])
    view_s = len(view.price) * _step_s(view)
    loads = replace(loads, begin_s=np.maximum(loads.begin_s, 0), end_s=np.minimum(loads.end_s, view_s))
    counts = loads.end_s > loads.begin_s
    if _is_balanced(circuits, loads):
        counts &= np.isin(circuits.phase, [PHASES[0], ALL_PHASES])[loads.fuse]
    return take_rows(loads, np.flatnonzero(counts))


def _is_balanced(circuits: Circuits, loads: _Loads) -> bool:
    """Whether every phase carries the same, so that the first can stand for all."""
    is_by_phase = (circuits.phase != ALL_PHASES)[loads.fuse]
    return bool((loads.share[is_by_phase] == 1 / len(PHASES)).all())


def _over_whole_steps(loads: _Loads, step_s: int) -> _Loads:
    return replace(loads, begin_s=loads.begin_s // step_s * step_s, end_s=divide_up(loads.end_s, step_s) * step_s)


def _rows_needed(view: View, circuits: Circuits, loads: _Loads, spells: Spells) -> _Rows:
    is_managed = loads.stay != _UNMANAGED
    limit_kw = circuits.limit_kw[spells.group]
    left_kw = np.maximum(limit_kw - spells.total(np.where(is_managed, 0, loads.charge_kw)), 0)
    could_overdraw = spells.total(np.where(is_managed, loads.charge_kw, 0)) > left_kw + _ROUNDING_KW
    could_overfeed = spells.total(loads.discharge_kw) > limit_kw + _ROUNDING_KW

    drawing = _in_each_step(view, spells, np.flatnonzero(could_overdraw), sign=1, limit_kw=left_kw)
    drawing = take_rows(drawing, np.flatnonzero(~_is_implied(drawing, loads, spells, _step_s(view))))
    feeding = _in_each_step(view, spells, np.flatnonzero(could_overfeed), sign=-1, limit_kw=limit_kw)
    rows = stack_rows([drawing, feeding])
    return take_rows(rows, np.argsort(rows.spell, kind="stable"))


def _in_each_step(view: View, spells: Spells, chosen: np.ndarray, sign: int, limit_kw: np.ndarray) -> _Rows:
    pieces = cut_at_steps(spells.begin_s[chosen], spells.end_s[chosen], len(view.price), _step_s(view))
    spell = chosen[pieces.span]
    return _Rows(spell, pieces.step, np.full(len(spell), sign), limit_kw[spell])


def _is_implied(rows: _Rows, loads: _Loads, spells: Spells, step_s: int) -> np.ndarray:
    """Whether a spell next to each row's, in the same step, has all its stays and none that could offset them."""
    can_discharge = loads.discharge_kw > 0
    gains = np.zeros(len(spells) + 1, bool)  # whether each spell may carry more than the one before
    gains[spells.first] = True
    gains[spells.stop[can_discharge]] = True
    loses = np.zeros(len(spells) + 1, bool)  # whether it may carry less
    loses[spells.stop] = True
    loses[spells.first[can_discharge]] = True

    follows_one = spells.begin_s[rows.spell] > rows.step * step_s
    precedes_one = spells.end_s[rows.spell] < (rows.step + 1) * step_s
    return (follows_one & ~gains[rows.spell]) | (precedes_one & ~loses[rows.spell + 1])


def _as_cuts(view: View, loads: _Loads, spells: Spells, rows: _Rows) -> Cuts:
    row, load = spells.members(rows.spell)
    is_managed = loads.stay[load] != _UNMANAGED
    row = row[is_managed]
    load = load[is_managed]

    slots = view.slots
    first_slot = np.searchsorted(slots.stay, loads.stay[load])
    slot = first_slot + rows.step[row] - slots.step[first_slot]
    weight = rows.sign[row] * loads.share[load] * _kw_per_mean_kw(view, slot)
    shape = (len(rows.spell), len(view.vehicles) * len(view.price))
    return Cuts(sparse.csr_array((weight, (row, slots.cell[slot])), shape=shape), rows.limit_kw)


def _kw_per_mean_kw(view: View, slot: np.ndarray) -> np.ndarray:
    """The power that each slot's stay draws while it is plugged in, for each kW in its cell of the plan."""
    step_s = _step_s(view)
    stay = view.slots.stay[slot]
    step_begins_s = view.slots.step[slot].astype(int) * step_s
    begin_s = np.maximum(_seconds(view.stopovers.arrive_hours)[stay], step_begins_s)
    end_s = np.minimum(_seconds(view.stopovers.depart_hours)[stay], step_begins_s + step_s)
    return view.slots.share[slot] * step_s / (end_s - begin_s)


def _step_s(view: View) -> int:
    return round(view.step_hours * SECONDS_PER_HOUR)


def _seconds(hours: np.ndarray) -> np.ndarray:
    return np.rint(hours * SECONDS_PER_HOUR).astype(int)
