"""The powers that a charger can give: nothing, its minimum, whole steps above that, and its rating.

The rating is always among them, because a vehicle takes the lesser of the current on offer and its own most. So a
charger of 11 kW gives 11 kW at 16 A, which would be 11.04. A rating below the minimum gives nothing.
"""

from dataclasses import dataclass

import numpy as np

TOLERANCE_KW = 1e-6  # a power this near to a rung counts as that rung: solvers and floats are no more exact


@dataclass(frozen=True)
class Ladder:
    """Arrays with an entry for each charger. Each power that it can give is a *rung*. No power is negative."""

    min_kw: np.ndarray
    step_kw: np.ndarray  # 0 for any power above the minimum
    top_kw: np.ndarray

    def __getitem__(self, chosen: np.ndarray | slice) -> "Ladder":
        return Ladder(self.min_kw[chosen], self.step_kw[chosen], self.top_kw[chosen])

    def floor(self, power_kw: np.ndarray) -> np.ndarray:
        """The highest rung that is no more than each power."""
        generous_kw = power_kw + TOLERANCE_KW
        rung_kw = np.where(generous_kw >= self.top_kw, self.top_kw, self._stepped(power_kw, generous_kw, np.floor))
        return np.where(np.minimum(generous_kw, self.top_kw + TOLERANCE_KW) >= self._least_kw, rung_kw, 0)

    def ceil(self, power_kw: np.ndarray) -> np.ndarray:
        """The lowest rung that is no less than each power, or else the highest that there is."""
        at_least_kw = np.maximum(power_kw, self.min_kw)
        rung_kw = np.minimum(self._stepped(at_least_kw, at_least_kw - TOLERANCE_KW, np.ceil), self.top_kw)
        return np.where((power_kw > TOLERANCE_KW) & (self.top_kw + TOLERANCE_KW >= self.min_kw), rung_kw, 0)

    @property
    def _least_kw(self) -> np.ndarray:
        """Even with no minimum, what is within the tolerance of nothing is nothing."""
        return np.maximum(self.min_kw, 2 * TOLERANCE_KW)

    def _stepped(self, power_kw: np.ndarray, tolerant_kw: np.ndarray, to_whole: np.ufunc) -> np.ndarray:
        """The minimum plus the whole steps in `tolerant_kw`. Where there are no steps, `power_kw` itself."""
        has_steps = self.step_kw > 0
        step_kw = np.where(has_steps, self.step_kw, 1)  # never 0, since a power may be infinite
        steps = to_whole((tolerant_kw - self.min_kw) / step_kw)
        return np.where(has_steps, self.min_kw + steps * step_kw, np.maximum(power_kw, self.min_kw))
