"""When a vehicle that drives trips plugs in, and at what power. Generated and logged trips both pass through here.

The rule is `plug_power_kw`. With ideal chargers, a vehicle that plugs in does so for the whole of its stay.

The rule is applied once, before the run, so there are two things that it cannot decide:

- Whether a plug is free. `queueing` finds who gets one, and when.
- Plugging in only when the battery is low. The level depends on the controller, so cosim/engine/plugs.py decides that
  during the run.

The times of the stays are given: they are the gaps between trips, which `trips` finds. Trips come from the user's
file, or from `patterns.commuters`, `patterns.taxis` or `patterns.delivery`.

Other fleets list only their plug-ins, so they need no rule: logged sessions, `patterns.visitors`, and
`patterns.markov`, where plugging in is one of the chain's chances.
"""

from dataclasses import dataclass

import numpy as np

from fleets.fleet import NO_BUS, VehicleType


@dataclass(frozen=True)
class Parking:
    """An entry for each time that a vehicle stands: before, between and after its trips.

    Times are seconds from the run's start, and may lie outside the run. A vehicle's first entry begins at 0, and its
    last ends with the run.
    """

    vehicle: np.ndarray  # a position among the vehicles
    bus: np.ndarray  # NO_BUS where the trips name none
    arrive_s: np.ndarray
    depart_s: np.ndarray
    next_trip_kwh: np.ndarray  # 0 after a vehicle's last trip
    stated_kw: np.ndarray  # the rating of the plug there; NaN where the trips state none


def plug_power_kw(parking: Parking, kind: VehicleType, trips_have_buses: bool) -> np.ndarray:
    """The most that the vehicle can draw in each stay, which is 0 if it does not plug in."""
    plugs_in = _plugs_in(parking, trips_have_buses)
    return np.where(plugs_in, _rating_kw(parking, kind), 0.0)


def _plugs_in(parking: Parking, trips_have_buses: bool) -> np.ndarray:
    """A vehicle plugs in wherever it has a bus. If the trips have no column of buses, it always does."""
    if trips_have_buses:
        return parking.bus != NO_BUS
    return np.ones(len(parking.bus), bool)


def _rating_kw(parking: Parking, kind: VehicleType) -> np.ndarray:
    """The lower of the plug's rating and the vehicle's own. A plug that is stated to have 0 kW is as good as none."""
    plug_kw = np.where(np.isnan(parking.stated_kw), kind.charger_kw, parking.stated_kw)
    own_kw = kind.power_kw[parking.vehicle] if isinstance(kind.power_kw, np.ndarray) else kind.power_kw
    return np.minimum(plug_kw, own_kw)
