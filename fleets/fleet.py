"""A fleet over one run, as arrays. Times are whole seconds from the run's start."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from fleets.arrays import by_rank
from fleets.battery import Battery

NO_BUS = -1


@dataclass(frozen=True)
class VehicleType:
    """What a table of trips leaves unsaid: one value, or one for each vehicle. `soc_min` to `soc_max` is usable."""

    capacity_kwh: float | np.ndarray = 40.0
    soc_min: float | np.ndarray = 0.2
    soc_max: float | np.ndarray = 0.9
    initial_soc: float | np.ndarray = 0.5
    power_kw: float | np.ndarray = 11.0
    discharge_kw: float | np.ndarray = 0.0


@dataclass(frozen=True)
class Vehicles:
    """An entry for each vehicle. `id` is unique; sessions of one car share its `name`."""

    id: np.ndarray
    name: np.ndarray
    capacity_kwh: np.ndarray
    floor_kwh: np.ndarray
    usable_kwh: np.ndarray
    initial_kwh: np.ndarray  # above the floor, like every energy level below
    discharge_kw: np.ndarray
    managed: np.ndarray  # false for a vehicle that charges eagerly whatever the controller says
    battery: np.ndarray  # a position in the fleet's batteries

    def __len__(self) -> int:
        return len(self.id)


@dataclass(frozen=True)
class Stopovers:
    """An entry for each stay within the run, sorted by vehicle and then by time."""

    vehicle: np.ndarray
    bus: np.ndarray
    arrive_s: np.ndarray
    depart_s: np.ndarray
    power_kw: np.ndarray  # 0 where there is no plug
    trip_kwh: np.ndarray  # leaves the battery at departure; for a session, the energy that it is owed
    leave_kwh: np.ndarray  # the level to leave with if vehicles are to leave full, and otherwise 0
    deferrable_kwh: np.ndarray  # the part of a session that can wait until after the run
    declared_depart_s: np.ndarray  # what the driver says at plug-in; may lie beyond the run
    declared_kwh: np.ndarray  # NaN where the driver says the true need

    def __len__(self) -> int:
        return len(self.vehicle)


@dataclass(frozen=True)
class Guarantee:
    """The efficiency and the power that each vehicle's battery keeps at any level."""

    efficiency: np.ndarray
    power_kw: np.ndarray


@dataclass(frozen=True)
class Fleet:
    """Vehicles and their stays. A charging session is a vehicle with one stay."""

    vehicles: Vehicles
    stopovers: Stopovers
    batteries: tuple[Battery, ...]
    sessions: bool = False

    def charge(
        self, vehicle: np.ndarray, energy_kwh: np.ndarray, power_kw: np.ndarray, hours: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Apply a power to each vehicle until it is full or at its floor. Return its new level and the metered kWh."""
        stop_kwh = np.where(power_kw > 0, self.vehicles.usable_kwh[vehicle], 0.0)
        moves = (np.abs(power_kw * hours) > 1e-12) & (energy_kwh != stop_kwh)
        after_kwh, metered_kwh = energy_kwh.copy(), np.zeros(len(vehicle))
        for battery, own in self._by_battery(vehicle, moves):
            floor_kwh, capacity_kwh = self.vehicles.floor_kwh[vehicle[own]], self.vehicles.capacity_kwh[vehicle[own]]
            ends_kwh = floor_kwh + stop_kwh[own]
            stored_kwh, metered_kwh[own] = battery.advance(
                floor_kwh + energy_kwh[own], ends_kwh, capacity_kwh, power_kw[own], hours[own]
            )
            after_kwh[own] = np.where(stored_kwh == ends_kwh, stop_kwh[own], stored_kwh - floor_kwh)
        return after_kwh, metered_kwh

    @cached_property
    def guarantee(self) -> Guarantee:
        """Each vehicle's charging efficiency and kW that hold at any level on its strongest charger."""
        return Guarantee(*self._guarantee(self._strongest_kw))

    @cached_property
    def discharge_guarantee(self) -> Guarantee:
        return Guarantee(*np.abs(self._guarantee(-np.minimum(self.vehicles.discharge_kw, self._strongest_kw))))

    @cached_property
    def loss_per_kw(self) -> np.ndarray:
        loss = np.zeros(len(self.vehicles))
        for battery, own in self._by_battery(np.arange(len(loss))):
            loss[own] = battery.loss_per_kw(self.vehicles.capacity_kwh[own])
        return loss

    @cached_property
    def final_kwh(self) -> np.ndarray:
        """What each vehicle must end with: what it began with, or what eager charging would leave it if less."""
        if self.sessions:
            return np.zeros(len(self.vehicles))
        return np.minimum(self._eager_levels()[1], self.vehicles.initial_kwh)

    def with_range_extenders(self) -> Self:
        """Each trip takes at most what eager charging would have in the battery. An engine drives the rest."""
        trip_kwh = np.minimum(self.stopovers.trip_kwh, self._eager_levels()[0])
        return replace(self, stopovers=replace(self.stopovers, trip_kwh=trip_kwh))

    def leaving_full(self, end_s: int) -> Self:
        """Each departure from a plug before `end_s` needs as full a battery as eager charging gives it."""
        stays, level_kwh = self.stopovers, self._eager_levels()[0]
        # A whole stay and its steps integrate the detailed battery a little differently.
        level_kwh -= 1e-3 * (level_kwh < self.vehicles.usable_kwh[stays.vehicle])
        leave_kwh = np.maximum(level_kwh, 0) * ((stays.power_kw > 0) & (stays.depart_s < end_s))
        return replace(self, stopovers=replace(stays, leave_kwh=leave_kwh))

    def targets_kwh(self, gain_kwh: np.ndarray, final_kwh: np.ndarray) -> np.ndarray:
        """The least to leave each stay with, if later stays add `gain_kwh` and the run ends at `final_kwh`."""
        stays, target_kwh, ahead_kwh = self.stopovers, np.zeros(len(self.stopovers)), final_kwh.copy()
        for stay in reversed(by_rank(stays.vehicle)):
            vehicle = stays.vehicle[stay]
            target_kwh[stay] = np.minimum(stays.trip_kwh[stay] + ahead_kwh[vehicle], self.vehicles.usable_kwh[vehicle])
            ahead_kwh[vehicle] = np.maximum(target_kwh[stay] - gain_kwh[stay], 0)
        return target_kwh

    def _eager_levels(self) -> tuple[np.ndarray, np.ndarray]:
        """Under eager charging: the level at each departure, and each vehicle's at the end."""
        stays, energy_kwh = self.stopovers, self.vehicles.initial_kwh.copy()
        depart_kwh = np.zeros(len(stays))
        for stay in by_rank(stays.vehicle):
            vehicle, hours = stays.vehicle[stay], (stays.depart_s[stay] - stays.arrive_s[stay]) / 3600
            depart_kwh[stay] = self.charge(vehicle, energy_kwh[vehicle], stays.power_kw[stay], hours)[0]
            energy_kwh[vehicle] = np.maximum(depart_kwh[stay] - stays.trip_kwh[stay], 0)
        return depart_kwh, energy_kwh

    @cached_property
    def _strongest_kw(self) -> np.ndarray:
        power_kw = np.zeros(len(self.vehicles))
        np.maximum.at(power_kw, self.stopovers.vehicle, self.stopovers.power_kw)
        return power_kw

    def _guarantee(self, power_kw: np.ndarray) -> np.ndarray:
        vehicles, values = self.vehicles, np.zeros((2, len(self.vehicles)))
        for battery, own in self._by_battery(np.arange(len(vehicles))):
            floor_kwh, pack_kwh = vehicles.floor_kwh[own], vehicles.capacity_kwh[own]
            values[:, own] = battery.guarantee(floor_kwh, floor_kwh + vehicles.usable_kwh[own], pack_kwh, power_kw[own])
        return values

    def _by_battery(self, vehicle: np.ndarray, among: np.ndarray | bool = True) -> Iterator[tuple[Battery, np.ndarray]]:
        for number, battery in enumerate(self.batteries):
            if (own := among & (self.vehicles.battery[vehicle] == number)).any():
                yield battery, own


def join(parts: list[Fleet]) -> Fleet:
    """One fleet of several that drive trips, each with one kind of battery."""
    first = np.cumsum([0] + [len(part.vehicles) for part in parts])
    vehicles = [vars(part.vehicles) | {"battery": part.vehicles.battery + number} for number, part in enumerate(parts)]
    stays = [
        vars(part.stopovers) | {"vehicle": part.stopovers.vehicle + first[number]} for number, part in enumerate(parts)
    ]
    columns = [
        {name: np.concatenate([part[name] for part in table]) for name in table[0]} for table in (vehicles, stays)
    ]
    return Fleet(Vehicles(**columns[0]), Stopovers(**columns[1]), tuple(part.batteries[0] for part in parts))
