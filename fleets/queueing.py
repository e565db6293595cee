"""Who holds a plug, and when. The site's plugs are a SimPy resource, and so are those of each listed charger.

A stay needs one of each. Whenever both are free, they go to the stay that has waited longest; stays that begin in the
same second are served in the fleet's order. A stay that has no rating, or lasts no time, asks for none.

Times are whole seconds. The events of one second take turns, which are fractions of it:

1. Those who depart leave the queue.
2. Plugs are freed and handed on: first the chargers', so that whoever waited there has a place in the site's queue.
3. Those who arrive take a plug, or join the queue.
4. Those whose patience ends give up.
"""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import simpy
from simpy.resources.resource import Request

from fleets.outlets import NO_CHARGER

NEVER = 2**62  # a time that has not come

_LEAVE_QUEUE, _FREE_CHARGER, _FREE_SITE, _ARRIVE, _GIVE_UP, _SECOND_IS_OVER = (turn / 8 for turn in range(6))

_Process = Generator[simpy.Event, object, None]


@dataclass(frozen=True)
class Demand:
    """The plugs that there are, and the stays that may ask for one. Arrays have an entry for each stay."""

    site_plugs: float  # infinite for no limit
    charger_plugs: np.ndarray  # for each charger instead; likewise
    patience_s: int  # NEVER for drivers who wait until they depart
    charger: np.ndarray  # NO_CHARGER unless its plugs are limited
    arrive_s: np.ndarray
    depart_s: np.ndarray  # a session's may lie beyond the run
    has_rating: np.ndarray

    @property
    def asks(self) -> np.ndarray:
        """Whether each stay asks for a plug, unless its driver chooses not to."""
        return self.has_rating & (self.depart_s > self.arrive_s)


@dataclass(frozen=True)
class PlugTimes:
    """An entry for each stay. A queue fills them in as it runs."""

    plug_in_s: np.ndarray  # NEVER while it has had no plug
    unplug_s: np.ndarray  # its departure, unless it has been found to be full sooner
    waits_until_s: np.ndarray  # its arrival if it has not had to wait, and NEVER while it does
    turned_away: np.ndarray  # whether it has asked for a plug, and left the queue with none

    @classmethod
    def before_any(cls, demand: Demand) -> "PlugTimes":
        stays = len(demand.arrive_s)
        return cls(np.full(stays, NEVER), demand.depart_s.copy(), demand.arrive_s.copy(), np.zeros(stays, bool))


class Drivers(Protocol):
    """The choices that depend on what a battery holds."""

    def wants_plug(self, stay: int) -> bool:
        """Asked at its arrival."""

    def full_at_s(self, stay: int, plug_in_s: int) -> int:
        """When a stay that takes a plug now is to give it up as full. NEVER if that is not known yet."""


class _AlwaysPlugIn:
    def wants_plug(self, stay: int) -> bool:
        return True

    def full_at_s(self, stay: int, plug_in_s: int) -> int:
        return NEVER


def plug_times_of(demand: Demand) -> PlugTimes:
    """The times if every driver asks for a plug, and keeps it until departure."""
    queue = PlugQueue(demand)
    queue.run_through(NEVER, _AlwaysPlugIn())
    return queue.times


@dataclass(slots=True)
class _Claim:
    """A stay's requests. Each is None until it is made, and where plugs are not limited."""

    stay: int
    turn: int  # its place in the order of arrival
    at_charger: Request | None = None
    at_site: Request | None = None


class PlugQueue:
    """The resources and the stays that ask for them. It has a clock of its own, which its caller moves on.

    One process brings the arrivals. All that follows is a callback, which is quicker than a process for each stay.
    """

    def __init__(self, demand: Demand) -> None:
        self.times = PlugTimes.before_any(demand)
        self._env = simpy.Environment()
        self._drivers: Drivers = _AlwaysPlugIn()
        self._patience_s = demand.patience_s
        self._waiting: dict[int, _Claim] = {}  # by stay
        self._holding: dict[int, _Claim] = {}

        limited = np.unique(demand.charger[demand.charger != NO_CHARGER]).tolist()
        self._chargers = {charger: _resource(self._env, demand.charger_plugs[charger]) for charger in limited}
        # A stay that has waited at its charger joins the site's queue late, and must be sorted into its place.
        self._site = _resource(self._env, demand.site_plugs, simpy.PriorityResource if limited else simpy.Resource)

        # A process handles one number at a time, which is quicker with lists than with arrays.
        self._charger = demand.charger.tolist()
        self._arrive_s = demand.arrive_s.tolist()
        self._depart_s = demand.depart_s.tolist()
        asking = np.flatnonzero(demand.asks)
        self._env.process(self._arrivals(asking[np.argsort(demand.arrive_s[asking], kind="stable")].tolist()))

    def run_through(self, second: int, drivers: Drivers) -> None:
        """Let all happen that is due up to and in a second. With NEVER, go on until the last stay has ended."""
        self._drivers = drivers
        self._env.run(until=None if second == NEVER else second + _SECOND_IS_OVER)

    def unplug_at(self, stay: int, second: int) -> None:
        """Have a stay that holds a plug give it up in a second to come, unless it departs before."""
        if second < self._depart_s[stay]:
            self.times.unplug_s[stay] = second
            self._at(second + _FREE_CHARGER, self._unplug, stay)

    def _arrivals(self, in_turn: list[int]) -> _Process:
        for turn, stay in enumerate(in_turn):
            arrive_s = self._arrive_s[stay]
            if arrive_s + _ARRIVE > self._env.now:
                yield self._env.timeout(arrive_s + _ARRIVE - self._env.now)
            if not self._drivers.wants_plug(stay):
                continue
            self._waiting[stay] = _Claim(stay, turn)
            self._ask(self._waiting[stay])
            if stay in self._waiting:
                self.times.waits_until_s[stay] = NEVER
                last_moment_s = min(self._depart_s[stay] + _LEAVE_QUEUE, arrive_s + self._patience_s + _GIVE_UP)
                self._at(last_moment_s, self._give_up, stay)

    def _ask(self, claim: _Claim) -> None:
        """Request the next plug that a stay lacks, and plug in if it then has all."""
        if claim.stay not in self._waiting:
            return  # it gave up in the moment in which its request was granted
        charger = self._chargers.get(self._charger[claim.stay])
        if charger is not None and claim.at_charger is None:
            request = claim.at_charger = charger.request()
        elif isinstance(self._site, simpy.PriorityResource) and claim.at_site is None:
            request = claim.at_site = self._site.request(priority=claim.turn)
        elif self._site is not None and claim.at_site is None:
            request = claim.at_site = self._site.request()
        else:
            self._plug_in(claim.stay)
            return
        if request.triggered:
            self._ask(claim)
        else:
            request.callbacks.append(lambda _: self._ask(claim))

    def _plug_in(self, stay: int) -> None:
        now_s = int(self._env.now)
        self._holding[stay] = self._waiting.pop(stay)
        self.times.waits_until_s[stay] = now_s
        self.times.plug_in_s[stay] = now_s
        unplug_s = min(self._drivers.full_at_s(stay, now_s), self._depart_s[stay])
        self.times.unplug_s[stay] = unplug_s
        self._at(unplug_s + _FREE_CHARGER, self._unplug, stay)

    def _give_up(self, stay: int) -> None:
        if claim := self._waiting.pop(stay, None):  # unless it has got a plug
            self.times.waits_until_s[stay] = int(self._env.now)
            self.times.turned_away[stay] = True
            _give_back(claim.at_site)
            _give_back(claim.at_charger)

    def _unplug(self, stay: int) -> None:
        if claim := self._holding.pop(stay, None):  # unless it was full before
            _give_back(claim.at_charger)
            if self._chargers:
                self._env.timeout(_FREE_SITE - _FREE_CHARGER).callbacks.append(lambda _: _give_back(claim.at_site))
            else:
                _give_back(claim.at_site)

    def _at(self, moment_s: float, action: Callable[[int], None], stay: int) -> None:
        self._env.timeout(moment_s - self._env.now).callbacks.append(lambda _: action(stay))


def _resource(
    env: simpy.Environment, plugs: float, kind: type[simpy.Resource] = simpy.Resource
) -> simpy.Resource | None:
    """None where plugs are not limited."""
    if math.isinf(plugs):
        return None
    resource = kind(env, max(int(plugs), 1))
    if plugs == 0:
        resource.request()  # SimPy takes no capacity of 0, so the one plug is taken for good
    return resource


def _give_back(request: Request | None) -> None:
    """Free its plug, or withdraw it from the queue."""
    if request is None:
        return
    if request.triggered:
        request.resource.release(request)
    else:
        request.cancel()
