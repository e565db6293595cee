"""The fleet as it truly is during a run: who is parked, and what each battery holds."""

from bisect import bisect_right
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import simpy

from cosim.engine.currents import Asked, given_kw
from cosim.engine.shared_chargers import SharedChargers
from fleets import Fleet
from fleets.arrays import by_rank
from fleets.outlets import Outlets
from fleets.units import SECONDS_PER_HOUR

Process = Generator[simpy.Event, None, None]


@dataclass(frozen=True)
class Present:
    """The stays that were under way at some time in one step, sorted like the fleet's."""

    stay: np.ndarray  # positions in the fleet's stopovers
    vehicle: np.ndarray
    begin_s: np.ndarray  # of its part of the step, counted from the run's start
    end_s: np.ndarray
    left: np.ndarray  # whether it ended in this step


@dataclass(frozen=True)
class Delivery:
    """What each present stay drew in one step. Energy that is given back is negative."""

    asked_kwh: np.ndarray
    offered_kwh: np.ndarray  # what the ratings let through of that
    given_kwh: np.ndarray  # what the chargers' currents come to
    metered_kwh: np.ndarray  # what the battery took of that
    before_kwh: np.ndarray  # the battery's level
    after_kwh: np.ndarray  # the same, before any trip is taken off


class FleetState:
    """Each vehicle is a SimPy process that only marks its arrivals and departures. Batteries advance step by step."""

    def __init__(
        self,
        fleet: Fleet,
        env: simpy.Environment,
        stepped_outlets: Outlets | None = None,
        shared: SharedChargers | None = None,
    ) -> None:
        self.energy_kwh = fleet.vehicles.initial_kwh.copy()  # for each vehicle, above its floor
        self.parked = np.zeros(0, int)  # the stays that were under way when the last step ended
        self._fleet = fleet
        self._stepped_outlets = stepped_outlets
        self._shared = shared
        self._arrived: list[int] = []  # the stays that have begun since then
        self._has_departed = np.zeros(len(fleet.stopovers), bool)

        # A process handles one number at a time, which is quicker with lists than with arrays.
        self._arrive_s = fleet.stopovers.arrive_s.tolist()
        self._depart_s = fleet.stopovers.depart_s.tolist()
        for own_stays in _stays_of_each_vehicle(fleet):
            env.process(self._drive(env, own_stays))

    def is_at_rest(self, now_s: int, until_s: int) -> bool:
        """Whether every vehicle at a plug is full, and none arrives before `until_s`."""
        next_arrival = bisect_right(self._arrivals_in_order_s, now_s)
        if any(arrive_s < until_s for arrive_s in self._arrivals_in_order_s[next_arrival : next_arrival + 1]):
            return False
        stays = self._fleet.stopovers
        vehicle = stays.vehicle[self.parked[stays.power_kw[self.parked] > 0]]
        return bool((self.energy_kwh[vehicle] == self._fleet.vehicles.usable_kwh[vehicle]).all())

    @cached_property
    def _arrivals_in_order_s(self) -> list[int]:
        return sorted(self._arrive_s)

    def close_step(self, since_s: int, now_s: int) -> Present:
        """The stays of the step that ends now. From here on, `parked` holds only those of them that go on."""
        stays = self._fleet.stopovers
        stay = np.sort(np.concatenate([self.parked, np.array(self._arrived, int)]))
        left = self._has_departed[stay]
        self.parked = stay[~left]
        self._arrived.clear()
        return Present(
            stay=stay,
            vehicle=stays.vehicle[stay],
            begin_s=np.maximum(stays.arrive_s[stay], since_s),
            end_s=np.minimum(stays.depart_s[stay], now_s),
            left=left,
        )

    def power_kw(self, present: Present, share_of_rating: Asked, most_kw: np.ndarray | float = np.inf) -> np.ndarray:
        """The power that each stay's charger would give it, if it has no more than `most_kw` to give."""
        offered_kw = np.minimum(self._offered_kw(present, share_of_rating), most_kw)
        return self._given_kw(present, share_of_rating, offered_kw)

    def sure_kw(self, parked: Present, share_of_rating: Callable[[Present], Asked]) -> np.ndarray:
        """What each stay can count on of a shared rating, whoever gets a plug. Infinite where that sets no bound."""
        if self._shared is None:
            return np.full(len(parked.stay), np.inf)
        return self._shared.sure_kw(parked.stay, self._offered_kw(parked, share_of_rating(parked)), self.energy_kwh)

    def charge(self, present: Present, share_of_rating: Asked) -> Delivery:
        """Charge each stay for its part of the step, and take the next trip off the batteries of those that left."""
        fleet = self._fleet
        hours = (present.end_s - present.begin_s) / SECONDS_PER_HOUR
        rating_kw = fleet.stopovers.power_kw[present.stay]
        asked_kw = share_of_rating.mean * rating_kw
        offered_kw = self._offered_kw(present, share_of_rating)
        if self._shared is not None:
            offered_kw = self._shared.within_ratings(
                present.stay, present.begin_s, present.end_s, offered_kw, self.energy_kwh
            )
        power_kw = self._given_kw(present, share_of_rating, offered_kw)
        trip_kwh = np.where(present.left, fleet.stopovers.trip_kwh[present.stay], 0)

        before_kwh = np.zeros(len(present.stay))
        after_kwh = np.zeros(len(present.stay))
        metered_kwh = np.zeros(len(present.stay))
        for turn in by_rank(present.vehicle):  # a vehicle that moves within the step has its stays one after another
            vehicle = present.vehicle[turn]
            before_kwh[turn] = self.energy_kwh[vehicle]
            charged = fleet.charge(vehicle, before_kwh[turn], power_kw[turn], hours[turn], rating_kw[turn])
            after_kwh[turn] = charged.after_kwh
            metered_kwh[turn] = charged.metered_kwh
            # A vehicle that cannot finish its trip carries on from its floor.
            after_trip_kwh = np.maximum(after_kwh[turn] - trip_kwh[turn], 0)
            self.energy_kwh[vehicle] = np.where(present.left[turn], after_trip_kwh, after_kwh[turn])
        return Delivery(
            asked_kwh=asked_kw * hours,
            offered_kwh=offered_kw * hours,
            given_kwh=power_kw * hours,
            metered_kwh=metered_kwh,
            before_kwh=before_kwh,
            after_kwh=after_kwh,
        )

    def _offered_kw(self, present: Present, share_of_rating: Asked) -> np.ndarray:
        rating_kw = self._fleet.stopovers.power_kw[present.stay]
        discharge_rating_kw = np.minimum(self._fleet.vehicles.discharge_kw[present.vehicle], rating_kw)
        return np.clip(share_of_rating.mean * rating_kw, -discharge_rating_kw, rating_kw)

    def _given_kw(self, present: Present, share_of_rating: Asked, offered_kw: np.ndarray) -> np.ndarray:
        if self._stepped_outlets is None:
            return offered_kw
        return given_kw(self._fleet, self._stepped_outlets, present.stay, share_of_rating, offered_kw)

    def _drive(self, env: simpy.Environment, own_stays: range) -> Process:
        for stay in own_stays:
            yield env.timeout(self._arrive_s[stay] - env.now)  # the trip
            self._arrived.append(stay)
            yield env.timeout(self._depart_s[stay] - self._arrive_s[stay])  # the stopover
            self._has_departed[stay] = True


def _stays_of_each_vehicle(fleet: Fleet) -> Iterator[range]:
    """Positions in the fleet's stopovers, which are sorted by vehicle."""
    first = 0
    for number_of_stays in np.bincount(fleet.stopovers.vehicle).tolist():
        yield range(first, first + number_of_stays)
        first += number_of_stays
