"""The chances of the built-in chain: private cars on a working day.

They are chosen, not fitted, since the field data of Wang, Jochem and Fichtner is unpublished. A standing vehicle sets
off at a rate that is a sum of bell curves over the day. A rate of r in a slot gives the chance 1 − exp(−r).
"""

from dataclasses import dataclass

import numpy as np

from fleets.patterns.markov.slots import DRIVING, PARKED, PLUGGED, SLOTS_PER_DAY, SLOTS_PER_HOUR, STATES


@dataclass(frozen=True)
class _Wave:
    """A bell curve of departures."""

    size: float  # its rates summed over the day
    peak_hour: float
    width_hours: float  # the standard deviation


_LEAVING_A_PLUG = (
    _Wave(size=0.8, peak_hour=7.5, width_hours=1.0),
    _Wave(size=0.4, peak_hour=13.5, width_hours=3.0),
    _Wave(size=0.3, peak_hour=16.5, width_hours=1.0),
)
_LEAVING_NO_PLUG = (
    _Wave(size=1.0, peak_hour=12.5, width_hours=3.0),
    _Wave(size=2.5, peak_hour=17.0, width_hours=1.2),
    _Wave(size=2.0, peak_hour=21.0, width_hours=1.5),
)
_STOP_CHANCE = 0.5  # in each slot of driving, so trips last 30 minutes on average

# The chance that a stop has a plug is high at home and low at work. It changes linearly between these hours.
_PLUG_HOURS = (4, 6, 10, 17)
_PLUG_CHANCES = (0.9, 0.25, 0.25, 0.9)


def commuting_day() -> np.ndarray:
    """The chance of each move in each slot of the day: slots × states before × states after."""
    hour = np.arange(SLOTS_PER_DAY) / SLOTS_PER_HOUR
    finds_plug = np.interp(hour, _PLUG_HOURS, _PLUG_CHANCES)

    changes = np.zeros((SLOTS_PER_DAY, STATES, STATES))
    changes[:, DRIVING, PLUGGED] = _STOP_CHANCE * finds_plug
    changes[:, DRIVING, PARKED] = _STOP_CHANCE * (1 - finds_plug)
    changes[:, PLUGGED, DRIVING] = _chance_to_leave(hour, _LEAVING_A_PLUG)
    changes[:, PARKED, DRIVING] = _chance_to_leave(hour, _LEAVING_NO_PLUG)

    no_change = 1 - changes.sum(axis=2, keepdims=True)
    return changes + np.eye(STATES) * no_change


def _chance_to_leave(hour: np.ndarray, waves: tuple[_Wave, ...]) -> np.ndarray:
    rate = np.zeros(len(hour))
    for wave in waves:
        bell = np.exp(-0.5 * ((hour - wave.peak_hour) / wave.width_hours) ** 2)
        sum_of_bell = SLOTS_PER_HOUR * wave.width_hours * np.sqrt(2 * np.pi)
        rate += wave.size * (bell / sum_of_bell)
    return 1 - np.exp(-rate)
