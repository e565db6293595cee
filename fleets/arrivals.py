"""What an operator can learn, before the run, about the vehicles that will plug in."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from fleets.arrays import divide_up
from fleets.battery import Battery
from fleets.fleet import VehicleType
from fleets.patterns.markov.chain import MarkovChain
from fleets.streams import Stream, random_stream
from fleets.tables import begin_times
from fleets.trips import from_trips
from fleets.units import SECONDS_PER_HOUR

HISTORY = pd.Timedelta(weeks=8)  # nothing older is learnt from
_ENOUGH_DAYS = 6  # counts as a week, since a log's first day is seldom whole
_ENOUGH_PLUG_INS = 20


@dataclass(frozen=True)
class Arrivals:
    """A model of the plug-ins to come: when they happen, and what the mean one takes.

    Attributes
    ----------
    chain
        When a vehicle plugs in.
    vehicles
        How many vehicles follow the chain.
    need_kwh, room_kwh
        The least and the most metered energy that the mean plug-in takes.
    power_kw
        Its rating.
    timezone
        The zone whose clock the chain goes by.
    """

    chain: MarkovChain = field(repr=False)
    vehicles: int
    need_kwh: float
    room_kwh: float
    power_kw: float
    timezone: str

    def sample(self, time: pd.Timestamp, steps: int, step_hours: float, scenarios: int, seed: int) -> np.ndarray:
        """Draw how many vehicles join at the start of each coming step.

        Parameters
        ----------
        time
            The start of the first step, with a time zone.
        steps, step_hours
            The number of steps, and their length.
        scenarios
            The number of independent draws.
        seed
            The same seed and time give the same draws.

        Returns
        -------
        numpy.ndarray
            Counts, scenarios × steps. A vehicle that plugs in within a step joins at the next, so the first has none.
        """
        step = pd.Timedelta(seconds=round(SECONDS_PER_HOUR * step_hours))
        time_number = time.value % 2**63  # a seed cannot be negative, as times before 1970 are
        rng = random_stream(seed, Stream.ARRIVAL_SCENARIOS, time_number)
        plug_ins = self.chain.sample_arrivals(
            self.vehicles, start=time.tz_convert(self.timezone), end=time + steps * step, scenarios=scenarios, rng=rng
        )

        joining_step = divide_up((plug_ins.index - time).to_numpy(), step.to_timedelta64())
        joins = np.zeros((steps + 1, scenarios))  # the extra row takes those who join after the last step
        np.add.at(joins, joining_step, plug_ins.to_numpy())
        return joins[:steps].T


def learn_arrivals(
    log: pd.DataFrame,
    sessions: bool,
    start: pd.Timestamp,
    kind: VehicleType,
    battery: Battery,
    report: Callable[[str], None],
) -> Arrivals | None:
    """Learn from the trips or sessions of the last weeks before `start`. Nothing that happens later has any effect.

    Returns None if there is less than a day of them, or no plug-in.
    """
    begins = begin_times(log, sessions)
    past = log[begins < start]
    since = max(begins.min().tz_convert(start.tz), start - HISTORY) if len(past) else start
    days = (start - since) / pd.Timedelta(days=1)
    if days < 1:
        _doubt_history(plug_ins=0, days=days, report=report)
        return None

    fit = _fit_sessions(past, since, start) if sessions else _fit_trips(past, since, start, kind, battery)
    plug_ins = len(fit.metered_kwh)
    _doubt_history(plug_ins, days, report)
    if not plug_ins:
        return None

    mean_kwh = float(fit.metered_kwh.mean())
    mean_kw = float(np.mean(past.get("power_kw", kind.power_kw)))
    return Arrivals(
        fit.chain, fit.vehicles, need_kwh=mean_kwh, room_kwh=mean_kwh, power_kw=mean_kw, timezone=str(start.tz)
    )


def arrivals_of_chain(
    chain: MarkovChain,
    vehicles: int,
    kind: VehicleType,
    battery: Battery,
    mean_arrival_soc: float,
    target_soc: float,
    timezone: str,
) -> Arrivals:
    """The model for a known chain of identical vehicles, so `kind` has one value in each field."""
    capacity_kwh = float(kind.capacity_kwh)
    guarantee = battery.guarantee(
        low_kwh=np.array([kind.soc_min * capacity_kwh]),
        high_kwh=np.array([kind.soc_max * capacity_kwh]),
        capacity_kwh=np.array([capacity_kwh]),
        power_kw=np.array([kind.power_kw]),
    )

    def metered_kwh_up_to(soc: float) -> float:
        return max(soc - mean_arrival_soc, 0) * capacity_kwh / guarantee.efficiency.item()

    return Arrivals(
        chain,
        vehicles,
        need_kwh=metered_kwh_up_to(target_soc),
        room_kwh=metered_kwh_up_to(float(kind.soc_max)),
        power_kw=float(kind.power_kw),
        timezone=timezone,
    )


@dataclass(frozen=True)
class _Fit:
    chain: MarkovChain
    vehicles: int
    metered_kwh: np.ndarray  # for each plug-in that was seen


def _fit_sessions(sessions: pd.DataFrame, since: pd.Timestamp, until: pd.Timestamp) -> _Fit:
    chain, vehicles = MarkovChain.fit_sessions(sessions, since, until)
    seen_whole = (sessions.arrive >= since) & (sessions.depart <= until)
    return _Fit(chain, vehicles, metered_kwh=sessions.energy_kwh[seen_whole].to_numpy())


def _fit_trips(
    trips: pd.DataFrame, since: pd.Timestamp, until: pd.Timestamp, kind: VehicleType, battery: Battery
) -> _Fit:
    """Trips do not show what a plug-in took, so each gets an equal share of all the driving."""
    chain = MarkovChain.fit_trips(trips, since, until)
    fleet = from_trips(trips, since, until, kind, battery)
    stays = fleet.stopovers
    plug_ins = np.count_nonzero((stays.power_kw > 0) & (stays.arrive_s > 0))
    stored_kwh = stays.trip_kwh.sum() / max(plug_ins, 1)
    metered_kwh = stored_kwh / fleet.guarantee.efficiency.mean()
    return _Fit(chain, vehicles=len(fleet.vehicles), metered_kwh=np.full(plug_ins, metered_kwh))


def _doubt_history(plug_ins: int, days: float, report: Callable[[str], None]) -> None:
    """Say so if there is nothing to learn from, or little."""
    noun = "plug-in" if plug_ins == 1 else "plug-ins"
    history = f"{plug_ins:,} {noun} in {days:.1f} days before the start"
    if not plug_ins:
        report(
            f"There is too little history to learn arrivals from ({history}), so none are expected. Set a later start."
        )
    elif days < _ENOUGH_DAYS or plug_ins < _ENOUGH_PLUG_INS:
        report(f"There is too little history to learn arrivals well ({history}). A week or more is better.")
