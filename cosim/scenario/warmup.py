"""Which part of a fleet the results cover: all but what is over when the warm-up ends."""

import numpy as np

from cosim.clock import Clock
from fleets import Fleet


def is_reported_stay(fleet: Fleet, clock: Clock) -> np.ndarray:
    """For each stay. One that ends just as the warm-up does counts if a trip follows, which is the run's."""
    stays = fleet.stopovers
    if fleet.sessions:
        return (stays.depart_s > clock.warmup_s) | (stays.arrive_s >= clock.warmup_s)
    return stays.depart_s >= clock.warmup_s


def is_reported_vehicle(fleet: Fleet, clock: Clock) -> np.ndarray:
    """For each vehicle. Only a session is ever over."""
    return is_reported_stay(fleet, clock) if fleet.sessions else np.ones(len(fleet.vehicles), bool)


def reported_cars(fleet: Fleet, clock: Clock) -> int:
    """How many vehicles the results cover, where the sessions of one car count once."""
    return len(set(fleet.vehicles.name[is_reported_vehicle(fleet, clock)]))
