"""The limits on one step of a plan whose powers must be rungs of a ladder: who can have more, and who must have less.

Powers here are sizes, never negative. A cell that discharges has the sign −1, and its weights are turned with it.
"""

from dataclasses import dataclass

import numpy as np

from fleets.arrays import cumulative_by, sum_by
from fleets.currents import TOLERANCE_KW, Ladder

_BROKEN_KW = 10 * TOLERANCE_KW  # less is what the ladder's own tolerance may add up to


@dataclass(frozen=True)
class Rows:
    """Limits on weighted sums of a step's cells. `row`, `cell` and `weight` have an entry for each term."""

    row: np.ndarray
    cell: np.ndarray
    weight: np.ndarray
    limit_kw: np.ndarray

    def load_kw(self, power_kw: np.ndarray) -> np.ndarray:
        return sum_by(self.row, self.weight * power_kw[self.cell], len(self.limit_kw))

    def most_rise_kw(self, power_kw: np.ndarray, rise_kw: np.ndarray, order: np.ndarray) -> np.ndarray:
        """How far each cell can rise, if those before it in `order` rise by `rise_kw`."""
        place = np.argsort(order)
        term = np.flatnonzero(self.weight > 0)
        term = term[np.lexsort((place[self.cell[term]], self.row[term]))]
        row = self.row[term]
        added_kw = self.weight[term] * rise_kw[self.cell[term]]
        free_kw = (self.limit_kw - self.load_kw(power_kw))[row] - (cumulative_by(row, added_kw) - added_kw)
        most_kw = np.full(len(power_kw), np.inf)
        np.minimum.at(most_kw, self.cell[term], free_kw / self.weight[term])
        return most_kw

    def share_kept(self, power_kw: np.ndarray) -> np.ndarray:
        """For each cell, so that every limit holds if all that add to it lose the same share."""
        excess_kw = self.load_kw(power_kw) - self.limit_kw
        adds_kw = np.maximum(self.weight, 0) * power_kw[self.cell]
        added_kw = sum_by(self.row, adds_kw, len(self.limit_kw))
        term = np.flatnonzero((excess_kw[self.row] > _BROKEN_KW) & (adds_kw > 0))
        share = np.ones(len(power_kw))
        np.minimum.at(share, self.cell[term], 1 - excess_kw[self.row[term]] / added_kw[self.row[term]])
        return share


@dataclass(frozen=True)
class Headroom:
    """Arrays have an entry for each of the step's cells.

    The fleet's total is limited in its mean, so a battery that fills within the step counts only for `fills_kw`.
    """

    ladder: Ladder
    sign: np.ndarray
    fills_kw: np.ndarray  # infinite where that is not known
    import_kw: float
    export_kw: float
    rows: Rows | None

    def total_kw(self, power_kw: np.ndarray) -> float:
        return float(self.sign @ np.minimum(power_kw, self.fills_kw))

    def holds(self, power_kw: np.ndarray) -> bool:
        if not -self.export_kw - _BROKEN_KW <= self.total_kw(power_kw) <= self.import_kw + _BROKEN_KW:
            return False
        return self.rows is None or bool((self.rows.load_kw(power_kw) <= self.rows.limit_kw + _BROKEN_KW).all())

    def raised(
        self, power_kw: np.ndarray, wanted_kw: np.ndarray, order: np.ndarray, most_total_kw: float = np.inf
    ) -> np.ndarray:
        """Raise cells that charge towards the rungs `wanted_kw`, each in its turn as far as the limits let it.

        In a round, each cell leaves room for all that those before it could take alone. The first thus gets its all,
        and the next round deals out what the others left unused.
        """
        most_total_kw = min(most_total_kw, self.import_kw)
        while (wanted_kw > power_kw).any():
            free_kw = most_total_kw - self.total_kw(power_kw)
            wanted_kw = self._within(power_kw, wanted_kw, free_kw, np.zeros(len(power_kw)), order)
            rise_kw = wanted_kw - power_kw
            if not (rise_kw > TOLERANCE_KW).any():
                break
            counted_kw = (np.minimum(wanted_kw, self.fills_kw) - np.minimum(power_kw, self.fills_kw))[order]
            taken_before_kw = np.empty(len(order))
            taken_before_kw[order] = counted_kw.cumsum() - counted_kw
            risen_kw = self._within(power_kw, wanted_kw, free_kw - taken_before_kw, rise_kw, order)
            if not (risen_kw > power_kw).any():
                break
            power_kw = risen_kw
        return power_kw

    def lowered(self, power_kw: np.ndarray) -> np.ndarray:
        """Lower the cells that add to a broken limit, until none is broken that they can mend."""
        while not self.holds(power_kw):
            share = self._share_within_total(power_kw)
            if self.rows is not None:
                share = np.minimum(share, self.rows.share_kept(power_kw))
            is_cut = (share < 1) & (power_kw > 0)
            if not is_cut.any():
                break
            power_kw = np.where(is_cut, self.ladder.floor(share * power_kw - 2 * TOLERANCE_KW), power_kw)
        return power_kw

    def _within(
        self,
        power_kw: np.ndarray,
        wanted_kw: np.ndarray,
        free_kw: float | np.ndarray,
        rise_kw: np.ndarray,
        order: np.ndarray,
    ) -> np.ndarray:
        """The highest rungs up to those wanted, if `free_kw` of the total is left and earlier cells rise so far."""
        most_kw = np.minimum(power_kw, self.fills_kw) + np.maximum(free_kw, 0)
        most_kw = np.where(most_kw + TOLERANCE_KW >= self.fills_kw, wanted_kw, np.minimum(most_kw, wanted_kw))
        if self.rows is not None:
            most_kw = np.minimum(most_kw, power_kw + self.rows.most_rise_kw(power_kw, rise_kw, order))
        return np.maximum(self.ladder.floor(most_kw), power_kw)

    def _share_within_total(self, power_kw: np.ndarray) -> np.ndarray:
        total_kw = self.total_kw(power_kw)
        excess_kw = max(total_kw - self.import_kw, -total_kw - self.export_kw)
        adds = self.sign * total_kw > 0
        if excess_kw <= _BROKEN_KW:
            return np.ones(len(power_kw))
        return np.where(adds, 1 - excess_kw / power_kw[adds].sum(), 1)
