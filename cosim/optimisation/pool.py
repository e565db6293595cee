"""What the vehicles in view can draw together, without a variable for each, and how a total is shared out among them.

Energies are in kW × steps. Stay s draws x[s, k] from each *source* k. The sources are the steps, and two more that
stand for shortfall: the `unmet` and `missed` of `charging_program`. With level[s] the sum over s and its vehicle's
earlier stays:

    0 ≤ x[s, k] ≤ offer[s, k]        least[s] ≤ level[s] ≤ most[s]

This is a flow, from the sources to the stays and on along each vehicle's stays. So totals X[k] = Σ_s x[s, k] can be
shared out exactly if, for every set A of sources,

    Σ_v (the least that vehicle v can draw from A)  ≤  Σ_{k in A} X[k]  ≤  Σ_v (the most that it can draw from A)

Few of these limits ever bind. A maximum flow either shares the totals out, or its minimum cut is a set whose limit they
break. `cohorts` does the same for the vehicles to come, which are simple enough to need no flow.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cosim.interface.view import View
from cosim.optimisation.due_energy import DueEnergy
from cosim.optimisation.transport import Arcs, transport
from fleets.arrays import by_rank, last_of_each, later_of_each

_SHORTFALL_SOURCES = 2  # unmet and missed, which follow the steps

_TOLERANCE_KW_STEPS = 1e-5  # for the whole pool; above a solver's own, or a limit that it holds would be found again
# A flow fills each cell to the brim. Power is first offered at this share, which keeps most plans clear of AC limits.
_GENTLE_SHARE = 0.5


@dataclass(frozen=True)
class Draws:
    """Vehicles × sets of sources: the least and the most that each vehicle can draw from each set."""

    least_kw_steps: np.ndarray
    most_kw_steps: np.ndarray


@dataclass(frozen=True)
class Shares:
    """An attempt to share totals out."""

    plan_kw: np.ndarray  # vehicles × steps
    broken_set: np.ndarray | None  # whether each source is in it; None if the attempt succeeded


def shortfall_set(steps: int) -> np.ndarray:
    """The set of the sources that are no step, as 1 × sources."""
    return np.arange(steps + _SHORTFALL_SOURCES)[None] >= steps


def first_sets(steps: int) -> np.ndarray:
    """The sets that most often bind, as sets × sources: the steps up to each one, all sources, and the shortfall."""
    up_to_each = np.tri(steps + _SHORTFALL_SOURCES, dtype=bool)
    return np.vstack([up_to_each, shortfall_set(steps)])


class Pool:
    """The members among a view's vehicles, each held to `most_kw`, vehicles × steps.

    Two things are simpler than in `charging_program`. A cell that two stays share counts as two, so a plan is true only
    if such cells are closed. And only a vehicle's last stay can miss energy: at the others all shortfall is unmet.
    """

    def __init__(self, view: View, due: DueEnergy, is_member: np.ndarray, most_kw: np.ndarray) -> None:
        self._shape = most_kw.shape
        self._row = view.stopovers.row
        self._turns = by_rank(self._row)
        counts = is_member[self._row]
        self._least = np.where(counts, due.wanted_kwh, 0) / view.step_hours
        self._most = np.where(counts, due.most_kwh, 0) / view.step_hours
        missable = np.where(counts & last_of_each(self._row), due.wanted_kwh - due.essential_kwh, 0) / view.step_hours

        slots = view.slots
        steps = most_kw.shape[1]
        self._offer = np.zeros((len(self._row), steps + _SHORTFALL_SOURCES))
        self._offer[slots.stay, slots.step] = most_kw.ravel()[slots.cell] * slots.share
        self._offer[:, steps] = self._least
        self._offer[:, steps + 1] = missable
        self._look_ahead()
        self._offer[self._most <= 0] = 0

        mean_kw = self._offer[:, :steps].sum(axis=1) / np.bincount(slots.stay, minlength=len(self._row)).clip(min=1)
        hours_to_charge = np.divide(due.wanted_kwh, mean_kw, out=np.zeros(len(mean_kw)), where=mean_kw > 0)
        self._latest_start_hours = view.stopovers.depart_hours - hours_to_charge

    def draws(self, has_source: np.ndarray) -> Draws:
        """The limits of some sets, given as sets × sources, true or false."""
        inside = self._offer @ has_source.T.astype(float)
        outside = self._offer.sum(axis=1, keepdims=True) - inside
        _, forced = self._draw_eagerly(outside)
        drawn, _ = self._draw_eagerly(inside)
        return Draws(least_kw_steps=forced, most_kw_steps=drawn)

    def share_out(self, totals: np.ndarray) -> Shares:
        """Share out a total for each source. The early steps go first to the stays with the least time to spare."""
        stays, sources = self._offer.shape
        steps = sources - _SHORTFALL_SOURCES
        node = np.empty(stays, int)
        node[np.argsort(self._latest_start_hours, kind="stable")] = sources + np.arange(stays)
        surplus_node = sources + stays  # takes what the vehicles end with beyond their least

        # Each stay uses up the rise in its least level, and hands the rest on to its vehicle's next stay.
        later = later_of_each(self._row)
        next_node = np.full(stays, surplus_node)
        next_node[later - 1] = node[later]
        supply = np.zeros(surplus_node + 1)
        supply[:sources] = totals
        supply[node] = -self._least
        supply[node[later]] += self._least[later - 1]
        supply[surplus_node] = -supply.sum()

        stay, source = np.nonzero(self._offer)
        offer = self._offer[stay, source]
        spare = self._most - self._least
        arcs = Arcs(
            tail=np.concatenate([source, node]),
            head=np.concatenate([node[stay], next_node]),
            capacity=np.concatenate([offer, spare]),
        )
        gentle = np.concatenate([_GENTLE_SHARE * offer, spare])
        carried = transport(arcs, supply, first_capacity=gentle, tolerance=_TOLERANCE_KW_STEPS)

        drawn = sparse.coo_array((carried.flow[: len(stay)], (self._row[stay], source)), (self._shape[0], sources))
        plan_kw = drawn.toarray()[:, :steps]
        if carried.is_cut_off is None:
            return Shares(plan_kw, broken_set=None)
        # Either the sources that are cut off give too much, or the others give too little.
        gives_too_much = carried.is_cut_off[:sources]
        return Shares(plan_kw, broken_set=~gives_too_much if carried.is_cut_off[surplus_node] else gives_too_much)

    def _look_ahead(self) -> None:
        """Narrow each stay's levels to those from which the vehicle's later ones can be kept."""
        for stay in reversed(self._turns[1:]):
            self._most[stay - 1] = np.minimum(self._most[stay - 1], self._most[stay])
            self._least[stay - 1] = np.minimum(self._least[stay - 1], self._most[stay - 1])

    def _draw_eagerly(self, offer: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What each vehicle draws if it takes all that fits of an offer, stays × sets, and what it needs besides."""
        level = np.zeros((self._shape[0], offer.shape[1]))
        besides = np.zeros(level.shape)
        for stay in self._turns:
            row = self._row[stay]
            reached = np.minimum(level[row] + offer[stay], self._most[stay, None])
            lacking = np.maximum(self._least[stay, None] - reached, 0)
            besides[row] += lacking
            level[row] = reached + lacking
        return level - besides, besides
