"""The keys of [site] and [chargers]."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from cosim.config.circuit_tree import paths_to_root
from cosim.config.section import File, Section, SeriesKeys, Share, TakesFile

_MOST_KW = 1e9
BUILT_IN_BUILDINGS = ("workshop",)
BUILT_IN_SOLAR = ("sunny",)


class ChargerSettings(Section):
    """[chargers]. The defaults are ideal ones: a plug for everyone, and any power from zero up."""

    plugs: int | None = Field(default=None, ge=0)
    patience_minutes: float | None = Field(default=None, ge=0, le=1e7)
    unplug: Literal["at_departure", "when_full"] = "at_departure"
    min_current_a: float = Field(default=0, ge=0, le=1e4)
    current_step_a: float = Field(default=0, ge=0, le=1e4)
    phases: int = Field(default=3, ge=1, le=3)
    voltage_v: float = Field(default=230, gt=0, le=1e5)
    power_factor: float = Field(default=1, gt=0, le=1)
    standby_kw: float = Field(default=0, ge=0, le=1e3)

    @property
    def phase_kw_per_a(self) -> float:
        """What one ampere brings on one phase."""
        return self.voltage_v * self.power_factor / 1000


class CircuitSettings(Section):
    """[[site.circuits]]: a fuse, which holds at every instant."""

    name: str = Field(min_length=1)
    limit_a: float | None = Field(default=None, gt=0, le=1e6)
    limit_kw: float | None = Field(default=None, gt=0, le=1e7)
    parent: str | None = None

    @model_validator(mode="after")
    def _has_one_limit(self) -> Self:
        if self.limit_a is None and self.limit_kw is None:
            raise ValueError(f'circuit "{self.name}" has no limit. Give limit_a or limit_kw')
        if self.limit_a is not None and self.limit_kw is not None:
            raise ValueError(f'circuit "{self.name}" has both limit_a and limit_kw. Give one, or make two circuits')
        return self


def _as_tree(circuits: list[CircuitSettings]) -> list[CircuitSettings]:
    paths_to_root([circuit.name for circuit in circuits], [circuit.parent for circuit in circuits])
    return circuits


class PowerSettings(SeriesKeys):
    """A power of the site, such as a limit of the connection where it needs reading keys."""

    source: Annotated[float | File, TakesFile("power", takes_number=True)]
    scale: float = Field(default=1, ge=0, le=1e9)

    @field_validator("source", mode="before")
    @classmethod
    def _number_is_a_power(cls, value: object) -> object:
        return _checked_kw(value)


class BuildingSettings(PowerSettings):
    """[site.building]"""

    source: Annotated[float | File, TakesFile("power", BUILT_IN_BUILDINGS, takes_number=True)]


class SolarSettings(PowerSettings):
    """[site.solar]"""

    source: Annotated[float | File, TakesFile("power", BUILT_IN_SOLAR, takes_number=True)]


def _checked_kw(value: object) -> object:
    """Otherwise a faulty number would pass as the name of a file."""
    if isinstance(value, int | float) and not 0 <= value <= _MOST_KW:
        raise ValueError(f"must be from 0 to {_MOST_KW:,.0f} kW, or a file")
    return value


def with_source(section: object) -> object:
    if isinstance(section, dict) and "source" not in section:
        raise ValueError("needs a source: a file or a number")
    return section


class BatterySettings(Section):
    """[site.battery]"""

    capacity_kwh: float = Field(ge=0, le=1e9)
    power_kw: float = Field(ge=0, le=_MOST_KW)
    efficiency: float = Field(default=0.95, ge=0.01, le=1)
    initial_soc: Share = 0.5

    @model_validator(mode="before")
    @classmethod
    def _has_a_size(cls, section: Any) -> Any:
        if isinstance(section, dict) and not {"capacity_kwh", "power_kw"} <= set(section):
            raise ValueError("a battery needs both capacity_kwh and power_kw")
        return section


SitePower = Annotated[PowerSettings | None, TakesFile("power", takes_number=True)]


class SiteSettings(SeriesKeys):
    """[site]"""

    limit_kw: Annotated[
        Annotated[float, Field(ge=0)] | File | None, TakesFile("power", ("wind",), takes_number=True)
    ] = None
    scale: float = Field(default=1, ge=0)
    circuits: Annotated[list[CircuitSettings], AfterValidator(_as_tree)] = []
    connection_kw: SitePower = None
    export_limit_kw: SitePower = None
    building: Annotated[BuildingSettings | None, TakesFile("power", BUILT_IN_BUILDINGS, takes_number=True)] = None
    solar: Annotated[SolarSettings | None, TakesFile("power", BUILT_IN_SOLAR, takes_number=True)] = None
    battery: BatterySettings | None = None
    bus: int | None = Field(default=None, ge=0)

    @property
    def has_meter(self) -> bool:
        """Whether anything shares the meter with the fleet, or limits it."""
        return any((self.connection_kw, self.export_limit_kw, self.building, self.solar, self.battery))

    @field_validator("connection_kw", "export_limit_kw", "building", "solar", mode="before")
    @classmethod
    def _a_power_stands_for_its_section(cls, value: object) -> object:
        return {"source": _checked_kw(value)} if isinstance(value, int | float | File) else with_source(value)

    @field_validator("limit_kw", mode="before")
    @classmethod
    def _number_is_a_limit(cls, value: object) -> object:
        # Otherwise a faulty number would pass as the name of a file.
        if isinstance(value, int | float) and not 0 <= value < math.inf:
            raise ValueError("must be 0 or more, or a file; leave it out for no limit")
        return value
