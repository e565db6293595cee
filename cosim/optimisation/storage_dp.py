"""The cheapest charging of one store of energy, by dynamic programming.

The cost-to-go is convex and piecewise linear in the level, so it is carried exactly, as the lengths and slopes of its
pieces. That needs no grid of states or of controls, and a step costs a few operations.
"""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

# Per kWh, with prices scaled to at most 1. As in Škugor and Deur's weights, leaving full outranks a soft site limit.
OVER_LIMIT_COST, _WANTED_COST, _UNMET_COST = 1e2, 1e4, 1e8


@dataclass(frozen=True)
class Stages:
    """In each stage the store charges, is checked against what is wanted, and then loses `drop_kwh`."""

    price: np.ndarray
    free_kwh: np.ndarray  # the most that it can charge at that price
    dear_kwh: np.ndarray  # and how much more, at OVER_LIMIT_COST on top
    top_kwh: np.ndarray
    wanted_kwh: np.ndarray
    drop_kwh: np.ndarray  # negative for a gain; what the store lacks of it is lost


def cheapest_charging(stages: Stages, start_kwh: float) -> tuple[np.ndarray, float]:
    """Each stage's kWh, and their cost with the penalties for what is missed."""
    rows = list(zip(*(values.tolist() for values in vars(stages).values()), strict=True))
    level_kwh, charged_kwh, cost = start_kwh, [], 0.0
    for (price, free_kwh, dear_kwh, _, wanted_kwh, drop_kwh), (free_to, dear_to) in zip(
        rows, _policy(rows), strict=True
    ):
        free_kwh = min(max(free_to - level_kwh, 0), free_kwh)
        dear_kwh = min(max(dear_to - level_kwh - free_kwh, 0), dear_kwh)
        level_kwh += free_kwh + dear_kwh
        charged_kwh.append(free_kwh + dear_kwh)
        cost += price * free_kwh + (price + OVER_LIMIT_COST) * dear_kwh
        if wanted_kwh > level_kwh + 1e-9 or drop_kwh > level_kwh + 1e-9:
            cost += _WANTED_COST * max(wanted_kwh - level_kwh, 0) + _UNMET_COST * max(drop_kwh - level_kwh, 0)
        level_kwh = max(level_kwh - drop_kwh, 0)
    return np.array(charged_kwh), cost


def _policy(rows: list[tuple[float, ...]]) -> list[tuple[float, float]]:
    """Backwards in time: the levels up to which each stage's free and dear energy is worth its price."""
    lengths, slopes, policy = [0.0], [0.0], []  # from an empty store upwards, so the slopes rise
    for price, free_kwh, dear_kwh, top_kwh, wanted_kwh, drop_kwh in reversed(rows):
        if drop_kwh > 0:
            lengths.insert(0, drop_kwh)
            slopes.insert(0, min(-_UNMET_COST, slopes[0]))
        elif drop_kwh:
            _cut_bottom(lengths, slopes, -drop_kwh)
        _fit(lengths, slopes, top_kwh)
        if wanted_kwh > 0:
            below = _split(lengths, slopes, wanted_kwh)
            slopes[:below] = [slope - _WANTED_COST for slope in slopes[:below]]
        levels = []
        for per_kwh, most_kwh in ((price, free_kwh), (price + OVER_LIMIT_COST, dear_kwh)):
            place = bisect_left(slopes, -per_kwh) if most_kwh else 0
            levels.append(sum(lengths[:place]))
            if most_kwh:
                lengths.insert(place, most_kwh)
                slopes.insert(place, -per_kwh)
        _cut_bottom(lengths, slopes, free_kwh + dear_kwh)
        policy.append((levels[0], levels[1]))
    return policy[::-1]


def _cut_bottom(lengths: list[float], slopes: list[float], cut_kwh: float) -> None:
    while len(lengths) > 1 and lengths[0] <= cut_kwh:
        cut_kwh -= lengths.pop(0)
        del slopes[0]
    lengths[0] = max(lengths[0] - cut_kwh, 0)


def _fit(lengths: list[float], slopes: list[float], top_kwh: float) -> None:
    """Make the pieces end at the top. More than the later stages can hold is worth nothing."""
    over_kwh = sum(lengths) - top_kwh
    if over_kwh < -1e-9:
        lengths.append(-over_kwh)
        slopes.append(max(slopes[-1], 0))
    elif over_kwh > 1e-9:
        while len(lengths) > 1 and lengths[-1] <= over_kwh:
            over_kwh -= lengths.pop()
            slopes.pop()
        lengths[-1] = max(lengths[-1] - over_kwh, 0)


def _split(lengths: list[float], slopes: list[float], level_kwh: float) -> int:
    """Begin a new piece at a level, and return how many lie below it."""
    for place, length_kwh in enumerate(lengths):
        if level_kwh < length_kwh - 1e-12:
            lengths[place : place + 1] = level_kwh, length_kwh - level_kwh
            slopes.insert(place, slopes[place])
            return place + 1
        level_kwh = max(level_kwh - length_kwh, 0)
    return len(lengths)
