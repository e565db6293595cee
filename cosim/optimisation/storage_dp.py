"""The cheapest charging of one store of energy, by dynamic programming.

The store begins stage k at level x, charges f kWh within the site limit and d kWh beyond it, and then loses a drop.
With (z)⁺ = max(z, 0), the least cost from then on, or *cost-to-go*, is

    V_k(x) = min  price·f + (price + OVER_LIMIT)·d + G_k(x + f + d)      over 0 ≤ f ≤ free and 0 ≤ d ≤ dear
    G_k(y) = WANTED·(wanted − y)⁺ + UNMET·(drop − y)⁺ + V_k+1((y − drop)⁺)      for 0 ≤ y ≤ top

and V = 0 after the last stage. This is (9) to (18) of Škugor and Deur, "Dynamic Programming-based Optimization of
Electric Vehicle Fleet Charging", with only the proportional part of each penalty.

The paper tries a grid of levels and powers. Here V is convex and piecewise linear, so it is carried exactly, as the
lengths and slopes of its pieces. Going backwards, each stage finds the level up to which a kWh saves more than it
costs. Going forwards, the store charges towards that level.
"""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

# Per kWh, with prices scaled to at most 1. As in the paper's weights, leaving full outranks a soft site limit.
_OVER_LIMIT_COST = 1e2
_WANTED_COST = 1e4
_UNMET_COST = 1e8

_ROUNDING_KWH = 1e-9  # levels this close count as equal, or the penalties would magnify rounding into a cost
_SHORTEST_PIECE_KWH = 1e-12  # a split leaves no shorter piece above it


@dataclass(frozen=True)
class Stages:
    """An entry for each stage. The store charges, is checked against what is wanted, and then loses its drop."""

    price: np.ndarray  # per kWh, scaled to at most 1 in size
    free_kwh: np.ndarray  # the most that it can charge within the site limit
    dear_kwh: np.ndarray  # how much more it may charge beyond the limit
    top_kwh: np.ndarray  # the highest level after charging
    wanted_kwh: np.ndarray  # the level to reach by charging, or 0
    drop_kwh: np.ndarray  # negative for a gain; what the store lacks of it is lost for good


@dataclass(frozen=True)
class Schedule:
    charged_kwh: np.ndarray  # in each stage
    cost: float  # penalties included


@dataclass(frozen=True)
class _Policy:
    """For each stage, the levels up to which its free and its dear energy are worth their price."""

    free_up_to_kwh: list[float]
    dear_up_to_kwh: list[float]


def cheapest_charging(stages: Stages, start_kwh: float) -> Schedule:
    """The optimum from a level of `start_kwh`. There always is one, since a shortfall only costs."""
    # The passes go stage by stage, where Python's own floats are much quicker than NumPy's.
    columns = (stages.price, stages.free_kwh, stages.dear_kwh, stages.top_kwh, stages.wanted_kwh, stages.drop_kwh)
    rows = list(zip(*(column.tolist() for column in columns), strict=True))
    return _forward_pass(rows, _backward_pass(rows), start_kwh)


def _backward_pass(rows: list[tuple[float, ...]]) -> _Policy:
    """Turn V_k+1 into G_k and that into V_k, from the last stage to the first."""
    to_go = _CostToGo()
    free_up_to_kwh = []
    dear_up_to_kwh = []
    for price, free_kwh, dear_kwh, top_kwh, wanted_kwh, drop_kwh in reversed(rows):
        if drop_kwh > 0:
            to_go.put_drop_before(drop_kwh)
        elif drop_kwh < 0:
            to_go.cut_bottom(-drop_kwh)
        to_go.end_at(top_kwh)
        if wanted_kwh > 0:
            to_go.penalise_below(wanted_kwh)

        free_up_to_kwh.append(to_go.offer(free_kwh, price) if free_kwh else 0)
        dear_up_to_kwh.append(to_go.offer(dear_kwh, price + _OVER_LIMIT_COST) if dear_kwh else 0)
        to_go.cut_bottom(free_kwh + dear_kwh)
    return _Policy(free_up_to_kwh[::-1], dear_up_to_kwh[::-1])


def _forward_pass(rows: list[tuple[float, ...]], policy: _Policy, start_kwh: float) -> Schedule:
    """Follow the policy from the first stage to the last, and add up what it costs."""
    level_kwh = start_kwh
    charged_kwh = []
    cost = 0.0
    for row, free_up_to_kwh, dear_up_to_kwh in zip(rows, policy.free_up_to_kwh, policy.dear_up_to_kwh, strict=True):
        price, most_free_kwh, most_dear_kwh, _, wanted_kwh, drop_kwh = row
        free_kwh = min(max(free_up_to_kwh - level_kwh, 0), most_free_kwh)
        dear_kwh = min(max(dear_up_to_kwh - level_kwh - free_kwh, 0), most_dear_kwh)
        charged_kwh.append(free_kwh + dear_kwh)
        level_kwh += free_kwh + dear_kwh

        cost += price * free_kwh + (price + _OVER_LIMIT_COST) * dear_kwh
        if wanted_kwh > level_kwh + _ROUNDING_KWH or drop_kwh > level_kwh + _ROUNDING_KWH:
            cost += _WANTED_COST * max(wanted_kwh - level_kwh, 0) + _UNMET_COST * max(drop_kwh - level_kwh, 0)
        level_kwh = max(level_kwh - drop_kwh, 0)
    return Schedule(np.array(charged_kwh), cost)


class _CostToGo:
    """A convex, piecewise linear function of the level. Only its slopes decide anything, so its height is not kept.

    The pieces run from an empty store upwards, so their slopes rise. A slope of −3 says that a further kWh in the
    store saves 3 later on. There is always at least one piece.
    """

    def __init__(self) -> None:
        self.lengths_kwh = [0.0]
        self.slopes = [0.0]

    def put_drop_before(self, drop_kwh: float) -> None:
        """Move the function up by a drop. Each kWh below that is unmet, so the new piece is the steepest."""
        self.lengths_kwh.insert(0, drop_kwh)
        self.slopes.insert(0, min(-_UNMET_COST, self.slopes[0]))

    def cut_bottom(self, cut_kwh: float) -> None:
        """Move the function down by `cut_kwh`, and forget what falls below an empty store."""
        lengths_kwh = self.lengths_kwh
        while len(lengths_kwh) > 1 and lengths_kwh[0] <= cut_kwh:
            cut_kwh -= lengths_kwh.pop(0)
            self.slopes.pop(0)
        lengths_kwh[0] = max(lengths_kwh[0] - cut_kwh, 0)

    def end_at(self, top_kwh: float) -> None:
        """Extend or shorten the function to the top. More than the later stages can hold saves nothing."""
        lengths_kwh = self.lengths_kwh
        over_kwh = sum(lengths_kwh) - top_kwh
        if over_kwh < -_ROUNDING_KWH:
            lengths_kwh.append(-over_kwh)
            self.slopes.append(max(self.slopes[-1], 0))
        elif over_kwh > _ROUNDING_KWH:
            while len(lengths_kwh) > 1 and lengths_kwh[-1] <= over_kwh:
                over_kwh -= lengths_kwh.pop()
                self.slopes.pop()
            lengths_kwh[-1] = max(lengths_kwh[-1] - over_kwh, 0)

    def penalise_below(self, wanted_kwh: float) -> None:
        """Add WANTED·(wanted − y)⁺, which makes each piece below that level steeper."""
        pieces_below = self._split_at(wanted_kwh)
        self.slopes[:pieces_below] = [slope - _WANTED_COST for slope in self.slopes[:pieces_below]]

    def offer(self, most_kwh: float, price: float) -> float:
        """Allow for charging up to `most_kwh` at a price, and return the level up to which that pays.

        It pays along the pieces that are steeper than −price. Just below their end, a kWh in the store saves buying
        one, so a piece of that slope goes in there. That leaves the function `most_kwh` too far up, until the caller
        cuts as much off its bottom.
        """
        steeper_pieces = bisect_left(self.slopes, -price)
        self.lengths_kwh.insert(steeper_pieces, most_kwh)
        self.slopes.insert(steeper_pieces, -price)
        return sum(self.lengths_kwh[:steeper_pieces])

    def _split_at(self, level_kwh: float) -> int:
        """Begin a new piece at a level, and return how many lie below it."""
        left_kwh = level_kwh
        for piece, length_kwh in enumerate(self.lengths_kwh):
            if left_kwh < length_kwh - _SHORTEST_PIECE_KWH:
                self.lengths_kwh[piece : piece + 1] = [left_kwh, length_kwh - left_kwh]
                self.slopes.insert(piece, self.slopes[piece])
                return piece + 1
            left_kwh = max(left_kwh - length_kwh, 0)
        return len(self.lengths_kwh)
