"""The keys on plugs, and the plugs of listed chargers, into what a run needs to know of its queue."""

import math
from dataclasses import dataclass, replace

import numpy as np

from cosim.config.schema import Settings
from cosim.scenario.outlets import Wiring
from fleets import Fleet
from fleets.crowding import Crowding
from fleets.outlets import NO_CHARGER
from fleets.queueing import NEVER, Demand, PlugTimes, plug_times_of
from fleets.units import SECONDS_PER_HOUR, SECONDS_PER_MINUTE


@dataclass(frozen=True)
class Queueing:
    """How stays come by a plug, where not each has one throughout."""

    demand: Demand
    unplugs_when_full: bool
    plug_below_soc: float | None  # None if drivers plug in at any level
    fixed_times: PlugTimes | None  # those of every run; None if they depend on what is charged
    depends_on_plans: bool  # whether a plan can change when a vehicle is able to charge or discharge


def build_queueing(settings: Settings, fleet: Fleet, wiring: Wiring | None) -> Queueing | None:
    """None if no key and no table limits the plugs, so that they cost a run no time."""
    keys = settings.chargers
    unplugs_when_full = keys.unplug == "when_full"
    chooses_by_level = settings.fleet.plug_below_soc < 1 and not fleet.sessions
    has_listed_plugs = wiring is not None and np.isfinite(wiring.chargers.plugs).any()
    if keys.plugs is None and not (has_listed_plugs or unplugs_when_full or chooses_by_level):
        return None

    demand = _demand(settings, fleet, wiring)
    may_wait = Crowding(demand).is_crowded.any()
    return Queueing(
        demand=demand,
        unplugs_when_full=unplugs_when_full,
        plug_below_soc=settings.fleet.plug_below_soc if chooses_by_level else None,
        fixed_times=None if unplugs_when_full or chooses_by_level else _fixed_times(demand, may_wait),
        depends_on_plans=bool(
            chooses_by_level or (unplugs_when_full and (may_wait or fleet.vehicles.discharge_kw.any()))
        ),
    )


def deferrable_kwh(fleet: Fleet, demand: Demand, times: PlugTimes) -> np.ndarray:
    """What each session can leave until after the run, given the time that it then has at a plug."""
    stays = fleet.stopovers
    hours_at_plug = np.maximum(demand.depart_s - times.plug_in_s, 0) / SECONDS_PER_HOUR
    stored_kw = (fleet.guarantee.efficiency * fleet.guarantee.power_kw)[stays.vehicle]
    still_waits = times.plug_in_s > stays.depart_s
    return np.where(still_waits, np.minimum(stays.deferrable_kwh, stored_kw * hours_at_plug), stays.deferrable_kwh)


def sessions_at_plugs(fleet: Fleet, queueing: Queueing | None) -> Fleet:
    """Where the times are fixed, sessions that begin when they get a plug, and defer only what it can give them."""
    if queueing is None or queueing.fixed_times is None:
        return fleet
    stays = fleet.stopovers
    later_kwh = deferrable_kwh(fleet, queueing.demand, queueing.fixed_times)
    at_plugs = replace(
        stays,
        arrive_s=np.minimum(queueing.fixed_times.plug_in_s, stays.depart_s),
        trip_kwh=stays.trip_kwh + (stays.deferrable_kwh - later_kwh),
        deferrable_kwh=later_kwh,
    )
    return replace(fleet, stopovers=at_plugs)


def _demand(settings: Settings, fleet: Fleet, wiring: Wiring | None) -> Demand:
    keys = settings.chargers
    stays = fleet.stopovers
    charger = np.full(len(stays), NO_CHARGER)
    charger_plugs = np.zeros(0)
    if wiring is not None:
        charger_plugs = wiring.chargers.plugs
        is_limited = np.isin(wiring.outlets.charger, np.flatnonzero(np.isfinite(charger_plugs)))
        charger[is_limited] = wiring.outlets.charger[is_limited]
    return Demand(
        site_plugs=math.inf if keys.plugs is None else keys.plugs,
        charger_plugs=charger_plugs,
        patience_s=NEVER if keys.patience_minutes is None else round(SECONDS_PER_MINUTE * keys.patience_minutes),
        charger=charger,
        arrive_s=stays.arrive_s,
        depart_s=stays.depart_s + fleet.after_run_s if fleet.sessions else stays.depart_s,
        has_rating=stays.power_kw > 0,
    )


def _fixed_times(demand: Demand, may_wait: bool) -> PlugTimes:
    if may_wait:
        return plug_times_of(demand)
    return replace(PlugTimes.before_any(demand), plug_in_s=np.where(demand.asks, demand.arrive_s, NEVER))
