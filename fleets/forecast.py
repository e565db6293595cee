"""A forecast of a fleet's trips: the truth, with seeded errors of a chosen size.

Each trip draws two standard normal numbers, z₁ and z₂. It is expected to

    leave at    its declared departure + time_error · z₁
    take        its true energy · max(1 + energy_error · z₂, 0)

and to last as long as it truly does, so its arrival moves with its departure. No stay ends before it begins, and no
time lies beyond the run.
"""

from dataclasses import replace

import numpy as np

from fleets.arrays import by_rank
from fleets.fleet import Fleet
from fleets.streams import Stream, random_stream
from fleets.units import SECONDS_PER_MINUTE


def predict_trips(fleet: Fleet, time_error_minutes: float, energy_error: float, seed: int, run_s: int) -> Fleet:
    """The same vehicles and stays, with the times and the trips' energies that are expected.

    Both errors are standard deviations, and `energy_error` is a share of a trip's energy.
    """
    stays = fleet.stopovers
    arrive_s = stays.arrive_s.copy()
    depart_s = stays.depart_s.copy()
    trip_kwh = stays.trip_kwh.copy()
    for rank, stay in enumerate(by_rank(stays.vehicle)):
        if rank > 0:
            previous = stay - 1
            delay_s = depart_s[previous] - stays.depart_s[previous]
            arrive_s[stay] = np.minimum(arrive_s[stay] + delay_s, run_s)

        # Every vehicle draws, whether it has such a stay or not, so that one's trips never change another's errors.
        noise = random_stream(seed, Stream.TRIP_FORECAST, rank).standard_normal((len(fleet.vehicles), 2))
        time_noise, energy_noise = noise[stays.vehicle[stay]].T

        error_s = np.round(SECONDS_PER_MINUTE * time_error_minutes * time_noise).astype(int)
        expected_s = np.clip(stays.declared_depart_s[stay] + error_s, arrive_s[stay], run_s)
        leaves_within_run = stays.depart_s[stay] < run_s
        depart_s[stay] = np.where(leaves_within_run, expected_s, run_s)
        trip_kwh[stay] *= np.maximum(1 + energy_error * energy_noise, 0)
    return replace(fleet, stopovers=replace(stays, arrive_s=arrive_s, depart_s=depart_s, trip_kwh=trip_kwh))
