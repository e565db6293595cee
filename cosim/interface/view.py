"""What a controller is shown at the start of a step."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from cosim.interface.grid_operator import GridOperator
from cosim.notes import ControllerReport
from fleets.arrays import max_by


class _ReadOnly:
    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False


@dataclass(frozen=True)
class Stays(_ReadOnly):
    """An entry for each current or coming stay at a plug, sorted by row and then by time.

    Energies are metered at the grid side, and count from now: a later stay's include those of the stays before it.
    """

    row: np.ndarray  # of the plan
    bus: np.ndarray  # -1 where there is none
    arrive_hours: np.ndarray  # from now; negative for a stay that has begun
    depart_hours: np.ndarray
    power_kw: np.ndarray  # the rating
    need_kwh: np.ndarray  # the least to charge by the end of the stay, never more than the vehicle can take by then
    room_kwh: np.ndarray  # the most
    essential_kwh: np.ndarray  # the part of the need that is for trips, not for leaving full
    # In the battery, above its floor:
    level_kwh: np.ndarray  # during the stay, if nothing is charged from now on; may be negative
    target_kwh: np.ndarray  # the least to leave with
    full_kwh: np.ndarray
    _now: pd.Timestamp = field(repr=False)

    def __len__(self) -> int:
        return len(self.row)

    @cached_property
    def arrive(self) -> pd.DatetimeIndex:
        return self._now + pd.to_timedelta(np.round(3600 * self.arrive_hours), unit="s")

    @cached_property
    def depart(self) -> pd.DatetimeIndex:
        return self._now + pd.to_timedelta(np.round(3600 * self.depart_hours), unit="s")


@dataclass(frozen=True)
class Slots(_ReadOnly):
    """An entry for each step that a stay touches. A vehicle that moves within a step has two slots in one cell."""

    stay: np.ndarray
    row: np.ndarray
    step: np.ndarray
    cell: np.ndarray  # the position in plan.ravel()
    share: np.ndarray  # of the cell's power, drawn during this stay


@dataclass(frozen=True)
class Wear(_ReadOnly):
    """Each vehicle's capacity fades by `beta_kwh` × kW² × hours, and by `eta_kwh` × each change of kW, squared."""

    beta_kwh: np.ndarray
    eta_kwh: np.ndarray
    faded_kwh: np.ndarray  # so far


@dataclass(frozen=True)
class Charges(_ReadOnly):
    """What the tariff holds besides the price."""

    export_price: np.ndarray  # per kWh given back, for each coming step
    slope: float  # the rise of both prices with each kW that is planned
    demand_charge: float  # per kW of the whole fleet's highest step in a billing period
    period: np.ndarray  # of each coming step; 0 is the current one
    peak_kw: float  # so far in the current period


@dataclass(frozen=True)
class View(_ReadOnly):
    """What the fleet's operator believes at the start of a step. It is read-only, and a copy."""

    time: pd.Timestamp  # UTC
    step_hours: float
    reaches_end: bool  # whether the last step in view is the run's last
    vehicles: np.ndarray  # an id for each row of the plan
    max_power_kw: np.ndarray  # vehicles × steps: the rating times the share of the step that is plugged in
    energy_kwh: np.ndarray  # in each battery, above its floor
    efficiency: np.ndarray  # the lowest that each vehicle charges with; need_kwh and room_kwh allow for it
    accepted_kw: np.ndarray  # the power that each battery takes at any level, if that is below its rating
    discharge_kw: np.ndarray  # the most that each vehicle can give back at any level
    discharge_efficiency: np.ndarray
    loss_per_kw: np.ndarray  # of the detailed battery: drawn kW ≈ stored kW + this × its square
    floor_kwh: np.ndarray  # what each battery holds at its floor
    wear: Wear
    reserve_kwh: np.ndarray  # what to charge within the view, beyond bare need, to stay on course after it
    stopovers: Stays
    price: np.ndarray  # per kWh, for each coming step
    charges: Charges
    site_limit_kw: np.ndarray  # what unmanaged vehicles leave of it
    base_load_kw: np.ndarray  # unmanaged vehicles included
    unmanaged_kw: np.ndarray
    generation_kw: np.ndarray
    previous_kw: float | None  # the whole fleet's power in the last step
    grid: GridOperator | None
    report: ControllerReport = field(repr=False)  # adds a line to the result's notes
    slots: Slots = field(repr=False)

    @cached_property
    def max_discharge_kw(self) -> np.ndarray:
        """Vehicles × steps, like `max_power_kw`. A plan gives power back with a minus sign."""
        limit_kw = self.max_power_kw * np.minimum(self.discharge_kw / self.rating_kw, 1)[:, None]
        limit_kw.flags.writeable = False
        return limit_kw

    @cached_property
    def rating_kw(self) -> np.ndarray:
        """Each vehicle's highest rating among its stays in view."""
        return max_by(self.stopovers.row, self.stopovers.power_kw, len(self.vehicles))

    def energy_by_stay(self, plan: np.ndarray) -> np.ndarray:
        """The kWh that a plan for the whole view draws within each stay."""
        slot_kw = plan.ravel()[self.slots.cell] * self.slots.share
        return np.bincount(self.slots.stay, slot_kw, len(self.stopovers)) * self.step_hours
