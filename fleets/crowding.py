"""Where a queue may form, whatever is charged and whoever chooses to plug in.

An arrival is *crowded* if more vehicles are then parked, at the site or at its charger, than there are plugs. Any other
arrival is sure of a plug at once. So nobody starts to wait but at a crowded arrival.
"""

from dataclasses import dataclass

import numpy as np

from fleets.outlets import NO_CHARGER
from fleets.queueing import NEVER, Demand

_POOL_SPAN_S = 2**36  # two thousand years: a pool's number times this, plus a time, sorts by pool and then by time


@dataclass(frozen=True)
class _Pools:
    """Sets of plugs of one kind: the site as a whole, or each charger."""

    offset: np.ndarray  # for each stay: its pool's number times `_POOL_SPAN_S`
    is_crowded: np.ndarray  # for each stay
    crowded_arrivals: np.ndarray  # offset plus time, sorted, and then NEVER

    @classmethod
    def of(cls, demand: Demand, pool: np.ndarray, plugs: np.ndarray | float) -> "_Pools":
        """`pool` and `plugs` are those of each stay."""
        offset = pool.astype(np.int64) * _POOL_SPAN_S
        asks = demand.asks
        arrivals = offset + demand.arrive_s
        departures = offset + demand.depart_s
        arrived = np.searchsorted(np.sort(arrivals[asks]), arrivals, side="right")
        departed = np.searchsorted(np.sort(departures[asks]), arrivals, side="right")
        is_crowded = asks & (arrived - departed > plugs)
        return cls(offset, is_crowded, np.append(np.sort(arrivals[is_crowded]), NEVER))

    def next_crowded_s(self, stay: np.ndarray, after_s: np.ndarray) -> np.ndarray:
        offset = self.offset[stay]
        time_s = self.crowded_arrivals[np.searchsorted(self.crowded_arrivals, offset + after_s, side="right")] - offset
        return np.where(time_s < _POOL_SPAN_S, time_s, NEVER)


class Crowding:
    """The crowded arrivals of a demand. `is_crowded` has an entry for each stay."""

    def __init__(self, demand: Demand) -> None:
        charger_plugs = np.append(demand.charger_plugs, np.inf)  # the last is that of NO_CHARGER
        self._site = _Pools.of(demand, np.zeros(len(demand.charger), int), demand.site_plugs)
        self._chargers = _Pools.of(demand, demand.charger - NO_CHARGER, charger_plugs[demand.charger])
        self.is_crowded = self._site.is_crowded | self._chargers.is_crowded

    def next_crowded_s(self, stay: np.ndarray, after_s: np.ndarray) -> np.ndarray:
        """For each of these stays, the first crowded arrival after its `after_s` that could use its plug, or NEVER."""
        return np.minimum(self._site.next_crowded_s(stay, after_s), self._chargers.next_crowded_s(stay, after_s))
