"""Tables of trips or sessions into a fleet. A table's index names its rows in messages."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fleets.battery import Battery, LinearBattery
from fleets.fleet import NO_BUS, Fleet, Stopovers, Vehicles, VehicleType


class FleetError(ValueError):
    """A table that no vehicle could follow. `row` is the label of the row at fault, if one is."""

    def __init__(self, cause: str, row: object = None) -> None:
        super().__init__(cause)
        self.row = row


def from_trips(
    trips: pd.DataFrame, start: pd.Timestamp, end: pd.Timestamp, kind: VehicleType, battery: Battery
) -> Fleet:
    """Columns: vehicle, depart, arrive, energy_kwh, and optionally from_bus and to_bus, blank where there is no plug.

    A trip's energy leaves the battery at departure, so a trip belongs to the run in which it begins.
    """
    trips = trips.assign(number=pd.factorize(trips.vehicle)[0]).sort_values(["number", "depart", "arrive"])
    number = trips.number.to_numpy()
    first = np.diff(number, prepend=-1) != 0
    last = np.roll(first, -1)
    depart_s, arrive_s = _seconds(trips.depart, start), _seconds(trips.arrive, start)
    from_bus, to_bus = _buses(trips, "from_bus"), _buses(trips, "to_bus")
    parked_at = np.where(first, NO_BUS, np.roll(to_bus, 1))
    _check_trips(trips, first, parked_at, from_bus, str(start.tz))

    # One stay before each trip, and one after each vehicle's last.
    end_s = int((end - start).total_seconds())
    vehicle = np.r_[number, number[last]]
    bus = np.r_[np.where(from_bus == NO_BUS, parked_at, from_bus), to_bus[last]]
    begins_s = np.r_[np.where(first, 0, np.roll(arrive_s, 1)), arrive_s[last]]
    ends_s = np.r_[depart_s, np.full(last.sum(), end_s)]
    trip_kwh = np.r_[trips.energy_kwh.to_numpy(float), np.zeros(last.sum())]
    plugged = (bus != NO_BUS) | ("from_bus" not in trips and "to_bus" not in trips)
    power_kw = np.broadcast_to(kind.power_kw, last.sum())[vehicle]
    if "to_kw" in trips:  # the rating of the plug where each trip starts and ends
        power_kw = np.fmin(power_kw, np.r_[np.where(first, trips.from_kw, np.roll(trips.to_kw, 1)), trips.to_kw[last]])
    keep = np.flatnonzero((ends_s >= 0) & (begins_s < end_s))
    keep = keep[np.argsort(vehicle[keep], kind="stable")]
    stopovers = Stopovers(
        vehicle=vehicle[keep],
        bus=bus[keep],
        arrive_s=np.maximum(begins_s[keep], 0),
        depart_s=np.minimum(ends_s[keep], end_s),
        power_kw=np.where(plugged, power_kw, 0.0)[keep],
        trip_kwh=np.where(ends_s < end_s, trip_kwh, 0.0)[keep],
        leave_kwh=np.zeros(len(keep)),
        deferrable_kwh=np.zeros(len(keep)),
        declared_depart_s=np.minimum(ends_s[keep], end_s),
        declared_kwh=np.full(len(keep), np.nan),
    )
    names = trips.vehicle.to_numpy(object)[first]
    return Fleet(_vehicles(names, names, kind, kind.initial_soc), stopovers, (battery,))


def from_sessions(sessions: pd.DataFrame, start: pd.Timestamp, end: pd.Timestamp) -> Fleet:
    """Columns: arrive, depart, energy_kwh, power_kw, and optionally vehicle, bus, declared_depart and declared_kwh.

    Sessions that begin in the run are kept. The metered energy is a session's need and its cap. One that outlasts the
    run owes only what could not wait.
    """
    for row, session in sessions[sessions.depart < sessions.arrive].iterrows():
        depart, arrive = (_clock(session[end], str(start.tz)) for end in ("depart", "arrive"))
        raise FleetError(f"the session ends at {depart}, before it begins at {arrive}.", row)
    sessions = sessions[(sessions.arrive >= start) & (sessions.arrive < end)].sort_values("arrive", kind="stable")
    names = pd.Series([f"session-{row}" for row in sessions.index], sessions.index, dtype=object)
    if "vehicle" in sessions:
        names = sessions.vehicle.astype(object).where(sessions.vehicle.notna(), names)
    visit = names.groupby(names).cumcount() + 1
    ids = names.where(visit == 1, names.astype(str) + "#" + visit.astype(str))

    end_s, count = int((end - start).total_seconds()), len(sessions)
    energy_kwh, depart_s = sessions.energy_kwh.to_numpy(float), _seconds(sessions.depart, start)
    power_kw = sessions.power_kw.to_numpy(float)
    deferrable_kwh = np.minimum(energy_kwh, power_kw * np.maximum(depart_s - end_s, 0) / 3600)
    stopovers = Stopovers(
        vehicle=np.arange(count),
        bus=_buses(sessions, "bus"),
        arrive_s=_seconds(sessions.arrive, start),
        depart_s=np.minimum(depart_s, end_s),
        power_kw=power_kw,
        trip_kwh=energy_kwh - deferrable_kwh,
        leave_kwh=np.zeros(count),
        deferrable_kwh=deferrable_kwh,
        declared_depart_s=_seconds(sessions.get("declared_depart", sessions.depart).fillna(sessions.depart), start),
        declared_kwh=sessions.declared_kwh.to_numpy(float) if "declared_kwh" in sessions else np.full(count, np.nan),
    )
    zeros = np.zeros(count)
    vehicles = Vehicles(
        ids.to_numpy(),
        names.to_numpy(),
        energy_kwh,
        zeros,
        energy_kwh,
        zeros,
        zeros,
        np.ones(count, bool),
        np.zeros(count, int),
    )
    return Fleet(vehicles, stopovers, (LinearBattery(1.0),), sessions=True)


def from_stays(
    stays: pd.DataFrame, start: pd.Timestamp, end: pd.Timestamp, kind: VehicleType, battery: Battery
) -> Fleet:
    """Sessions that carry a battery. Columns: arrive, depart, arrival_soc, target_soc, and optionally vehicle and bus.

    A target is capped at what full power reaches by the departure.
    """
    stays = stays[(stays.arrive >= start) & (stays.arrive < end)].sort_values("arrive", kind="stable")
    plain = from_sessions(stays.assign(energy_kwh=0.0, power_kw=kind.power_kw), start, end)
    vehicles = _vehicles(plain.vehicles.id, plain.vehicles.name, kind, stays.arrival_soc.to_numpy(float))
    fleet, stopovers = Fleet(vehicles, plain.stopovers, (battery,), sessions=True), plain.stopovers
    kwh_per_s = fleet.guarantee.efficiency * fleet.guarantee.power_kw / 3600
    reach_kwh = vehicles.initial_kwh + kwh_per_s * (stopovers.declared_depart_s - stopovers.arrive_s)
    target_kwh = np.minimum(stays.target_soc.to_numpy(float) * kind.capacity_kwh - vehicles.floor_kwh, reach_kwh)
    later_kwh = kwh_per_s * (stopovers.declared_depart_s - stopovers.depart_s)
    deferrable_kwh = np.clip(target_kwh - vehicles.initial_kwh, 0, later_kwh)
    return replace(
        fleet, stopovers=replace(stopovers, trip_kwh=target_kwh - deferrable_kwh, deferrable_kwh=deferrable_kwh)
    )


def _vehicles(ids: np.ndarray, names: np.ndarray, kind: VehicleType, initial_soc: float | np.ndarray) -> Vehicles:
    pack_kwh = np.full(len(ids), kind.capacity_kwh, float)
    floor_kwh = pack_kwh * kind.soc_min
    return Vehicles(
        id=ids,
        name=names,
        capacity_kwh=pack_kwh,
        floor_kwh=floor_kwh,
        usable_kwh=pack_kwh * kind.soc_max - floor_kwh,
        initial_kwh=pack_kwh * initial_soc - floor_kwh,
        discharge_kw=np.full(len(ids), kind.discharge_kw, float),
        managed=np.ones(len(ids), bool),
        battery=np.zeros(len(ids), int),
    )


def _check_trips(
    trips: pd.DataFrame, first: np.ndarray, parked_at: np.ndarray, from_bus: np.ndarray, timezone: str
) -> None:
    trips = trips.assign(back=trips.arrive.shift(), parked_at=parked_at)
    moved = (parked_at != NO_BUS) & (from_bus != NO_BUS) & (parked_at != from_bus)
    faults = {
        "arrives at {arrive}, before it leaves at {depart}": trips.arrive < trips.depart,
        "leaves at {depart}, before its previous trip ends at {back}": ~first & (trips.depart < trips.back),
        "leaves from bus {from_bus:.0f}, but its previous trip ended at bus {parked_at}": moved,
    }
    for message, faulty in faults.items():
        for row, trip in trips[faulty].iterrows():
            times = {name: _clock(trip[name], timezone) for name in ("arrive", "depart", "back")}
            raise FleetError(f'vehicle "{trip.vehicle}" {message.format(**{**trip, **times})}.', row)


def _clock(time: pd.Timestamp, timezone: str) -> str:
    return "" if pd.isna(time) else f"{time.tz_convert(timezone):%Y-%m-%d %H:%M}"


def _seconds(times: pd.Series, start: pd.Timestamp) -> np.ndarray:
    return np.floor((times - start).dt.total_seconds().to_numpy()).astype(np.int64)


def _buses(table: pd.DataFrame, column: str) -> np.ndarray:
    return table[column].fillna(NO_BUS).to_numpy(np.int64) if column in table else np.full(len(table), NO_BUS)
