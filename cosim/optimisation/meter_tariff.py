"""What the meter costs, in the forms that a program can take.

With u the meter's kW before any solar is curtailed, the cost of a step's energy has three straight pieces:

    slope 0                  below −export_limit, where each further kW is curtailed
    slope export_price       from there to 0
    slope price              above 0

A program fills the cheapest piece first, which is right only if the slopes rise from piece to piece. They do not where
exports earn more than the price, or cost money while solar could be curtailed. Two convex costs then stand in: the
*envelope*, which is the highest one below the true cost, and a *tangent*, which is true on one piece and above it on
the others.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from cosim.interface.meter import Meter
from cosim.interface.view import View
from fleets.arrays import first_of_each

PIECES = 3
CURTAILING, SELLING, BUYING = range(PIECES)


def meter_of(view: View) -> Meter:
    """The view's meter. A fleet that is alone has one with nothing else on it."""
    if view.meter is not None:
        return view.meter
    nothing_kw = np.zeros(len(view.price))
    no_limit_kw = np.full(len(view.price), np.inf)
    return Meter(nothing_kw, nothing_kw, no_limit_kw, no_limit_kw, fleet_limit_kw=view.site_limit_kw, battery=None)


def unplanned_kw(view: View) -> np.ndarray:
    """For each step: the building and the unmanaged vehicles, less all the solar."""
    if view.meter is None:
        return view.unmanaged_kw
    return view.unmanaged_kw + view.meter.building_kw - view.meter.solar_kw


def is_plain_tariff(view: View) -> bool:
    """Whether the peak is by step, and no vehicle can sell above the price."""
    sells_dearer = view.discharge_kw.any() and (view.charges.export_price > view.price).any()
    return peak_is_by_step(view) and not sells_dearer


def peak_is_by_step(view: View) -> bool:
    """Whether any demand charge is on the highest of all steps."""
    charges = view.charges
    is_own_interval = (charges.interval >= 0) & np.isclose(charges.interval_hours, view.step_hours)
    return not charges.demand_charge or bool(is_own_interval.all())


@dataclass(frozen=True)
class DemandMeans:
    """The meter's mean over each demand interval in view is `drawn_kw` + `weights` @ its kW in each step."""

    weights: sparse.csr_array
    drawn_kw: np.ndarray  # from before the view
    period: np.ndarray


def demand_means(view: View) -> DemandMeans:
    """The part of an interval that lies beyond the view counts as drawing nothing."""
    charges = view.charges
    step = np.flatnonzero(charges.interval >= 0)
    interval = charges.interval[step]
    first_step = step[first_of_each(interval)]
    share = view.step_hours / charges.interval_hours[step]
    return DemandMeans(
        weights=sparse.csr_array((share, (interval, step)), shape=(len(first_step), len(view.price))),
        drawn_kw=np.where(first_step == 0, charges.interval_drawn_kwh / charges.interval_hours[0], 0),
        period=charges.period[first_step],
    )


@dataclass(frozen=True)
class EnergyCost:
    """A cost of u in each step. The arrays are pieces × steps."""

    start_kw: np.ndarray
    width_kw: np.ndarray
    price: np.ndarray  # the slope

    def per_hour(self, power_kw: np.ndarray) -> np.ndarray:
        """For each step, the cost of that u over the cost of the lowest."""
        return (self.price * np.clip(power_kw - self.start_kw, 0, self.width_kw)).sum(axis=0)

    def envelope(self) -> "EnergyCost":
        """Each piece takes the slope of the chord that passes lowest beneath it."""
        price = self.price.copy()
        for piece in range(PIECES):
            chords = [[self._chord(first, last) for last in range(piece, PIECES)] for first in range(piece + 1)]
            np.copyto(price[piece], np.min(chords, axis=1).max(axis=0), where=self.width_kw[piece] > 0)
        return replace(self, price=price)

    def tangent(self, power_kw: np.ndarray) -> "EnergyCost":
        """True on the piece in which that u lies. Slopes above it are raised, and those below lowered, as needed."""
        exists = self.width_kw > 0
        distance_kw = np.abs(power_kw - np.clip(power_kw, self.start_kw, self.start_kw + self.width_kw))
        own_piece = np.where(exists, distance_kw, np.inf).argmin(axis=0)
        piece = np.arange(PIECES)[:, None]
        rising = np.maximum.accumulate(np.where(exists & (piece >= own_piece), self.price, -np.inf))
        falling = np.minimum.accumulate(np.where(exists & (piece <= own_piece), self.price, np.inf)[::-1])[::-1]
        return replace(self, price=np.select([~exists, piece >= own_piece], [self.price, rising], falling))

    def _chord(self, first: int, last: int) -> np.ndarray:
        """The mean slope of these pieces and any between them. It is 0 where they have no width."""
        pieces = slice(first, last + 1)
        width_kw = self.width_kw[pieces].sum(axis=0)
        rise = (self.price * self.width_kw)[pieces].sum(axis=0)
        return np.divide(rise, width_kw, out=np.zeros(len(rise)), where=width_kw > 0)


def energy_cost(view: View, lowest_kw: np.ndarray, highest_kw: np.ndarray) -> EnergyCost:
    """The true cost of each step's u between these ends."""
    zero = np.zeros(len(view.price))
    edges_kw = np.clip([lowest_kw, -meter_of(view).export_limit_kw, zero, highest_kw], lowest_kw, highest_kw)
    return EnergyCost(edges_kw[:-1], np.diff(edges_kw, axis=0), np.array([zero, view.charges.export_price, view.price]))
