"""A fleet of several types of vehicle, each with its own pattern of trips."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fleets.patterns.commuters import commuter_trips
from fleets.patterns.delivery import delivery_trips
from fleets.patterns.taxis import taxi_trips
from fleets.streams import derived_seed


@dataclass(frozen=True)
class DrivingType:
    """How one type of vehicle drives, and how common it is."""

    name: str  # its vehicles are called NAME-1, NAME-2 and so on; if it is empty, they keep their pattern's names
    pattern: str  # "commuters", "taxis" or "delivery"
    share: float = 1.0  # a weight: the shares need not sum to 1
    weekends: bool = True  # whether commuters drive then
    plug_at: str = "both"  # where commuters plug in: or "home", "work"


@dataclass(frozen=True)
class Places:
    """A bus for each vehicle's home, and for its work: an office, a taxi rank or a depot. None with no grid."""

    homes: np.ndarray | None = None
    workplaces: np.ndarray | None = None
    one_depot: bool = True  # all vans of a type share the workplace of the first

    def of(self, chosen: np.ndarray) -> "Places":
        """The places of the vehicles that a mask marks."""
        if self.homes is None or self.workplaces is None:
            return self
        return replace(self, homes=self.homes[chosen], workplaces=self.workplaces[chosen])

    @property
    def depots(self) -> np.ndarray | None:
        if self.workplaces is None or not self.one_depot:
            return self.workplaces
        return np.repeat(self.workplaces[:1], len(self.workplaces))


def mixed_trips(
    types: Sequence[DrivingType], count: int, start: pd.Timestamp, end: pd.Timestamp, seed: int, places: Places
) -> list[pd.DataFrame]:
    """A table of trips for each type, for `count` vehicles in all."""
    type_of_vehicle = deal_types([driving.share for driving in types], count)
    tables = []
    for number, driving in enumerate(types):
        own = type_of_vehicle == number
        trips = _pattern_trips(driving, int(own.sum()), start, end, derived_seed(seed, number), places.of(own))
        if driving.name:
            trips["vehicle"] = [_renamed(vehicle, driving.name) for vehicle in trips.vehicle]
        tables.append(trips)
    return tables


def deal_types(shares: Sequence[float], count: int) -> np.ndarray:
    """Each vehicle's type, as a position in `shares`. Shares of 2 and 1 give 0, 1, 0, 0, 1, 0 and so on.

    Types take turns, so that a larger fleet keeps the vehicles of a smaller one. A type's k-th vehicle, counted from
    0, is due at (k + ½) / share. The earliest go first, and at a tie the earlier type does.
    """
    type_number = np.repeat(np.arange(len(shares)), count)
    due = np.concatenate([(np.arange(count) + 0.5) / share for share in shares])
    earliest = np.argsort(due, kind="stable")[:count]
    return type_number[earliest]


def _pattern_trips(
    driving: DrivingType, count: int, start: pd.Timestamp, end: pd.Timestamp, seed: int, places: Places
) -> pd.DataFrame:
    if driving.pattern == "commuters":
        return commuter_trips(
            count, start, end, seed, places.homes, places.workplaces, driving.weekends, driving.plug_at
        )
    if driving.pattern == "taxis":
        return taxi_trips(count, start, end, seed, places.homes, ranks=places.workplaces)
    return delivery_trips(count, start, end, seed, places.depots)


def _renamed(vehicle: str, type_name: str) -> str:
    """For a type called "night", "taxi-7" becomes "night-7"."""
    _, _, number = vehicle.rpartition("-")
    return f"{type_name}-{number}"
