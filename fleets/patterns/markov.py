"""Usage patterns as time-dependent Markov chains, after Wang, Jochem and Fichtner, "Optimal Charging Management of
Electric Vehicle Fleets under Uncertainty". A vehicle's state changes on the quarter of an hour.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from fleets.battery import LinearBattery
from fleets.fleet import VehicleType
from fleets.tables import FleetError, from_trips

DRIVING, PLUGGED, PARKED = range(3)  # PARKED has no plug
_SLOT = pd.Timedelta(minutes=15)
_SLOTS_PER_DAY = 96


@dataclass(frozen=True)
class MarkovChain:
    """`transitions[weekend, slot, j, k]` is (13): the chance of going from j to k as that slot of the day begins."""

    transitions: np.ndarray

    def __post_init__(self) -> None:
        chances = self.transitions
        if chances.shape != (2, _SLOTS_PER_DAY, 3, 3) or (chances < 0).any() or not np.allclose(chances.sum(axis=3), 1):
            raise FleetError("transitions must have shape (2, 96, 3, 3), and each row must be chances that sum to 1.")

    @classmethod
    def commuting(cls) -> Self:
        """Private cars on a working day: out near 07:30, home near 17:00, a few errands, and some plugs at work."""
        hour = np.arange(_SLOTS_PER_DAY) / 4

        def wave(centre: float, width: float) -> np.ndarray:
            """Sums to 1 over the day."""
            return np.exp(-0.5 * ((hour - centre) / width) ** 2) / (4 * width * np.sqrt(2 * np.pi))

        unplug = 1 - np.exp(-(0.8 * wave(7.5, 1.0) + 0.4 * wave(13.5, 3.0) + 0.3 * wave(16.5, 1.0)))
        set_off = 1 - np.exp(-(1.0 * wave(12.5, 3.0) + 2.5 * wave(17.0, 1.2) + 2.0 * wave(21.0, 1.5)))
        stop, finds_plug = 0.5, np.interp(hour, (4, 6, 10, 17), (0.9, 0.25, 0.25, 0.9))  # trips last 30 minutes
        day = np.zeros((_SLOTS_PER_DAY, 3, 3))
        day[:, DRIVING, PLUGGED], day[:, DRIVING, PARKED] = stop * finds_plug, stop * (1 - finds_plug)
        day[:, PLUGGED, DRIVING], day[:, PARKED, DRIVING] = unplug, set_off
        day += np.eye(3) * (1 - day.sum(axis=2, keepdims=True))
        return cls(np.stack([day, day]))

    @classmethod
    def fit_trips(cls, trips: pd.DataFrame, start: pd.Timestamp, end: pd.Timestamp) -> Self:
        """Count the changes of state from `start` to `end`, by `start`'s clock. A blank bus is a stop with no plug."""
        times = _slot_times(start, end)
        fleet = from_trips(trips, times[0], end, VehicleType(), LinearBattery())
        stays, slot_s = fleet.stopovers, _SLOT // pd.Timedelta(seconds=1)
        # Arrivals round up and departures down, so that even the shortest trip shows.
        first = -(-stays.arrive_s // slot_s)
        last = np.where(stays.depart_s < (end - times[0]).total_seconds(), stays.depart_s // slot_s, len(times))
        state = np.where(stays.power_kw > 0, PLUGGED, PARKED) * (last > first)
        changes = np.zeros((len(fleet.vehicles), len(times) + 1), np.int8)
        np.add.at(changes, (stays.vehicle, first), state)
        np.add.at(changes, (stays.vehicle, last), -state)
        states = changes.cumsum(axis=1, dtype=np.int8)[:, :-1]
        moves = 3 * states[:, :-1] + states[:, 1:]
        return cls._from_counts(times[1:], np.stack([(moves == move).sum(axis=0) for move in range(9)], axis=1))

    @classmethod
    def fit_sessions(cls, sessions: pd.DataFrame, start: pd.Timestamp, end: pd.Timestamp) -> tuple[Self, int]:
        """The chain, and for how many vehicles it gives the log's arrivals.

        A log does not show driving, so a vehicle that is not plugged in counts as parked.
        """
        times = _slot_times(start, end)
        sessions = sessions[(sessions.arrive < end) & (sessions.depart > times[0])]
        first = ((sessions.arrive - times[0]) // _SLOT).to_numpy(int)
        last = np.maximum(((sessions.depart - times[0]) // _SLOT).to_numpy(int), first + 1)
        arrivals, departures = (
            np.bincount(slot.clip(0, len(times)), minlength=len(times) + 1)[:-1] for slot in (first, last)
        )
        plugged = np.cumsum(arrivals - departures)
        named = sessions.vehicle.nunique() if "vehicle" in sessions else 0
        vehicles = int(max(named, (plugged + departures).max(initial=0)))
        counts = np.zeros((len(times) - 1, 3, 3))
        counts[:, PLUGGED, PARKED], counts[:, PLUGGED, PLUGGED] = departures[1:], plugged[:-1] - departures[1:]
        counts[:, PARKED, PLUGGED], counts[:, PARKED, PARKED] = arrivals[1:], vehicles - plugged[:-1] - arrivals[1:]
        return cls._from_counts(times[1:], counts), vehicles

    @classmethod
    def _from_counts(cls, times: pd.DatetimeIndex, counts: np.ndarray) -> Self:
        """A state never seen in some slot borrows from the other kind of day, then from the whole day."""
        seen = np.zeros((2, _SLOTS_PER_DAY, 3, 3))
        np.add.at(seen, _position(times), counts.reshape(-1, 3, 3))
        for fallback in (seen.sum(axis=0), seen.sum(axis=(0, 1)), np.eye(3)[[PARKED, PLUGGED, PARKED]]):
            seen = np.where(seen.sum(axis=3, keepdims=True) > 0, seen, fallback)
        return cls(seen / seen.sum(axis=3, keepdims=True))

    def sample_states(self, vehicles: int, start: pd.Timestamp, end: pd.Timestamp, seed: int) -> pd.DataFrame:
        """Each vehicle's state in each quarter of an hour: time × vehicle. 0 is driving, 1 plugged in, 2 parked."""
        times = _slot_times(start, end)
        thresholds = self.transitions[_position(times)].cumsum(axis=2)[:, :, :2]
        states = np.zeros((len(times), vehicles), np.int8)
        for slot in range(len(times)):
            lot = np.random.default_rng([seed, 7, slot]).random((vehicles, 1))  # a larger fleet keeps the first ones
            states[slot] = (
                lot >= (thresholds[slot, states[slot - 1]] if slot else self._shares(times[0]).cumsum()[:2])
            ).sum(axis=1)
        return pd.DataFrame(states, times)

    def sample_stays(self, vehicles: int, start: pd.Timestamp, end: pd.Timestamp, seed: int) -> pd.DataFrame:
        """The stays at a plug that begin after `start` and before `end`: vehicle, arrive, depart. Sorted by arrival."""
        states = self.sample_states(vehicles, start, end + pd.Timedelta(days=7), seed)  # to see them depart
        change = np.diff((states.to_numpy().T == PLUGGED).astype(np.int8), axis=1, prepend=0, append=0)
        (vehicle, first), last = np.nonzero(change == 1), np.nonzero(change == -1)[1]
        begins = states.index[0].tz_convert("UTC")
        names = np.array([f"car-{number + 1}" for number in range(vehicles)], dtype=object)
        arrive, depart = (begins + pd.to_timedelta(15 * slot, unit="min") for slot in (first, last))
        stays = pd.DataFrame({"vehicle": names[vehicle], "arrive": arrive, "depart": depart}, vehicle)
        return stays[(first > 0) & (arrive < end)].sort_values("arrive", kind="stable")

    def sample_arrivals(
        self, vehicles: int, start: pd.Timestamp, end: pd.Timestamp, scenarios: int, rng: np.random.Generator
    ) -> pd.DataFrame:
        """How many vehicles plug in at each quarter of an hour after `start`: time × scenario."""
        times = _slot_times(start, end)
        in_state = rng.multinomial(vehicles, self._shares(times[0]), scenarios)
        arrivals = np.zeros((len(times) - 1, scenarios), int)
        for slot, chances in enumerate(self.transitions[_position(times[1:])]):
            moves = rng.multinomial(in_state, chances)
            in_state, arrivals[slot] = moves.sum(axis=1), moves[:, DRIVING, PLUGGED] + moves[:, PARKED, PLUGGED]
        return pd.DataFrame(arrivals, times[1:])

    def _shares(self, time: pd.Timestamp) -> np.ndarray:
        """The chance of each state in a slot, once a week has washed out where the chain began."""
        shares = np.full(3, 1 / 3)
        for chances in self.transitions[_position(_slot_times(time - pd.Timedelta(days=7), time + _SLOT))]:
            shares = shares @ chances
        return shares / shares.sum()


def _slot_times(start: pd.Timestamp, end: pd.Timestamp) -> pd.DatetimeIndex:
    first = start.tz_convert("UTC").floor(_SLOT)
    return pd.date_range(first, end.tz_convert("UTC"), freq=_SLOT, inclusive="left").tz_convert(start.tz)


def _position(times: pd.DatetimeIndex) -> tuple[np.ndarray, np.ndarray]:
    return (times.dayofweek >= 5).astype(int), (4 * times.hour + times.minute // 15).to_numpy()
