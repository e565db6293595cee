"""What an operator can learn, before the run, about the vehicles that will plug in."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from fleets.battery import Battery
from fleets.fleet import VehicleType
from fleets.patterns.markov import MarkovChain
from fleets.tables import from_trips

HISTORY = pd.Timedelta(weeks=8)
_ENOUGH_DAYS, _ENOUGH_ARRIVALS = 7, 20


@dataclass(frozen=True)
class Arrivals:
    """A fleet's chain, and the mean plug-in: the least and the most metered kWh that it takes, and its rating."""

    chain: MarkovChain = field(repr=False)
    vehicles: int
    need_kwh: float
    room_kwh: float
    power_kw: float
    timezone: str

    def sample(self, time: pd.Timestamp, steps: int, step_hours: float, scenarios: int, seed: int) -> np.ndarray:
        """How many vehicles join at the start of each coming step, scenarios × steps. The first step has none."""
        step, rng = pd.Timedelta(seconds=round(3600 * step_hours)), np.random.default_rng([seed, 8, time.value % 2**63])
        arrivals = self.chain.sample_arrivals(
            self.vehicles, time.tz_convert(self.timezone), time + steps * step, scenarios, rng
        )
        joins = np.zeros((steps + 1, scenarios))
        np.add.at(joins, -((time - arrivals.index) // step).to_numpy(), arrivals.to_numpy())
        return joins[:-1].T


def learn_arrivals(
    table: pd.DataFrame,
    sessions: bool,
    start: pd.Timestamp,
    kind: VehicleType,
    battery: Battery,
    report: Callable[[str], None],
) -> Arrivals | None:
    """Fit a chain to the last weeks before `start`. Nothing that happens later has any effect."""
    begins = table.arrive if sessions else table.depart
    table = table[begins < start]
    since = max(begins.min().tz_convert(start.tz), start - HISTORY) if len(table) else start
    days, need_kwh, vehicles = (start - since) / pd.Timedelta(days=1), np.zeros(0), 0
    if days >= 1 and sessions:
        chain, vehicles = MarkovChain.fit_sessions(table, since, start)
        need_kwh = table.energy_kwh[(table.arrive >= since) & (table.depart <= start)].to_numpy()
    elif days >= 1:
        chain, fleet = MarkovChain.fit_trips(table, since, start), from_trips(table, since, start, kind, battery)
        stays, vehicles = fleet.stopovers, len(fleet.vehicles)
        plug_ins = int(((stays.power_kw > 0) & (stays.arrive_s > 0)).sum())
        need_kwh = np.full(plug_ins, stays.trip_kwh.sum() / max(plug_ins, 1) / fleet.guarantee.efficiency.mean())
    history = f"{len(need_kwh):,} plug-in{'' if len(need_kwh) == 1 else 's'} in {days:.1f} days before the start"
    if not len(need_kwh):
        report(
            f"There is too little history to learn arrivals from ({history}), so none are expected. Set a later start."
        )
        return None
    if days < _ENOUGH_DAYS - 1 or len(need_kwh) < _ENOUGH_ARRIVALS:  # the first day is seldom whole
        report(f"There is too little history to learn arrivals well ({history}). A week or more is better.")
    mean_kwh = float(need_kwh.mean())
    return Arrivals(
        chain, vehicles, mean_kwh, mean_kwh, float(np.mean(table.get("power_kw", kind.power_kw))), str(start.tz)
    )
