"""How each vehicle's trips follow one another. The tables have vehicle, depart and arrive, in any order of rows."""

from heapq import heappop, heappush

import numpy as np
import pandas as pd


def overlapped(trips: pd.DataFrame) -> np.ndarray:
    """For each trip, whether it is among the fewest that must go for no vehicle to be on two trips at once.

    Of trips that overlap, the one that ends first stays. So a trip whose end is mistyped goes, and not all that follow.
    """
    ordered = _by_vehicle_and_time(trips)
    busy_until = ordered.groupby("vehicle").arrive.cummax().groupby(ordered.vehicle).shift()
    knot = (~(ordered.depart < busy_until)).cumsum()  # trips that overlap, directly or through others, share a number
    tangled = ordered.assign(knot=knot)[knot.duplicated(keep=False)].sort_values(["knot", "arrive", "depart"])

    must_go = np.zeros(len(trips), bool)
    last_kept = None
    for trip in tangled.itertuples():
        if last_kept is not None and trip.knot == last_kept.knot and trip.depart < last_kept.arrive:
            must_go[trip.Index] = True
        else:
            last_kept = trip
    return must_go


def dealt_to_vehicles(trips: pd.DataFrame, turnaround: pd.Timedelta) -> np.ndarray:
    """For trips with no vehicle: the number of each one's, from 1, in the smallest fleet that can drive them all.

    A vehicle stands for at least `turnaround` between trips, and the one that has waited longest goes next.
    """
    depart_ns = trips.depart.astype("int64").to_numpy()
    ready_ns = (trips.arrive + turnaround).astype("int64").to_numpy()
    numbers = np.zeros(len(trips), int)
    waiting: list[tuple[int, int]] = []  # a heap of when each vehicle is ready, and its number
    for trip in np.lexsort((ready_ns, depart_ns)):
        one_is_ready = bool(waiting) and waiting[0][0] <= depart_ns[trip]
        numbers[trip] = heappop(waiting)[1] if one_is_ready else len(waiting) + 1
        heappush(waiting, (ready_ns[trip], numbers[trip]))
    return numbers


def previous_bus(trips: pd.DataFrame) -> pd.Series:
    """For each trip, the `to_bus` of its vehicle's trip before it."""
    ordered = _by_vehicle_and_time(trips)
    to_bus = trips.to_bus.reset_index(drop=True)[ordered.index]
    return to_bus.groupby(ordered.vehicle).shift().sort_index().set_axis(trips.index)


def _by_vehicle_and_time(trips: pd.DataFrame) -> pd.DataFrame:
    """Indexed by each trip's position in `trips`, with the vehicles as numbers."""
    times = trips[["depart", "arrive"]].reset_index(drop=True)
    numbers, _ = pd.factorize(trips.vehicle)
    return times.assign(vehicle=numbers).sort_values(["vehicle", "depart", "arrive"])
