"""What the fleet's operator believes about the stays to come."""

from dataclasses import dataclass

import numpy as np

from cosim.scenario import Scenario


@dataclass(frozen=True)
class Outlook:
    """The stays that are believed to fall in a window, sorted like the fleet's, and what is believed of each."""

    stay: np.ndarray  # positions in the fleet's stopovers
    arrive_s: np.ndarray
    depart_s: np.ndarray
    trip_kwh: np.ndarray
    target_kwh: np.ndarray  # the least to leave with
    keep_kwh: np.ndarray  # what the vehicle is to end the run with


class Perfect:
    """Knows every stay and trip."""

    def __init__(self, scenario: Scenario) -> None:
        self.grid, self._fleet = scenario.grid, scenario.fleet
        fleet, stays = self._fleet, self._fleet.stopovers
        efficiency, accepted_kw = (values[stays.vehicle] for values in fleet.guarantee)
        gain_kwh = efficiency * np.minimum(stays.power_kw, accepted_kw) * (stays.depart_s - stays.arrive_s) / 3600
        self._target_kwh = fleet.targets_kwh(gain_kwh, fleet.final_kwh)
        self._by_arrival = np.argsort(stays.arrive_s, kind="stable")
        self._arrivals_s = stays.arrive_s[self._by_arrival]

    def outlook(self, now_s: int, until_s: int, parked: np.ndarray) -> Outlook:
        stays = self._fleet.stopovers
        first, last = np.searchsorted(self._arrivals_s, [now_s + 1, until_s])
        stay = np.sort(np.r_[parked, self._by_arrival[first:last]])
        return Outlook(
            stay,
            stays.arrive_s[stay],
            stays.depart_s[stay],
            stays.trip_kwh[stay],
            self._target_kwh[stay],
            self._fleet.final_kwh[stays.vehicle[stay]],
        )
