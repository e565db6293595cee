"""Chargers whose plugs share one rating.

A charger that is asked for more than its rating at some instant of a step shares it out evenly, and what one vehicle
does not take goes to the others. Each stay keeps one power for its part of the step. If the rating cannot give every
vehicle its minimum current, those that came first charge.
"""

from dataclasses import dataclass

import numpy as np

from cosim.scenario.scenario import Scenario
from fleets.arrays import cumulative_by, sum_by
from fleets.currents import Ladder
from fleets.filling import is_full
from fleets.outlets import NO_CHARGER
from fleets.spans import Spells
from fleets.units import SECONDS_PER_HOUR

_ROUNDING_KW = 1e-4  # a plan that sits at the rating may pass it by its solver's rounding
_NO_KW = 1e-9


@dataclass(frozen=True)
class _Meetings:
    """The sets of stays that are at one charger together, as pairs of a set and one of its members."""

    meeting: np.ndarray
    member: np.ndarray
    rating_kw: np.ndarray  # for each set


class SharedChargers:
    """The shared ratings of a scenario that has some."""

    def __init__(self, scenario: Scenario) -> None:
        assert scenario.wiring is not None
        self._fleet = scenario.fleet
        self._outlets = scenario.wiring.outlets
        self._rating_kw = scenario.wiring.chargers.power_kw
        self._plugs = scenario.wiring.chargers.plugs
        self._standby_kw = scenario.settings.chargers.standby_kw

    def within_ratings(
        self, stay: np.ndarray, begin_s: np.ndarray, end_s: np.ndarray, asked_kw: np.ndarray, energy_kwh: np.ndarray
    ) -> np.ndarray:
        """The power that each of a step's stays is left with. `energy_kwh` is the level of each vehicle."""
        overloading = self._at_overloaded_chargers(stay, begin_s, end_s, asked_kw)
        if not len(overloading):
            return asked_kw
        offered_kw = asked_kw.copy()
        for sign in (1, -1):
            own = overloading[sign * asked_kw[overloading] > 0]
            if len(own):
                offered_kw[own] = sign * self._shares_kw(stay[own], begin_s[own], end_s[own], asked_kw[own], energy_kwh)
        return offered_kw

    def sure_kw(self, stay: np.ndarray, asked_kw: np.ndarray, energy_kwh: np.ndarray) -> np.ndarray:
        """An even share for each stay whose charger would be overloaded if all these had a plug. Otherwise infinite."""
        vehicle = self._fleet.stopovers.vehicle[stay]
        takes_power = (asked_kw > 0) & ~is_full(self._fleet, vehicle, energy_kwh[vehicle])
        asks = np.flatnonzero(takes_power & (self._outlets.charger[stay] != NO_CHARGER))
        charger = self._outlets.charger[stay[asks]]
        rating_kw = self._rating_kw[charger]
        rivals = np.minimum(np.bincount(charger)[charger], np.maximum(self._plugs[charger], 1))
        is_overloaded = sum_by(charger, asked_kw[asks], len(self._rating_kw))[charger] > rating_kw + _ROUNDING_KW
        sure_kw = np.full(len(stay), np.inf)
        sure_kw[asks[is_overloaded]] = (rating_kw / rivals)[is_overloaded]
        return sure_kw

    def _at_overloaded_chargers(
        self, stay: np.ndarray, begin_s: np.ndarray, end_s: np.ndarray, asked_kw: np.ndarray
    ) -> np.ndarray:
        """Positions among the stays."""
        charger = self._outlets.charger[stay]
        asks = np.flatnonzero((charger != NO_CHARGER) & (asked_kw != 0) & (end_s > begin_s))
        sum_kw = sum_by(charger[asks], np.abs(asked_kw[asks]), len(self._rating_kw))
        asks = asks[(sum_kw > self._rating_kw + _ROUNDING_KW)[charger[asks]]]
        if not len(asks):
            return asks
        spells = Spells(charger[asks], begin_s[asks], end_s[asks])
        is_overloaded = np.abs(spells.total(asked_kw[asks])) > self._rating_kw[spells.group] + _ROUNDING_KW
        return asks[np.isin(charger[asks], spells.group[is_overloaded])]

    def _shares_kw(
        self, stay: np.ndarray, begin_s: np.ndarray, end_s: np.ndarray, asked_kw: np.ndarray, energy_kwh: np.ndarray
    ) -> np.ndarray:
        """For stays that all charge or all discharge, as positive numbers."""
        spells = Spells(self._outlets.charger[stay], begin_s, end_s)
        meetings = _Meetings(*spells.members(np.arange(len(spells))), rating_kw=self._rating_kw[spells.group])
        usable_kw = self._usable_kw(stay, (end_s - begin_s) / SECONDS_PER_HOUR, asked_kw, energy_kwh)
        min_kw = self._outlets.min_kw[stay]
        least_kw = np.where(usable_kw >= min_kw - _NO_KW, min_kw, 0)
        is_served = (usable_kw > 0) & _fit_in_turn(meetings, least_kw, self._fleet.stopovers.arrive_s[stay])
        least_kw = np.where(is_served, least_kw, 0)
        return _raised_evenly(meetings, least_kw, most_kw=np.where(is_served, usable_kw, 0))

    def _usable_kw(
        self, stay: np.ndarray, hours: np.ndarray, asked_kw: np.ndarray, energy_kwh: np.ndarray
    ) -> np.ndarray:
        """The lowest of its charger's powers that moves as much into or out of each battery as `asked_kw` would."""
        vehicle = self._fleet.stopovers.vehicle[stay]
        taken_kw = np.abs(self._fleet.charge(vehicle, energy_kwh[vehicle], asked_kw, hours).metered_kwh) / hours
        ladder = Ladder(self._outlets.min_kw[stay], self._outlets.step_kw[stay], top_kw=np.abs(asked_kw))
        return ladder.ceil(np.where(taken_kw > 0, taken_kw + self._standby_kw + _ROUNDING_KW, 0))


def shared_chargers(scenario: Scenario) -> SharedChargers | None:
    """None if no charger shares its rating."""
    fused = scenario.fused_stays
    return SharedChargers(scenario) if fused and fused.fuses.is_charger.any() else None


def _fit_in_turn(meetings: _Meetings, least_kw: np.ndarray, arrive_s: np.ndarray) -> np.ndarray:
    """Whether each stay's least power fits beside that of all who came before it."""
    order = np.lexsort((meetings.member, arrive_s[meetings.member], meetings.meeting))
    meeting = meetings.meeting[order]
    member = meetings.member[order]
    is_too_much = cumulative_by(meeting, least_kw[member]) > meetings.rating_kw[meeting] + _NO_KW
    return ~np.isin(np.arange(len(least_kw)), member[is_too_much])


def _raised_evenly(meetings: _Meetings, least_kw: np.ndarray, most_kw: np.ndarray) -> np.ndarray:
    """Raise all powers by equal amounts, each until it has its most or one of its meetings has the whole rating."""
    power_kw = least_kw.copy()
    sets = len(meetings.rating_kw)
    is_rising = most_kw > power_kw + _NO_KW
    while is_rising.any():
        left_kw = meetings.rating_kw - sum_by(meetings.meeting, power_kw[meetings.member], sets)
        rising = sum_by(meetings.meeting, is_rising[meetings.member], sets)
        rise_kw = np.where(is_rising, most_kw - power_kw, 0)
        np.minimum.at(rise_kw, meetings.member, (np.maximum(left_kw, 0) / np.maximum(rising, 1))[meetings.meeting])
        power_kw += rise_kw
        is_rising = rise_kw > _NO_KW
    return power_kw
