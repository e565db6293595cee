"""A vehicle's use as a Markov chain whose chances depend on the time.

In each slot t, a quarter of an hour, a vehicle has a state X(t): driving, plugged in, or parked with no plug. Vehicles
are independent, and each moves by the same chances

    p_jk(t) = P(X(t) = k | X(t − 1) = j),

which depend on the slot of the day and on whether it is a weekend. This is (13) of Wang, Jochem and Fichtner, "Optimal
Charging Management of Electric Vehicle Fleets under Uncertainty".

Single vehicles are sampled with one uniform draw in each slot. Where only their numbers matter, all those in one state
are moved together by a multinomial draw.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from fleets.patterns.draws import numbered_names
from fleets.patterns.markov.commuting import commuting_day
from fleets.patterns.markov.fitting import chances_of, moves_in_sessions, moves_in_trips
from fleets.patterns.markov.slots import (
    DRIVING,
    KINDS_OF_DAY,
    PARKED,
    PLUGGED,
    SLOT,
    SLOT_MINUTES,
    STATES,
    TRANSITIONS_SHAPE,
    slot_start,
    slot_times,
    table_index,
)
from fleets.streams import Stream, random_stream
from fleets.tables import FleetError

_WARM_UP = pd.Timedelta(weeks=1)  # washes out where the chain began
_FOLLOW_UP = pd.Timedelta(weeks=1)  # stays are followed this far beyond the end, to see them depart


@dataclass(frozen=True)
class MarkovChain:
    """When vehicles drive, plug in and park, as chances for each quarter of an hour.

    The states are 0 for driving, 1 for plugged in and 2 for parked with no plug. All times are pandas stamps with a
    zone, and the time of day goes by the clock of `start`.

    Parameters
    ----------
    transitions
        Of shape (2, 96, 3, 3). ``transitions[weekend, slot, j, k]`` is the chance of going from state j to state k as
        that quarter of an hour begins, on a working day (0) or a weekend (1).

    Raises
    ------
    ValueError
        If the shape is wrong, or the chances from some state are negative or do not sum to 1.
    """

    transitions: np.ndarray

    def __post_init__(self) -> None:
        chances = self.transitions
        if chances.shape != TRANSITIONS_SHAPE or (chances < 0).any() or not np.allclose(chances.sum(axis=3), 1):
            raise FleetError(
                f"transitions must have shape {TRANSITIONS_SHAPE}, and each row must be chances that sum to 1."
            )

    @classmethod
    def commuting(cls) -> Self:
        """The built-in chain: private cars, for which every day is a working day.

        Returns
        -------
        MarkovChain
            Out near 07:30, home near 17:00, a few errands, and some plugs at work.
        """
        return cls(np.stack([commuting_day()] * KINDS_OF_DAY))

    @classmethod
    def fit_trips(cls, trips: pd.DataFrame, start: pd.Timestamp, end: pd.Timestamp) -> Self:
        """Count a chain from a table of trips.

        Parameters
        ----------
        trips
            The columns vehicle, depart, arrive and energy_kwh. With from_bus and to_bus, a blank bus is a stop with
            no plug; without them, every stop has one.
        start, end
            The span in which changes of state are counted.

        Returns
        -------
        MarkovChain
            A state never seen in some slot borrows its chances from the other kind of day, then from the whole day.

        Raises
        ------
        ValueError
            If a vehicle could not have driven its trips, as when they overlap.
        """
        return cls(chances_of(moves_in_trips(trips, start, end)))

    @classmethod
    def fit_sessions(cls, sessions: pd.DataFrame, start: pd.Timestamp, end: pd.Timestamp) -> tuple[Self, int]:
        """Count a chain from a log of charging sessions.

        Parameters
        ----------
        sessions
            The columns arrive and depart, and optionally vehicle.
        start, end
            The span in which changes of state are counted.

        Returns
        -------
        chain : MarkovChain
            A log does not show driving, so a vehicle that is not plugged in counts as parked.
        vehicles : int
            For how many vehicles the chain gives the log's arrivals: as many as the log names, or as it needs at once.
        """
        moves = moves_in_sessions(sessions, start, end)
        return cls(chances_of(moves)), moves.vehicles

    def sample_states(self, vehicles: int, start: pd.Timestamp, end: pd.Timestamp, seed: int) -> pd.DataFrame:
        """Draw each vehicle's state in each quarter of an hour.

        Parameters
        ----------
        vehicles
            How many. A larger fleet keeps the vehicles of a smaller one.
        start, end
            The span to cover.
        seed
            Fixes the draws.

        Returns
        -------
        pandas.DataFrame
            Time × vehicle. 0 is driving, 1 plugged in and 2 parked.
        """
        times = slot_times(start, end)
        first_thresholds = _thresholds(self._shares_at(start))
        later_thresholds = _thresholds(self.transitions[table_index(times)])  # slots × states before × 2
        states = np.zeros((len(times), vehicles), np.int8)
        for slot in range(len(times)):
            thresholds = first_thresholds if slot == 0 else later_thresholds[slot, states[slot - 1]]
            # Each slot has a stream of its own, so that a larger fleet keeps the first vehicles.
            draw = random_stream(seed, Stream.MARKOV_STATES, slot).random((vehicles, 1))
            states[slot] = (draw >= thresholds).sum(axis=1)
        return pd.DataFrame(states, index=times)

    def sample_stays(self, vehicles: int, start: pd.Timestamp, end: pd.Timestamp, seed: int) -> pd.DataFrame:
        """Draw the stays at a plug that begin after `start` and before `end`.

        Parameters
        ----------
        vehicles, start, end, seed
            As for `sample_states`.

        Returns
        -------
        pandas.DataFrame
            The columns vehicle, arrive and depart, in UTC and sorted by arrival. The index is the vehicle's number,
            from 0.
        """
        states = self.sample_states(vehicles, start, end + _FOLLOW_UP, seed)
        is_plugged = states.to_numpy().T == PLUGGED  # vehicles × slots
        change = np.diff(is_plugged.astype(np.int8), axis=1, prepend=0, append=0)
        vehicle, first_slot = np.nonzero(change == 1)
        _, end_slot = np.nonzero(change == -1)  # in the same order, as each stay has one beginning and one end

        origin = states.index[0].tz_convert("UTC")
        arrive = origin + pd.to_timedelta(SLOT_MINUTES * first_slot, unit="min")
        depart = origin + pd.to_timedelta(SLOT_MINUTES * end_slot, unit="min")
        names = numbered_names("car", vehicles)
        stays = pd.DataFrame({"vehicle": names[vehicle], "arrive": arrive, "depart": depart}, index=vehicle)
        begins_in_span = (first_slot > 0) & (arrive < end)
        return stays[begins_in_span].sort_values("arrive", kind="stable")

    def sample_arrivals(
        self, vehicles: int, start: pd.Timestamp, end: pd.Timestamp, scenarios: int, rng: np.random.Generator
    ) -> pd.DataFrame:
        """Draw how many vehicles plug in at each quarter of an hour after `start` and before `end`.

        Parameters
        ----------
        vehicles
            The size of the fleet.
        start, end
            The span to cover.
        scenarios
            The number of independent draws.
        rng
            The source of chance.

        Returns
        -------
        pandas.DataFrame
            Counts, time × scenario.
        """
        times = slot_times(start, end)
        later_times = times[1:]
        in_state = rng.multinomial(vehicles, self._shares_at(start), scenarios)  # scenarios × states
        arrivals = np.zeros((len(later_times), scenarios), int)
        for slot, chances in enumerate(self.transitions[table_index(later_times)]):
            moves = rng.multinomial(in_state, chances)  # scenarios × states before × states after
            arrivals[slot] = moves[:, DRIVING, PLUGGED] + moves[:, PARKED, PLUGGED]
            in_state = moves.sum(axis=1)
        return pd.DataFrame(arrivals, index=later_times)

    def _shares_at(self, time: pd.Timestamp) -> np.ndarray:
        """The chance of each state in the slot that holds `time`, for a vehicle of which nothing is known."""
        begins = slot_start(time)
        warm_up_times = slot_times(begins - _WARM_UP, begins + SLOT)
        shares = np.full(STATES, 1 / STATES)
        for chances in self.transitions[table_index(warm_up_times)]:
            shares = shares @ chances
        return shares / shares.sum()


def _thresholds(chances: np.ndarray) -> np.ndarray:
    """The two points that divide the range 0 to 1 among the states on the last axis.

    A uniform draw's state is the number of these that it reaches.
    """
    return chances.cumsum(axis=-1)[..., :-1]
