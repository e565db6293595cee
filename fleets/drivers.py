"""What drivers choose: whether the controller manages their vehicle, and which departure they declare.

A later arrival never changes an earlier choice.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from fleets.fleet import Fleet
from fleets.streams import Stream, random_stream
from fleets.units import SECONDS_PER_HOUR


def with_managed_share(fleet: Fleet, share: float) -> Fleet:
    """Manage this share of the cars, spread evenly through the fleet. The sessions of one car go together."""
    cars_before, _ = pd.factorize(fleet.vehicles.name)
    managed = _managed_among(cars_before + 1, share) > _managed_among(cars_before, share)
    return replace(fleet, vehicles=replace(fleet.vehicles, managed=managed))


def with_early_departures(fleet: Fleet, share: float, mean_hours: float, end_s: int, seed: int) -> Fleet:
    """Let this share of the departures before `end_s` come earlier than declared, by 0 to twice `mean_hours`.

    The true stays do not change: those drivers declare a later time.
    """
    stays = fleet.stopovers
    draws = random_stream(seed, Stream.EARLY_DEPARTURES).random((len(stays), 2))
    whether_draw, how_much_draw = draws[_turn_of_arrival(stays.arrive_s)].T

    leaves_early = (whether_draw < share) & (stays.depart_s < end_s)
    most_s = 2 * SECONDS_PER_HOUR * mean_hours
    early_s = np.round(most_s * how_much_draw).astype(int)
    declared_depart_s = stays.declared_depart_s + np.where(leaves_early, early_s, 0)
    return replace(fleet, stopovers=replace(stays, declared_depart_s=declared_depart_s))


def _managed_among(cars: np.ndarray, share: float) -> np.ndarray:
    """How many of the first so many cars are managed: their share, with a half rounded up."""
    return np.floor(cars * share + 0.5)


def _turn_of_arrival(arrive_s: np.ndarray) -> np.ndarray:
    """Each stay's place in the order of arrival: for [30, 10, 20] it is [2, 0, 1]."""
    return np.argsort(np.argsort(arrive_s, kind="stable"))
