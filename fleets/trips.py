"""A table of trips into a fleet. The stays are the gaps between each vehicle's trips."""

import numpy as np
import pandas as pd

from fleets.arrays import first_of_each, last_of_each
from fleets.battery import Battery
from fleets.columns import stack_rows, take_rows
from fleets.fleet import NO_BUS, Fleet, Stopovers, Vehicles, VehicleType
from fleets.plug_in import Parking, plug_power_kw
from fleets.tables import FleetError, column_or, local_text, seconds_since


def from_trips(
    trips: pd.DataFrame, start: pd.Timestamp, end: pd.Timestamp, kind: VehicleType, battery: Battery
) -> Fleet:
    """The fleet from `start` to `end`. Vehicles are numbered in the order in which the table first names them.

    The columns are vehicle, depart, arrive and energy_kwh. Optional ones are from_bus and to_bus, blank where there
    is no plug, and from_kw and to_kw, the ratings of the plugs at a trip's ends.

    A trip's energy leaves the battery at departure, so a trip belongs to the run in which it begins.
    """
    end_s = int((end - start).total_seconds())
    ordered = _OrderedTrips(trips, start)
    _check_trips(ordered, timezone=str(start.tz))

    parking = stack_rows([ordered.parking_before_each(), ordered.parking_after_last(end_s)])
    parking = _within_run(parking, end_s)
    power_kw = plug_power_kw(parking, kind, trips_have_buses="from_bus" in trips or "to_bus" in trips)

    names = ordered.table.vehicle.to_numpy(object)[ordered.is_first]
    vehicles = Vehicles.of_type(kind, ids=names, names=names)
    return Fleet(vehicles, _stopovers(parking, power_kw, end_s), batteries=(battery,))


class _OrderedTrips:
    """A table's trips, sorted by vehicle and then by time. Each array has an entry for each trip."""

    def __init__(self, trips: pd.DataFrame, start: pd.Timestamp) -> None:
        number, _ = pd.factorize(trips.vehicle)
        self.table = trips.assign(number=number).sort_values(["number", "depart", "arrive"])
        self.vehicle = self.table.number.to_numpy()
        self.is_first = first_of_each(self.vehicle)
        self.depart_s = seconds_since(start, self.table.depart)
        self.arrive_s = seconds_since(start, self.table.arrive)
        self.from_bus = column_or(self.table, "from_bus", NO_BUS).to_numpy(np.int64)
        self.to_bus = column_or(self.table, "to_bus", NO_BUS).to_numpy(np.int64)
        self.from_kw = column_or(self.table, "from_kw", np.nan).to_numpy(float)
        self.to_kw = column_or(self.table, "to_kw", np.nan).to_numpy(float)
        self.previous_bus = self._of_previous_trip(self.to_bus, otherwise=NO_BUS)

    def parking_before_each(self) -> Parking:
        """The stay that each trip ends. Either of the trips around it may name its bus."""
        return Parking(
            vehicle=self.vehicle,
            bus=np.where(self.from_bus == NO_BUS, self.previous_bus, self.from_bus),
            arrive_s=self._of_previous_trip(self.arrive_s, otherwise=0),
            depart_s=self.depart_s,
            next_trip_kwh=self.table.energy_kwh.to_numpy(float),
            stated_kw=self._of_previous_trip(self.to_kw, otherwise=self.from_kw),
        )

    def parking_after_last(self, end_s: int) -> Parking:
        """The stay after each vehicle's last trip."""
        last = np.flatnonzero(last_of_each(self.vehicle))
        return Parking(
            vehicle=self.vehicle[last],
            bus=self.to_bus[last],
            arrive_s=self.arrive_s[last],
            depart_s=np.full(len(last), end_s),
            next_trip_kwh=np.zeros(len(last)),
            stated_kw=self.to_kw[last],
        )

    def _of_previous_trip(self, values: np.ndarray, otherwise: int | np.ndarray) -> np.ndarray:
        """For each trip, the value of the same vehicle's trip before it. A first trip gets `otherwise`."""
        return np.where(self.is_first, otherwise, np.roll(values, 1))


def _within_run(parking: Parking, end_s: int) -> Parking:
    """The stays that touch the run, sorted by vehicle. Each vehicle's keep their order."""
    touching = np.flatnonzero((parking.depart_s >= 0) & (parking.arrive_s < end_s))
    by_vehicle = np.argsort(parking.vehicle[touching], kind="stable")
    return take_rows(parking, touching[by_vehicle])


def _stopovers(parking: Parking, power_kw: np.ndarray, end_s: int) -> Stopovers:
    """The stays cut to the run, with drivers who declare the truth."""
    count = len(parking.vehicle)
    departs_in_run = parking.depart_s < end_s
    depart_s = np.minimum(parking.depart_s, end_s)
    return Stopovers(
        vehicle=parking.vehicle,
        bus=parking.bus,
        arrive_s=np.maximum(parking.arrive_s, 0),
        depart_s=depart_s,
        power_kw=power_kw,
        trip_kwh=np.where(departs_in_run, parking.next_trip_kwh, 0.0),
        leave_kwh=np.zeros(count),
        deferrable_kwh=np.zeros(count),
        declared_depart_s=depart_s.copy(),
        declared_kwh=np.full(count, np.nan),
    )


def _check_trips(trips: _OrderedTrips, timezone: str) -> None:
    """Refuse the first trip that runs backwards, overlaps the one before it, or leaves from where it cannot be."""
    table = trips.table

    def time_of(column: str, position: int) -> str:
        return local_text(table[column].iloc[position], timezone)

    def fault(position: int, cause: str) -> FleetError:
        return FleetError(f'vehicle "{table.vehicle.iloc[position]}" {cause}.', row=table.index[position])

    backwards = np.flatnonzero(table.arrive < table.depart)
    if len(backwards):
        trip = backwards[0]
        raise fault(trip, f"arrives at {time_of('arrive', trip)}, before it leaves at {time_of('depart', trip)}")

    overlapping = np.flatnonzero(~trips.is_first & (table.depart < table.arrive.shift()))
    if len(overlapping):
        trip = overlapping[0]
        previous_end = time_of("arrive", trip - 1)
        raise fault(trip, f"leaves at {time_of('depart', trip)}, before its previous trip ends at {previous_end}")

    both_known = (trips.previous_bus != NO_BUS) & (trips.from_bus != NO_BUS)
    misplaced = np.flatnonzero(both_known & (trips.previous_bus != trips.from_bus))
    if len(misplaced):
        trip = misplaced[0]
        previous_bus = trips.previous_bus[trip]
        raise fault(trip, f"leaves from bus {trips.from_bus[trip]}, but its previous trip ended at bus {previous_bus}")
