"""What a plan must ask for beyond the energy to be stored, where batteries taper or chargers have a standing loss.

A plan asks for one power in each step of Δ hours, and needs are sums of what it asks. They allow for four things, in
the symbols of `curves`, for a stay that is to reach the level T:

1. Above the knee, the accepted power may fall below the asked one within a step. For each kWh that is taken there, at
   most q = x / (1 − exp(−x)) − 1 more is refused, where x = r / B · min(Δ, the hours from K to T at full power).
2. The taper makes charging last longer, and the standing loss runs for that time too. With the first, that is

       allowance(E) = q · (E − K)⁺ / η + s · (progress(E) − E) / r          up to E = T

3. The efficiency in a view holds the standing loss at full power, and a step at a lower power loses up to s · Δ more.
   Needs hold that twice. The engine asks for a new plan once a battery is behind by one, so one is left for the step
   in which that happens.
4. Two stays within one step get the same share of their ratings, so the first may be asked for its whole rating.
   Needs hold what it would refuse of that.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fleets.curves import Curves

_LEAST_DECAY = 1e-9  # keeps x from 0, where q is 0


@dataclass(frozen=True)
class Course(Curves):
    """For each stay, its battery's curve and the part of it that the need covers."""

    start_kwh: np.ndarray  # the lowest level that it begins with, if the earlier needs are met and nothing is sold
    target_kwh: np.ndarray
    refused_per_kwh: np.ndarray  # q
    step_loss_kwh: np.ndarray  # s · Δ
    to_knee_kwh: np.ndarray  # what a plan has asked for, from now on, when the level passes the knee

    @classmethod
    def of(cls, curves: Curves, start_kwh: np.ndarray, target_kwh: np.ndarray, step_hours: float) -> Self:
        """With `to_knee_kwh` still to be filled in."""
        hours_in_taper = np.minimum(curves.hours_between(curves.knee_kwh, target_kwh), step_hours)
        decay = np.maximum(hours_in_taper * curves.stored_kw / curves.band_kwh, _LEAST_DECAY)
        return cls(
            **vars(curves),
            start_kwh=start_kwh,
            target_kwh=target_kwh,
            refused_per_kwh=decay / -np.expm1(-decay) - 1,
            step_loss_kwh=curves.standby_kw * step_hours,
            to_knee_kwh=np.zeros(len(start_kwh)),
        )

    def allowance_kwh(self, level_kwh: np.ndarray) -> np.ndarray:
        """From the knee up to a level. Beyond the target it grows no more."""
        level_kwh = np.minimum(level_kwh, self.target_kwh)
        refused_kwh = self.refused_per_kwh * self.above_knee_kwh(level_kwh) / self.efficiency
        extra_hours = (self.progress_kwh(level_kwh) - level_kwh) / self.stored_kw
        return refused_kwh + self.standby_kw * extra_hours

    def allowance_between_kwh(self, low_kwh: np.ndarray, high_kwh: np.ndarray) -> np.ndarray:
        return np.maximum(self.allowance_kwh(high_kwh) - self.allowance_kwh(low_kwh), 0)

    def latest_kwh(self, hours_left: np.ndarray) -> np.ndarray:
        """The level from which full power just reaches the target in time."""
        return self.level_after(self.target_kwh, -hours_left)
