"""The cheapest charging and discharging of each vehicle on its own, at given costs for its cells. It needs no solver.

This is `two_way_program` without wear and without shared rows. With F[k](E) the least cost of holding E after slot k:

    F[k](E) = min over c and d of  F[k−1](E − h (efficiency c − d / discharge_efficiency)) + their costs,  0 ≤ E ≤ full

F is convex and piecewise linear. So it is a lowest level, its cost, and a list of offers that raise it, cheapest first.
Each slot sells all that it can, and adds two offers: to take that back, and to charge. Offers below the floor must be
taken, and those above the ceiling are dropped. At the end, take what is left at a gain. All vehicles do this at once.

Two stays that share a cell each get their own power here, which no plan can give them. So the cost is a lower bound.
"""

from dataclasses import dataclass

import numpy as np

from cosim.interface.view import OpenCells, View
from cosim.optimisation.conic_costs import MISSED_COST, UNMET_COST
from cosim.optimisation.two_way_flows import TwoWay
from cosim.optimisation.two_way_targets import two_way_targets
from fleets.arrays import by_rank, first_of_each, last_of_each, sum_by

_ROUNDING_KWH = 1e-9


@dataclass(frozen=True)
class Alone:
    power_kw: TwoWay
    cost: np.ndarray  # for each vehicle, with that of its shortfalls


def cheapest_alone(
    view: View, cells: OpenCells, most_kw: TwoWay, cost_per_kw: TwoWay, kwh_value: np.ndarray | None = None
) -> Alone:
    """Each vehicle's best flows within `most_kw`.

    `kwh_value` is what a stored kWh is worth in each slot. Two stays that share a cell then divide its cost by it, so
    that neither gains from having its own power. With the values of the program's optimum, the bound is tight.
    """
    stays = view.stopovers
    slots = view.slots
    targets = two_way_targets(view)
    hours = slots.share * view.step_hours
    stored_kwh_per_kw = hours * view.efficiency[slots.row]
    drained_kwh_per_kw = hours / view.discharge_efficiency[slots.row]
    can_store_kwh = most_kw.charge[cells.of_slot] * stored_kwh_per_kw
    can_drain_kwh = most_kw.discharge[cells.of_slot] * drained_kwh_per_kw
    storing_cost = cost_per_kw.charge[cells.of_slot] * slots.share / stored_kwh_per_kw
    keeping_cost = -cost_per_kw.discharge[cells.of_slot] * slots.share / drained_kwh_per_kw
    if kwh_value is not None:
        above_cells_mean = kwh_value - sum_by(cells.of_slot, slots.share * kwh_value, len(cells))[cells.of_slot]
        storing_cost += above_cells_mean
        keeping_cost += above_cells_mean

    idle_kwh = stays.level_kwh[slots.stay]
    idle_change_kwh = np.where(first_of_each(slots.row), idle_kwh, np.diff(idle_kwh, prepend=0))
    ceiling_kwh = np.maximum(stays.full_kwh[slots.stay], idle_kwh)
    ends_stay = last_of_each(slots.stay)

    # An offer's name is its slot to store, that plus `count` to keep, and one more name for all shortfalls.
    count = len(slots.stay)
    book = _Book(len(view.vehicles), names=2 * count + 1)
    for slot in by_rank(slots.row):
        row = slots.row[slot]
        book.lowest_kwh[row] += idle_change_kwh[slot] - can_drain_kwh[slot]
        book.cost[row] -= keeping_cost[slot] * can_drain_kwh[slot]
        keep = _Offers.one_each(can_drain_kwh[slot], keeping_cost[slot], count + slot)
        store = _Offers.one_each(can_store_kwh[slot], storing_cost[slot], slot)
        book.merge(row, [keep, store], np.zeros(len(slot)), ceiling_kwh[slot])

        last = slot[ends_stay[slot]]
        if len(last):
            stay = slots.stay[last]
            essential_kwh = targets.essential_kwh[stay]
            wanted_kwh = targets.wanted_kwh[stay]
            due_kwh = np.maximum(essential_kwh, 0)
            unmet = _Offers.one_each(due_kwh, np.full(len(last), UNMET_COST), np.full(len(last), 2 * count))
            book.merge(slots.row[last], [unmet], essential_kwh, np.maximum(ceiling_kwh[last], essential_kwh))
            book.charge_below(slots.row[last], wanted_kwh, MISSED_COST)
    book.take_gains()

    stored_kwh = book.taken_kwh[:count]
    drained_kwh = can_drain_kwh - book.taken_kwh[count : 2 * count]
    power_kw = TwoWay(
        charge=sum_by(cells.of_slot, slots.share * stored_kwh / stored_kwh_per_kw, len(cells)),
        discharge=sum_by(cells.of_slot, slots.share * drained_kwh / drained_kwh_per_kw, len(cells)),
    )
    return Alone(power_kw, book.cost)


@dataclass(frozen=True)
class _Offers:
    """Vehicles × offers. An offer of no energy only fills up its row."""

    energy_kwh: np.ndarray
    cost_per_kwh: np.ndarray
    name: np.ndarray

    @classmethod
    def one_each(cls, energy_kwh: np.ndarray, cost_per_kwh: np.ndarray, name: np.ndarray) -> "_Offers":
        return cls(energy_kwh[:, None], cost_per_kwh[:, None], name[:, None])

    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.energy_kwh, self.cost_per_kwh, self.name

    def first_kwh(self, total_kwh: np.ndarray) -> np.ndarray:
        """How much of each offer it takes to make up each vehicle's total, from the left."""
        before_kwh = np.cumsum(self.energy_kwh, axis=1) - self.energy_kwh
        return np.clip(total_kwh[:, None] - before_kwh, 0, self.energy_kwh)


class _Book:
    """Every vehicle's F, and how much has been taken of each offer."""

    def __init__(self, vehicles: int, names: int) -> None:
        self.lowest_kwh = np.zeros(vehicles)
        self.cost = np.zeros(vehicles)  # of the lowest level
        self.taken_kwh = np.zeros(names)
        self._offers = _Offers(np.zeros((vehicles, 0)), np.zeros((vehicles, 0)), np.zeros((vehicles, 0), int))
        self._length = np.zeros(vehicles, int)  # of each list

    def merge(self, row: np.ndarray, new: list[_Offers], floor_kwh: np.ndarray, ceiling_kwh: np.ndarray) -> None:
        """Add offers to these vehicles' lists, take those below the floor, and drop those above the ceiling."""
        offers = _cheapest_first([self._read(row), *new])
        taken_kwh = offers.first_kwh(floor_kwh - self.lowest_kwh[row])
        fitting_kwh = offers.first_kwh(ceiling_kwh - self.lowest_kwh[row])
        self._take(row, offers, taken_kwh)
        self._write(row, _Offers(fitting_kwh - taken_kwh, offers.cost_per_kwh, offers.name))

    def charge_below(self, row: np.ndarray, level_kwh: np.ndarray, cost_per_kwh: float) -> None:
        """Add a cost for each kWh by which these vehicles are below a level. The offers up to it save that cost."""
        offers = self._read(row)
        lacking_kwh = np.maximum(level_kwh - self.lowest_kwh[row], 0)
        below_kwh = offers.first_kwh(lacking_kwh)
        below = _Offers(below_kwh, offers.cost_per_kwh - cost_per_kwh, offers.name)
        above = _Offers(offers.energy_kwh - below_kwh, offers.cost_per_kwh, offers.name)
        self.cost[row] += cost_per_kwh * lacking_kwh
        self._write(row, _cheapest_first([below, above]))

    def take_gains(self) -> None:
        offers = self._offers
        self._take(np.arange(len(self.cost)), offers, np.where(offers.cost_per_kwh < 0, offers.energy_kwh, 0))

    def _take(self, row: np.ndarray, offers: _Offers, taken_kwh: np.ndarray) -> None:
        self.lowest_kwh[row] += taken_kwh.sum(axis=1)
        self.cost[row] += (taken_kwh * offers.cost_per_kwh).sum(axis=1)
        is_taken = taken_kwh > 0
        np.add.at(self.taken_kwh, offers.name[is_taken], taken_kwh[is_taken])

    def _read(self, row: np.ndarray) -> _Offers:
        longest = self._length[row].max()
        return _Offers(*(values[row, :longest] for values in self._offers.arrays()))

    def _write(self, row: np.ndarray, offers: _Offers) -> None:
        """Replace these vehicles' lists, leaving out the offers that are used up."""
        is_left = offers.energy_kwh > _ROUNDING_KWH
        self._length[row] = is_left.sum(axis=1)
        lacking_columns = self._length.max() - self._offers.name.shape[1]
        if lacking_columns > 0:
            self._offers = _Offers(
                *(np.pad(values, [(0, 0), (0, lacking_columns)]) for values in self._offers.arrays())
            )
        place = np.repeat(row, self._length[row]), np.cumsum(is_left, axis=1)[is_left] - 1
        self._offers.energy_kwh[row] = 0
        for kept, values in zip(self._offers.arrays(), offers.arrays(), strict=True):
            kept[place] = values[is_left]


def _cheapest_first(parts: list[_Offers]) -> _Offers:
    """All parts in one list for each vehicle. Of equal offers, the older comes first."""
    joined = _Offers(*(np.hstack(values) for values in zip(*(part.arrays() for part in parts), strict=True)))
    order = np.argsort(joined.cost_per_kwh, axis=1, kind="stable")
    return _Offers(*(np.take_along_axis(values, order, axis=1) for values in joined.arrays()))
