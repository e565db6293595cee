"""With all stays known, which sessions get to use what the site limit lets through after the run.

Each session owes the rest within the run. That must never cause a shortfall or a cost which another split avoids: a
car that comes at the last minute needs the time after the run more than one that has stood all day. So the split is
read off the best schedule for the run's last days and the time after it. With x(i, t) the kWh of session i in step t:

    minimise    Σ (price(t) − reward) · x(i, t) + demand charge · Σ peak(period)
    subject to  0 ≤ x(i, t) ≤ what its plug gives in t,    Σₜ x(i, t) ≤ its need
                Σᵢ x(i, t) ≤ limit(t) · hours,             Σᵢ x(i, t) ≤ peak(period of t) · hours

This is a flow, in which one more kWh raises the total of only one step. So a reward above the dearest kWh puts need
before cost exactly. Time after the run is priced below every step, so that it is used in full.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from cosim.clock import Clock
from cosim.scenario.tariff import Tariff
from fleets import Fleet
from fleets.after_run import LimitAfterRun, deliverable_kwh
from fleets.arrays import divide_up, rank_in_group, sum_by
from fleets.columns import stack_rows
from fleets.units import SECONDS_PER_DAY, SECONDS_PER_HOUR

_LOOK_BACK_S = 7 * SECONDS_PER_DAY  # before the first arrival that outlasts the run; earlier sessions hardly matter
_MOST_CELLS = 200_000  # which HiGHS solves in seconds


@dataclass(frozen=True)
class _Cells:
    """The variables x. The intervals after the run are numbered on from its last step."""

    session: np.ndarray  # positions in the fleet
    step: np.ndarray
    least_kwh: np.ndarray
    most_kwh: np.ndarray


def with_shared_deferral(
    fleet: Fleet, clock: Clock, tariff: Tariff, site_limit_kw: np.ndarray, after_run: LimitAfterRun
) -> Fleet:
    """The sessions, each deferring only its share. It is the same fleet if the limit lets all defer what they can."""
    stays = fleet.stopovers
    outlasting = np.flatnonzero(stays.deferrable_kwh > 0)
    by_urgency_kwh = _shared_by_urgency(fleet, clock, after_run, outlasting)
    if by_urgency_kwh is None:
        return fleet

    competing = _competing_sessions(fleet, clock, after_run, outlasting)
    if len(competing) >= len(outlasting):
        deferrable_kwh = _shared_by_schedule(fleet, clock, tariff, site_limit_kw, after_run, competing)
    else:
        deferrable_kwh = sum_by(outlasting, by_urgency_kwh, len(stays))
    deferrable_kwh = np.clip(deferrable_kwh, 0, stays.deferrable_kwh)
    trip_kwh = stays.trip_kwh + (stays.deferrable_kwh - deferrable_kwh)
    return replace(fleet, stopovers=replace(stays, trip_kwh=trip_kwh, deferrable_kwh=deferrable_kwh))


def _lacking_kwh(fleet: Fleet) -> np.ndarray:
    """What each session wants added to the level that it comes with."""
    stays = fleet.stopovers
    return np.maximum(stays.trip_kwh + stays.deferrable_kwh - fleet.vehicles.initial_kwh, 0)


def _shared_by_urgency(
    fleet: Fleet, clock: Clock, after_run: LimitAfterRun, outlasting: np.ndarray
) -> np.ndarray | None:
    """Least time to spare first. It tells whether the limit binds, and serves for fleets too large to schedule."""
    return deliverable_kwh(
        fleet,
        after_run,
        session=outlasting,
        lacking_kwh=_lacking_kwh(fleet)[outlasting],
        after_run_s=fleet.after_run_s[outlasting],
        hours_before_end=(clock.run_s - fleet.stopovers.arrive_s[outlasting]) / SECONDS_PER_HOUR,
    )


def _competing_sessions(fleet: Fleet, clock: Clock, after_run: LimitAfterRun, outlasting: np.ndarray) -> np.ndarray:
    """The outlasting sessions, and then the others from the last to leave backwards, as far as they fit the program."""
    stays = fleet.stopovers
    is_recent = stays.depart_s > stays.arrive_s[outlasting].min() - _LOOK_BACK_S
    others = np.flatnonzero(is_recent & (stays.deferrable_kwh == 0))
    session = np.concatenate([outlasting, others[np.argsort(-stays.depart_s[others], kind="stable")]])

    after_run_s = fleet.after_run_s[session]
    intervals_present = np.searchsorted(after_run.intervals(after_run_s).begin_s, after_run_s)
    cells = _steps_present(fleet, clock, session) + intervals_present
    return session[np.cumsum(cells) <= _MOST_CELLS]


def _steps_present(fleet: Fleet, clock: Clock, session: np.ndarray) -> np.ndarray:
    stays = fleet.stopovers
    return divide_up(stays.depart_s[session], clock.step_s) - stays.arrive_s[session] // clock.step_s


def _shared_by_schedule(
    fleet: Fleet, clock: Clock, tariff: Tariff, site_limit_kw: np.ndarray, after_run: LimitAfterRun, session: np.ndarray
) -> np.ndarray:
    """For each session of the fleet, the level that the best schedule for these adds after the run."""
    after_run_s = fleet.after_run_s[session]
    intervals = after_run.intervals(after_run_s)
    hours_present = intervals.hours_present(after_run_s)
    entry, interval = np.nonzero(hours_present)
    later = _Cells(
        session=session[entry],
        step=clock.steps + interval,
        least_kwh=np.zeros(len(entry)),
        most_kwh=fleet.guarantee.power_kw[session[entry]] * hours_present[entry, interval],
    )
    need_kwh = _lacking_kwh(fleet) / fleet.guarantee.efficiency
    cells = stack_rows([_cells_in_run(fleet, clock, session, need_kwh), later])
    capacity_kwh = np.concatenate([site_limit_kw * clock.step_hours, intervals.capacity_kwh])

    energy_kwh = _best_schedule(cells, need_kwh, capacity_kwh, tariff, clock)
    is_later = cells.step >= clock.steps
    return fleet.guarantee.efficiency * sum_by(cells.session[is_later], energy_kwh[is_later], len(need_kwh))


def _cells_in_run(fleet: Fleet, clock: Clock, session: np.ndarray, need_kwh: np.ndarray) -> _Cells:
    """A cell for each step that a session is present in. Those of an unmanaged one are fixed at eager charging."""
    stays = fleet.stopovers
    entry = np.repeat(np.arange(len(session)), _steps_present(fleet, clock, session))
    owner = session[entry]
    arrive_s = stays.arrive_s[owner]
    step = arrive_s // clock.step_s + rank_in_group(entry)

    def at_full_power_kwh(until_step: np.ndarray) -> np.ndarray:
        until_s = np.clip(until_step * clock.step_s, arrive_s, stays.depart_s[owner])
        return fleet.guarantee.power_kw[owner] * (until_s - arrive_s) / SECONDS_PER_HOUR

    before_kwh = at_full_power_kwh(step)
    after_kwh = at_full_power_kwh(step + 1)
    eager_kwh = np.minimum(after_kwh, need_kwh[owner]) - np.minimum(before_kwh, need_kwh[owner])
    is_managed = fleet.vehicles.managed[owner]
    return _Cells(
        session=owner,
        step=step,
        least_kwh=np.where(is_managed, 0, eager_kwh),
        most_kwh=np.where(is_managed, after_kwh - before_kwh, eager_kwh),
    )


def _best_schedule(
    cells: _Cells, need_kwh: np.ndarray, capacity_kwh: np.ndarray, tariff: Tariff, clock: Clock
) -> np.ndarray:
    """The module's program. `need_kwh` is for each session of the fleet, and `capacity_kwh` for each step."""
    from scipy.optimize import linprog  # slow to import, and seldom needed

    sessions, by_session = _totals(cells.session)
    steps, by_step = _totals(cells.step)
    unmanaged_kwh = by_step @ cells.least_kwh  # they pass the limit if they must
    is_billed = (steps < clock.steps) & (tariff.demand_charge > 0)
    periods, by_period = _totals(tariff.period[steps[is_billed]])

    in_run = cells.step < clock.steps
    price = np.full(len(cells.step), tariff.price.min() - 1)
    price[in_run] = tariff.price[cells.step[in_run]]
    peak_price = tariff.demand_charge / clock.step_hours  # for each kWh in the highest step
    reward = tariff.price.max() + peak_price + 1

    solution = linprog(
        c=np.concatenate([price - reward, np.full(len(periods), peak_price)]),
        A_ub=sparse.block_array([[by_session, None], [by_step, None], [by_step[is_billed], -by_period.T]]),
        b_ub=np.concatenate(
            [need_kwh[sessions], np.maximum(capacity_kwh[steps], unmanaged_kwh), np.zeros(is_billed.sum())]
        ),
        bounds=np.vstack([np.column_stack([cells.least_kwh, cells.most_kwh]), np.tile([0, np.inf], (len(periods), 1))]),
        method="highs-ipm",
    )
    if not solution.success:  # it is feasible and bounded
        raise RuntimeError(f"the site limit after the run could not be shared out: {solution.message}")
    return solution.x[: len(price)]


def _totals(key: np.ndarray) -> tuple[np.ndarray, sparse.csr_array]:
    """The distinct keys, and a matrix with a row for each that sums its entries."""
    distinct, row = np.unique(key, return_inverse=True)
    entries = np.arange(len(key))
    return distinct, sparse.csr_array((np.ones(len(key)), (row, entries)), shape=(len(distinct), len(key)))
