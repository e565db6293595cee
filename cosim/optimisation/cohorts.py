"""What the vehicles that have yet to arrive can draw together, without a variable for each of them.

A cohort arrives at one step, never leaves, and takes between its need and its room by the window's end. A total power
can be shared out among the cohorts exactly if, for every set of steps, it lies between the sums of the least and the
most that each cohort can take in that set. Few of those limits ever bind, so they are found when they are broken.
"""

from dataclasses import dataclass

import numpy as np

_TOLERANCE_KW = 1e-6


@dataclass(frozen=True)
class Cohorts:
    """Scenarios × the step of arrival. Energies are in kW × steps."""

    power_kw: np.ndarray
    need: np.ndarray
    room: np.ndarray

    def limits(self, scenario: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most in each set of steps, given as a row of true and false."""
        inside = np.cumsum(steps[:, ::-1], axis=1)[:, ::-1]  # how many of the set each cohort is there for
        outside, power_kw = np.arange(steps.shape[1], 0, -1) - inside, self.power_kw[scenario]
        least = np.maximum(self.need[scenario] - power_kw * outside, 0).sum(axis=1)
        return least, np.minimum(self.room[scenario], power_kw * inside).sum(axis=1)

    def broken(self, total_kw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Scenarios and sets of steps in which a total breaks its limits most. None, if it can be shared out."""
        # Ties go to the larger set for the most and to the smaller for the least, which give the stronger limits.
        over = _worst_sets(total_kw + 1e-9, self.power_kw, self.room)
        under = ~_worst_sets(total_kw + 1e-9, self.power_kw, self.need)
        scenario, steps = np.tile(np.arange(len(total_kw)), 2), np.vstack([over, under])
        least, most = self.limits(scenario, steps)
        drawn = (total_kw[scenario] * steps).sum(axis=1)
        found = (drawn > most + _TOLERANCE_KW) | (drawn < least - _TOLERANCE_KW)
        return scenario[found], steps[found]


def _worst_sets(total_kw: np.ndarray, power_kw: np.ndarray, energy: np.ndarray) -> np.ndarray:
    """For each scenario, the set of steps whose total most exceeds what the cohorts can take of `energy` in it.

    Dynamic programming from the last step backwards, over the number of steps in the set so far.
    """
    scenarios, steps = total_kw.shape
    takes = np.minimum(energy[:, :, None], power_kw[:, :, None] * np.arange(steps + 1))
    excess, joins = np.full((scenarios, steps + 1), -np.inf), np.zeros((steps, scenarios, steps + 1), bool)
    excess[:, 0] = 0
    for step in reversed(range(steps)):
        with_step = excess[:, :-1] + total_kw[:, step, None]
        joins[step, :, 1:] = with_step > excess[:, 1:]
        np.maximum(with_step, excess[:, 1:], out=excess[:, 1:])
        excess -= takes[:, step]
    size, chosen = excess.argmax(axis=1), np.zeros((scenarios, steps), bool)
    for step in range(steps):
        chosen[:, step] = joins[step, np.arange(scenarios), size]
        size -= chosen[:, step]
    return chosen
