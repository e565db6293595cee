"""The one interface between the simulation and a charging method."""

from __future__ import annotations

import numbers
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cosim.errors import InputError, Report

if TYPE_CHECKING:
    from cosim.engine.grid_operator import GridOperator
    from cosim.interface.briefing import Briefing


class Controller:
    """Subclass this and write `plan`. Arguments of `__init__` come from `[controller.NAME]` in the scenario."""

    horizon_hours: float = 24
    """How far the view reaches. `math.inf` shows the whole run."""

    on_arrival: str = "wait"
    """What a vehicle does that plugs in before any plan covers it: "wait", or charge at "full" power."""

    holds_site_limit: bool = False
    holds_grid: bool = False
    """What the controller claims. `cosim.testing.check_controller` holds it to that."""

    def prepare(self, briefing: Briefing) -> None:
        """Optional. Called before step 0 of each run: reset any state here, or raise InputError to refuse the run."""

    def plan(self, view: View) -> np.ndarray:
        """Mean kW at the grid side, vehicles × coming steps. Return fewer columns to be asked again sooner."""
        raise NotImplementedError("a controller needs a method plan(self, view)")


def check_attributes(owner: str, horizon_hours: object, on_arrival: object) -> None:
    if not (isinstance(horizon_hours, numbers.Real) and float(horizon_hours) > 0):
        raise InputError(f"{owner}: horizon_hours must be above 0, not {horizon_hours!r}.")
    if on_arrival not in ("wait", "full"):
        raise InputError(f'{owner}: on_arrival must be "wait" or "full", not {on_arrival!r}.')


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
    report: Report = field(repr=False)  # adds a line to the result's notes
    _slots: Slots = field(repr=False)

    @cached_property
    def max_discharge_kw(self) -> np.ndarray:
        """Vehicles × steps, like `max_power_kw`. A plan gives power back with a minus sign."""
        limit_kw = self.max_power_kw * np.minimum(self.discharge_kw / self._rating_kw, 1)[:, None]
        limit_kw.flags.writeable = False
        return limit_kw

    @cached_property
    def _rating_kw(self) -> np.ndarray:
        rating_kw = np.zeros(len(self.vehicles))
        np.maximum.at(rating_kw, self.stopovers.row, self.stopovers.power_kw)
        return rating_kw
