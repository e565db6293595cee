"""When the peak counts for the demand charge, and the intervals that it is averaged over."""

from dataclasses import dataclass

import numpy as np

from cosim.clock import Clock
from fleets.arrays import first_of_each, last_of_each

NOT_COUNTED = -1


@dataclass(frozen=True)
class DemandIntervals:
    """Arrays with a value for each step. An interval is a run of steps within one billing period."""

    number: np.ndarray  # of its interval, counted from 0, or `NOT_COUNTED`
    first_step: np.ndarray  # of its interval
    stop_step: np.ndarray

    def renumbered(self, steps: slice) -> np.ndarray:
        """The numbers of these steps' intervals, counted from the first of them."""
        number = self.number[steps]
        counts = number != NOT_COUNTED
        return np.where(counts, number - number[counts.argmax()], NOT_COUNTED)

    def drawn_kw(self, step: int, power_kw: np.ndarray) -> float:
        """The sum of the powers in a step's interval before that step. `power_kw` is for each step of the run."""
        return float(power_kw[self.first_step[step] : step].sum())

    def closing_kw(self, step: int, power_kw: np.ndarray) -> float:
        """The mean of the interval that ends with this step, if one does and it counts. Otherwise 0."""
        if self.stop_step[step] != step + 1 or self.number[step] == NOT_COUNTED:
            return 0.0
        first = self.first_step[step]
        return float(power_kw[step] if first == step else power_kw[first : step + 1].mean())


def demand_intervals(counts: np.ndarray, period: np.ndarray, minutes: int | None, clock: Clock) -> DemandIntervals:
    """Intervals of so many minutes by the local clock, or single steps. `counts` and `period` are for each step.

    One that is cut by the run's ends or by the hours that count is averaged over what is left of it.
    """
    begins = np.ones(clock.steps, bool)
    if minutes is not None:
        local = clock.times.tz_convert(clock.start.tz)
        minute_of_day = (60 * local.hour + local.minute).to_numpy(int)
        begins = first_of_each(minute_of_day // minutes) | first_of_each(period) | first_of_each(counts) | ~counts
        begins[1:] |= np.diff(minute_of_day) <= 0  # at midnight, and where the clocks go back
    run = np.cumsum(begins) - 1
    return DemandIntervals(
        number=np.where(counts, np.cumsum(begins & counts) - 1, NOT_COUNTED),
        first_step=np.flatnonzero(begins)[run],
        stop_step=np.flatnonzero(last_of_each(run))[run] + 1,
    )
