"""How much each vehicle must and may charge by the end of each of its coming stays.

Take one vehicle. Its battery holds E now and U when full, and it charges with the efficiency η. Its stay k has the
rating P(k), has h(k) hours left, and is followed by a trip of T(k). Levels count from the battery's floor.

Eager charging gives the highest level that any plan can reach, so it is followed first:

    start(1) = E
    reach(k) = min(start(k) + η · P(k) · h(k), U)
    trip(k) = min(T(k), reach(k))              what even eager charging cannot cover is lost anyway
    start(k + 1) = reach(k) − trip(k)
    driven(k) = trip(1) + ... + trip(k − 1)

To hold the level L at the end of stay k, the meter must count from now until then

    metered(k, L) = max(L − E + driven(k), 0) / η

A stay's need is that for its target, capped at reach(k) so that it can always be met. Its room is that for U.

A plan sees only a window of the run, and would put off all that is not due within it. Two more amounts prevent that.
A vehicle is *ahead* if it holds the level that it must end the run with. It is *on course* if it lacks no more of that
than it has driven since the clock last showed the time of day at which the run ends. Of a stay that outlasts the
window, both ask for at least the window's share of the need.
"""

from dataclasses import dataclass

import numpy as np

from fleets.arrays import by_rank
from fleets.fleet import Fleet
from fleets.units import SECONDS_PER_DAY, SECONDS_PER_HOUR


@dataclass(frozen=True)
class Outlook:
    """The stays that are believed to fall in a window, sorted like the fleet's, and what is believed of each.

    Times are seconds from the run's start.
    """

    stay: np.ndarray  # positions in the fleet's stopovers
    arrive_s: np.ndarray
    depart_s: np.ndarray
    trip_kwh: np.ndarray  # of the trip that follows
    target_kwh: np.ndarray  # the least level to leave with
    usable_kwh: np.ndarray  # the most
    final_kwh: np.ndarray  # the level that the vehicle is to end the run with
    # Where stays queue for plugs, their times are those at a plug, and one that gets none lasts no time.
    gets_plug: np.ndarray | None = None  # None if every stay with a rating does
    is_hurried: np.ndarray | None = None  # whether it is to be full when it ends, so as to hand on its plug

    def has_plug(self, fleet: Fleet) -> np.ndarray:
        """Whether each stay is believed to be at a plug."""
        return fleet.stopovers.power_kw[self.stay] > 0 if self.gets_plug is None else self.gets_plug


@dataclass(frozen=True)
class Needs:
    """An entry for each stay of an outlook."""

    # Metered, from now until the stay ends:
    need_kwh: np.ndarray  # the least
    essential_kwh: np.ndarray  # the part of the need that is for trips, and not for leaving full
    room_kwh: np.ndarray  # the most
    on_course_kwh: np.ndarray
    ahead_kwh: np.ndarray
    # Metered, within the stay alone:
    eager_kwh: np.ndarray  # what eager charging takes
    # In the battery:
    level_kwh: np.ndarray  # during the stay, if nothing is charged from now on; may be negative
    target_kwh: np.ndarray  # what the need leads to


@dataclass(frozen=True)
class _EagerCourse:
    """The terms of the module's recursion, for each stay."""

    start_kwh: np.ndarray
    reach_kwh: np.ndarray
    driven_kwh: np.ndarray
    driven_lately_kwh: np.ndarray  # the part of it that a vehicle on course need not have made up yet


def stay_needs(fleet: Fleet, outlook: Outlook, energy_kwh: np.ndarray, now_s: int, until_s: int, run_s: int) -> Needs:
    """The needs in a window from `now_s` to `until_s`. `energy_kwh` is what each of the fleet's vehicles holds now."""
    stays = fleet.stopovers
    vehicle = stays.vehicle[outlook.stay]
    efficiency = fleet.guarantee.efficiency[vehicle]
    held_kwh = energy_kwh[vehicle]
    begins_s = np.maximum(outlook.arrive_s, now_s)
    remaining_s = outlook.depart_s - begins_s
    gain_kwh = efficiency * stays.power_kw[outlook.stay] * remaining_s / SECONDS_PER_HOUR
    eager = _follow_eagerly(vehicle, outlook, held_kwh, gain_kwh, _last_time_of_run_end(until_s, run_s))

    def metered_kwh(level_kwh: np.ndarray) -> np.ndarray:
        return np.maximum(level_kwh - held_kwh + eager.driven_kwh, 0) / efficiency

    level_for_trips_kwh = np.minimum(outlook.target_kwh, eager.reach_kwh)
    leaves_full = stays.leave_kwh[outlook.stay] > 0
    if outlook.is_hurried is not None:
        leaves_full |= outlook.is_hurried
    target_kwh = np.where(leaves_full, eager.reach_kwh, level_for_trips_kwh)
    need_kwh = metered_kwh(target_kwh)

    share_in_window = np.minimum((until_s - begins_s) / np.maximum(remaining_s, 1), 1)  # a stay may last no time
    share_of_need_kwh = share_in_window * need_kwh
    level_on_course_kwh = np.minimum(outlook.final_kwh - eager.driven_lately_kwh, eager.reach_kwh)
    level_ahead_kwh = np.minimum(outlook.final_kwh, eager.reach_kwh)
    return Needs(
        need_kwh=need_kwh,
        essential_kwh=metered_kwh(level_for_trips_kwh),
        room_kwh=metered_kwh(outlook.usable_kwh),
        on_course_kwh=np.maximum(share_of_need_kwh, metered_kwh(level_on_course_kwh)),
        ahead_kwh=np.maximum(share_of_need_kwh, metered_kwh(level_ahead_kwh)),
        eager_kwh=(eager.reach_kwh - eager.start_kwh) / efficiency,
        level_kwh=held_kwh - eager.driven_kwh,
        target_kwh=target_kwh,
    )


def _last_time_of_run_end(until_s: int, run_s: int) -> int:
    """The last moment up to `until_s` that lies a whole number of days before the run's end."""
    return until_s - (until_s - run_s) % SECONDS_PER_DAY


def _follow_eagerly(
    vehicle: np.ndarray, outlook: Outlook, held_kwh: np.ndarray, gain_kwh: np.ndarray, lately_from_s: int
) -> _EagerCourse:
    """Take all vehicles through their stays at once. `gain_kwh` is what each stay can store at full power."""
    # These are right for each vehicle's first stay, and the loop corrects the later ones.
    start_kwh = held_kwh.copy()
    reach_kwh = np.minimum(held_kwh + gain_kwh, outlook.usable_kwh)
    driven_kwh = np.zeros(len(vehicle))
    driven_lately_kwh = np.zeros(len(vehicle))
    for stay in by_rank(vehicle)[1:]:
        previous = stay - 1
        trip_kwh = np.minimum(outlook.trip_kwh[previous], reach_kwh[previous])
        start_kwh[stay] = reach_kwh[previous] - trip_kwh
        reach_kwh[stay] = np.minimum(start_kwh[stay] + gain_kwh[stay], outlook.usable_kwh[stay])
        driven_kwh[stay] = driven_kwh[previous] + trip_kwh
        left_lately = outlook.depart_s[previous] >= lately_from_s
        driven_lately_kwh[stay] = driven_lately_kwh[previous] + np.where(left_lately, trip_kwh, 0)
    return _EagerCourse(start_kwh, reach_kwh, driven_kwh, driven_lately_kwh)
