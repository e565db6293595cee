"""A chain's chances, counted from trips or sessions.

With n_jk(t) the number of vehicles that were seen to go from state j to state k as slot t of the day began, the chance
of that move is n_jk(t) / Σ_k n_jk(t). Working days and weekends are counted apart.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fleets.arrays import divide_up
from fleets.battery import LinearBattery
from fleets.fleet import Fleet, VehicleType
from fleets.patterns.markov.slots import (
    DRIVING,
    PARKED,
    PLUGGED,
    SLOT,
    STATES,
    TRANSITIONS_SHAPE,
    slot_times,
    table_index,
)
from fleets.trips import from_trips

_SLOT_S = int(SLOT.total_seconds())

# Where each state leads if it was never seen at all: a driving vehicle parks, and a standing one stays as it is.
_MOVES_OF_UNSEEN_STATES = np.eye(STATES)[[PARKED, PLUGGED, PARKED]]


@dataclass(frozen=True)
class Moves:
    """How many of `vehicles` made each move at each time: `counts` is times × states before × states after."""

    times: pd.DatetimeIndex
    counts: np.ndarray
    vehicles: int


def moves_in_trips(trips: pd.DataFrame, start: pd.Timestamp, end: pd.Timestamp) -> Moves:
    """Follow each vehicle from slot to slot. It is plugged in where `fleets.plug_in` says so."""
    times = slot_times(start, end)
    fleet = from_trips(trips, times[0], end, VehicleType(), LinearBattery())
    states = _states(fleet, slots=len(times), end_s=(end - times[0]).total_seconds())

    move_number = STATES * states[:, :-1] + states[:, 1:]  # vehicles × times: one number for each pair of states
    counts = np.zeros((len(times) - 1, STATES, STATES))
    for before, after in np.ndindex(STATES, STATES):
        counts[:, before, after] = (move_number == STATES * before + after).sum(axis=0)
    return Moves(times[1:], counts, vehicles=len(fleet.vehicles))


def moves_in_sessions(sessions: pd.DataFrame, start: pd.Timestamp, end: pd.Timestamp) -> Moves:
    """Count arrivals and departures. A log does not show driving, so whoever is not plugged in counts as parked."""
    times = slot_times(start, end)
    sessions = sessions[(sessions.arrive < end) & (sessions.depart > times[0])]
    arrival_slot = ((sessions.arrive - times[0]) // SLOT).to_numpy(int)
    departure_slot = ((sessions.depart - times[0]) // SLOT).to_numpy(int)
    departure_slot = np.maximum(departure_slot, arrival_slot + 1)  # so that even the shortest session shows

    arrivals = _count_by_slot(arrival_slot, len(times))
    departures = _count_by_slot(departure_slot, len(times))
    plugged = np.cumsum(arrivals - departures)

    # A vehicle makes one move in a slot, so those that leave cannot also be those that arrive.
    most_at_once = (plugged + departures).max(initial=0)
    named = sessions.vehicle.nunique() if "vehicle" in sessions else 0
    vehicles = int(max(named, most_at_once))

    plugged_before = plugged[:-1]
    counts = np.zeros((len(times) - 1, STATES, STATES))
    counts[:, PLUGGED, PARKED] = departures[1:]
    counts[:, PLUGGED, PLUGGED] = plugged_before - departures[1:]
    counts[:, PARKED, PLUGGED] = arrivals[1:]
    counts[:, PARKED, PARKED] = vehicles - plugged_before - arrivals[1:]
    return Moves(times[1:], counts, vehicles)


def chances_of(moves: Moves) -> np.ndarray:
    """A chain's transitions. A state never seen in a slot borrows from the other kind of day, then from all slots."""
    seen = np.zeros(TRANSITIONS_SHAPE)
    np.add.at(seen, table_index(moves.times), moves.counts)
    on_any_day = seen.sum(axis=0)
    at_any_time = seen.sum(axis=(0, 1))
    for fallback in (on_any_day, at_any_time, _MOVES_OF_UNSEEN_STATES):
        state_was_seen = seen.sum(axis=3, keepdims=True) > 0
        seen = np.where(state_was_seen, seen, fallback)
    return seen / seen.sum(axis=3, keepdims=True)


def _states(fleet: Fleet, slots: int, end_s: float) -> np.ndarray:
    """Each vehicle's state in each slot: vehicles × slots."""
    stays = fleet.stopovers
    # Arrivals round up and departures down, so that even the shortest trip shows.
    first_slot = divide_up(stays.arrive_s, _SLOT_S)
    end_slot = np.where(stays.depart_s < end_s, stays.depart_s // _SLOT_S, slots)
    standing_state = np.where(stays.power_kw > 0, PLUGGED, PARKED)
    state = np.where(end_slot > first_slot, standing_state, DRIVING)

    # DRIVING is 0, so each stay adds its state to a running sum as it begins, and takes it off as it ends.
    changes = np.zeros((len(fleet.vehicles), slots + 1), np.int8)
    np.add.at(changes, (stays.vehicle, first_slot), state)
    np.add.at(changes, (stays.vehicle, end_slot), -state)
    return changes.cumsum(axis=1, dtype=np.int8)[:, :slots]


def _count_by_slot(slot: np.ndarray, slots: int) -> np.ndarray:
    """How many events fall in each slot. Earlier ones count for the first, and later ones not at all."""
    return np.bincount(slot.clip(0, slots), minlength=slots + 1)[:slots]
