"""A fleet over one run, as arrays. Times are whole seconds from the run's start."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fleets.battery import Battery

NO_BUS = -1


@dataclass(frozen=True)
class VehicleType:
    """What a table of trips leaves unsaid. `soc_min` to `soc_max` of the pack is usable."""

    capacity_kwh: float = 40.0
    soc_min: float = 0.2
    soc_max: float = 0.9
    initial_soc: float = 0.5
    charger_kw: float = 11.0
    vehicle_kw: float = np.inf
    discharge_kw: float = 0.0

    @property
    def power_kw(self) -> float:
        return min(self.charger_kw, self.vehicle_kw)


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
    deferrable_kwh: np.ndarray  # the part of a session that can wait until after the run
    declared_depart_s: np.ndarray  # what the driver says at plug-in; may lie beyond the run
    declared_kwh: np.ndarray  # NaN where the driver says the true need

    def __len__(self) -> int:
        return len(self.vehicle)


def by_rank(vehicle: np.ndarray) -> list[np.ndarray]:
    """Split the positions of a sorted array into every vehicle's first entry, every vehicle's second, and so on."""
    if not (vehicle[1:] == vehicle[:-1]).any():
        return [np.arange(len(vehicle))] if len(vehicle) else []
    rank = np.arange(len(vehicle)) - np.searchsorted(vehicle, vehicle)
    return np.split(np.argsort(rank, kind="stable"), np.cumsum(np.bincount(rank))[:-1])


@dataclass(frozen=True)
class Fleet:
    """Vehicles and their stays. A charging session is a vehicle with one stay."""

    vehicles: Vehicles
    stopovers: Stopovers
    battery: Battery
    sessions: bool = False

    def charge(
        self, vehicle: np.ndarray, energy_kwh: np.ndarray, power_kw: np.ndarray, hours: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Apply a power to each vehicle until it is full or at its floor. Return its new level and the metered kWh."""
        stop_kwh = np.where(power_kw > 0, self.vehicles.usable_kwh[vehicle], 0.0)
        moves = (np.abs(power_kw * hours) > 1e-12) & (energy_kwh != stop_kwh)
        after_kwh, metered_kwh = energy_kwh.copy(), np.zeros(len(vehicle))
        if moves.any():
            vehicle, stop_kwh = vehicle[moves], stop_kwh[moves]
            floor_kwh = self.vehicles.floor_kwh[vehicle]
            stored_kwh, metered_kwh[moves] = self.battery.advance(
                floor_kwh + energy_kwh[moves],
                floor_kwh + stop_kwh,
                self.vehicles.capacity_kwh[vehicle],
                power_kw[moves],
                hours[moves],
            )
            after_kwh[moves] = np.where(stored_kwh == floor_kwh + stop_kwh, stop_kwh, stored_kwh - floor_kwh)
        return after_kwh, metered_kwh

    @cached_property
    def guarantee(self) -> tuple[np.ndarray, np.ndarray]:
        """For each vehicle, the charging efficiency and the kW that hold at any level on its strongest charger."""
        vehicles, power_kw = self.vehicles, np.zeros(len(self.vehicles))
        np.maximum.at(power_kw, self.stopovers.vehicle, self.stopovers.power_kw)
        ceiling_kwh = vehicles.floor_kwh + vehicles.usable_kwh
        return self.battery.guarantee(vehicles.floor_kwh, ceiling_kwh, vehicles.capacity_kwh, power_kw)

    @cached_property
    def final_kwh(self) -> np.ndarray:
        """What each vehicle must end with: what it began with, or what eager charging would leave it if less."""
        if self.sessions:
            return np.zeros(len(self.vehicles))
        stays, energy_kwh = self.stopovers, self.vehicles.initial_kwh.copy()
        for stay in by_rank(stays.vehicle):
            vehicle, hours = stays.vehicle[stay], (stays.depart_s[stay] - stays.arrive_s[stay]) / 3600
            charged_kwh = self.charge(vehicle, energy_kwh[vehicle], stays.power_kw[stay], hours)[0]
            energy_kwh[vehicle] = np.maximum(charged_kwh - stays.trip_kwh[stay], 0)
        return np.minimum(energy_kwh, self.vehicles.initial_kwh)

    def targets_kwh(self, gain_kwh: np.ndarray, final_kwh: np.ndarray) -> np.ndarray:
        """The least to leave each stay with, if later stays add `gain_kwh` and the run ends at `final_kwh`."""
        stays, target_kwh, ahead_kwh = self.stopovers, np.zeros(len(self.stopovers)), final_kwh.copy()
        for stay in reversed(by_rank(stays.vehicle)):
            vehicle = stays.vehicle[stay]
            target_kwh[stay] = np.minimum(stays.trip_kwh[stay] + ahead_kwh[vehicle], self.vehicles.usable_kwh[vehicle])
            ahead_kwh[vehicle] = np.maximum(target_kwh[stay] - gain_kwh[stay], 0)
        return target_kwh
