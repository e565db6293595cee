"""What sessions that outlast a run can still get after it, where they share a limit.

Session i lacks e(i) at the run's end, draws at most P(i), and stays for h(i, t) hours of the later interval t, in which
the limit lets C(t) kWh through. What it can defer is the sum over t of x(i, t), where

    maximise    Σ x(i, t)
    subject to  0 ≤ x(i, t) ≤ P(i) · h(i, t),    Σₜ x(i, t) ≤ e(i),    Σᵢ x(i, t) ≤ C(t)

All sessions are there from the run's end on, so no solver is needed. Going back from the last interval, each goes to
the sessions with the most hours of charging left, which it brings down to one level. That delivers the most, and what
remains is as evenly spread as it can be, and so the easiest to deliver before the end.
"""

from dataclasses import dataclass

import numpy as np

from fleets.arrays import divide_up
from fleets.fleet import Fleet
from fleets.units import SECONDS_PER_HOUR

_ROUNDING_KWH = 1e-7  # of sums of floats


@dataclass(frozen=True)
class Intervals:
    """Spans of whole steps after the run, within which neither the limit nor the sessions change."""

    begin_s: np.ndarray  # from the run's end
    end_s: np.ndarray
    capacity_kwh: np.ndarray

    def hours_present(self, after_run_s: np.ndarray) -> np.ndarray:
        """Sessions × intervals, for sessions that stay this long after the run."""
        return np.clip(after_run_s[:, None] - self.begin_s, 0, self.end_s - self.begin_s) / SECONDS_PER_HOUR


@dataclass(frozen=True)
class LimitAfterRun:
    """A cap on the fleet's mean power in each step from the run's end on. The last value holds for ever."""

    step_s: int
    limit_kw: np.ndarray

    def intervals(self, after_run_s: np.ndarray) -> Intervals:
        """The time until the last of these sessions leaves. A step in which one leaves is an interval of its own."""
        last_step = after_run_s // self.step_s
        first_step_gone = divide_up(after_run_s, self.step_s)
        limit_changes = np.flatnonzero(np.diff(self.limit_kw)) + 1
        edges = np.unique(np.concatenate([[0], limit_changes, last_step, first_step_gone]))
        edges = edges[edges <= first_step_gone.max(initial=0)]

        limit_kw = self.limit_kw[np.minimum(edges[:-1], len(self.limit_kw) - 1)]
        edges_s = edges * self.step_s
        return Intervals(edges_s[:-1], edges_s[1:], capacity_kwh=limit_kw * np.diff(edges_s) / SECONDS_PER_HOUR)


def deliverable_kwh(
    fleet: Fleet,
    limit: LimitAfterRun,
    session: np.ndarray,
    lacking_kwh: np.ndarray,
    after_run_s: np.ndarray,
    hours_before_end: np.ndarray | float = 0.0,
) -> np.ndarray | None:
    """How much of the level that each session lacks can be added after the run. None if the limit takes nothing off.

    `session` has positions in the fleet, and the other arrays an entry for each of those. A session that can still
    charge for some `hours_before_end` ranks as if it had done so.
    """
    efficiency = fleet.guarantee.efficiency[session]
    power_kw = fleet.guarantee.power_kw[session]
    if power_kw.sum() <= limit.limit_kw.min():
        return None
    wanted_kwh = np.maximum(lacking_kwh, 0) / efficiency
    intervals = limit.intervals(after_run_s)
    hours_present = intervals.hours_present(after_run_s)

    left_kwh = wanted_kwh.copy()
    for interval in reversed(range(len(intervals.capacity_kwh))):
        most_kwh = np.minimum(left_kwh, power_kw * hours_present[:, interval])
        capacity_kwh = intervals.capacity_kwh[interval]
        if most_kwh.sum() <= capacity_kwh:
            left_kwh -= most_kwh
            continue
        asks = most_kwh > 0
        hours_left = np.divide(left_kwh, power_kw, out=np.zeros(len(session)), where=asks) - hours_before_end
        left_kwh[asks] -= _levelled_kwh(capacity_kwh, hours_left[asks], power_kw[asks], most_kwh[asks])

    delivered_kwh = wanted_kwh - left_kwh
    with_no_limit_kwh = np.minimum(wanted_kwh, power_kw * after_run_s / SECONDS_PER_HOUR)
    if (with_no_limit_kwh - delivered_kwh).max() < _ROUNDING_KWH:
        return None
    return efficiency * delivered_kwh


def _levelled_kwh(total_kwh: float, hours_left: np.ndarray, power_kw: np.ndarray, most_kwh: np.ndarray) -> np.ndarray:
    """Share out less than all could take, so that those with the most hours left come down to one level.

    As the level falls, a session starts to take energy at its `hours_left`, and stops when it has its `most_kwh`. So
    the energy taken is piecewise linear in the level, with a corner at each of those.
    """
    corner_hours = np.concatenate([hours_left, hours_left - most_kwh / power_kw])
    highest_first = np.argsort(-corner_hours, kind="stable")
    corner_hours = corner_hours[highest_first]
    taking_kw = np.cumsum(np.concatenate([power_kw, -power_kw])[highest_first])  # below each corner
    between_corners_kwh = np.maximum(taking_kw[:-1], 0) * -np.diff(corner_hours)
    taken_kwh = np.append(0, np.cumsum(between_corners_kwh))

    level_hours = np.interp(total_kwh, taken_kwh, corner_hours)
    return np.clip(power_kw * (hours_left - level_hours), 0, most_kwh)
