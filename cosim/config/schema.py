"""The keys of a scenario: their types, defaults and limits. docs/scenarios.md says what each one means."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any, Literal, Self, get_args

import pydantic
from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, field_validator, model_validator
from pydantic.fields import FieldInfo

from cosim.config.circuit_tree import paths_to_root
from cosim.config.consumption import parse_consumption
from cosim.config.grid_sources import GRID_COLLECTIONS, SINGLE_GRIDS, default_load_profile
from cosim.config.objects import Content
from cosim.config.times import DAY_NAMES, check_timezone, parse_days, parse_hours, parse_start
from cosim.rawfiles import MemoryFile, Source, as_source
from fleets.chargers import DEFAULT_CHARGER_KW

TRIP_PATTERNS = ("commuters", "taxis", "delivery")
STAY_PATTERNS = ("markov", "visitors")
GENERATED = TRIP_PATTERNS + STAY_PATTERNS
MINUTES_PER_WEEK = 10_080
DEFAULT_MAX_UNUSABLE = 0.05
_MOST_KW = 1e9
# SimBEV's events show these keys of [fleet] for each car. So it matters whether they are set, even to their defaults.
SHOWN_BY_EVENTS = ("capacity_kwh", "initial_soc", "soc_min", "soc_max")
BUILT_IN_PRICES = ("artificial", "two-tariff", "spot")
BUILT_IN_BUILDINGS = ("workshop",)
BUILT_IN_SOLAR = ("sunny",)
BUILT_IN_PROFILES = ("bdew", "constant", "simbench")


@dataclass(frozen=True)
class TakesFile:
    """Marks a key that takes a file or the object for it, unless its value is a number or is built in."""

    content: Content
    names: tuple[str, ...] = ()
    collections: tuple[str, ...] = ()  # such as "simbench:CODE", where the user's word follows the colon
    takes_number: bool = False

    def is_built_in(self, text: str) -> bool:
        prefixes = tuple(collection.partition(":")[0] + ":" for collection in self.collections)
        return text in self.names or text.startswith(prefixes)

    def alternatives(self) -> list[str]:
        """What the key takes besides a file, for a message."""
        numbers = ["a plain number"] if self.takes_number else []
        return numbers + [f'"{name}"' for name in self.collections + self.names]


# The sections of controllers are checked by their classes, so their files are marked here.
CONTROLLER_FILE_KEYS = {"controller.stochastic.reference": TakesFile("power", ("zero", "valley"), takes_number=True)}

File = str | MemoryFile
Timezone = Annotated[str, AfterValidator(check_timezone)]
Share = Annotated[float, Field(ge=0, le=1)]
HourOfDay = Annotated[float, Field(ge=0, le=24)]
Month = Annotated[int, Field(ge=1, le=12)]


def split_names(text: str) -> list[str]:
    """A list as it is typed on a command line: "a, b" or "[a, b]"."""
    return [name.strip() for name in text.strip("[]").split(",")]


def _as_list(value: object) -> object:
    """One number, or names in one text, stand for a list."""
    if isinstance(value, str):
        return split_names(value)
    return [value] if type(value) is int else value


class Section(pydantic.BaseModel):
    """A table of keys, which refuses any that it does not know."""

    model_config = pydantic.ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        arbitrary_types_allowed=True,
    )

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_true_as_a_number(cls, value: object, info: ValidationInfo) -> object:
        annotation = cls.model_fields[str(info.field_name)].annotation
        takes_bool = annotation is bool or bool in get_args(annotation)
        if isinstance(value, bool) and not takes_bool:
            raise ValueError("cannot be true or false")
        return value

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_a_number_as_a_file(cls, value: object, info: ValidationInfo) -> object:
        """Some versions of pydantic would take it for the file's name."""
        marks = cls.model_fields[str(info.field_name)].metadata
        takes_no_number = any(isinstance(mark, TakesFile) and not mark.takes_number for mark in marks)
        if takes_no_number and type(value) in (int, float):
            raise ValueError("should be a valid string")
        return value


class FileKeys(Section):
    """What settles a file that leaves a choice. docs/files.md says when each is needed."""

    timezone: Timezone | None = None
    dayfirst: bool | None = None
    yearfirst: bool | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    unit: str | None = None
    sheet: str | None = None
    columns: dict[str, str | list[str]] = {}
    where: dict[str, str | list[str]] = {}
    swap_day_month: bool | None = None
    max_unusable: Share = DEFAULT_MAX_UNUSABLE


class LogKeys(FileKeys):
    """The same for a file of trips or sessions."""

    kind: Literal["trips", "sessions"] | None = None
    turnaround_minutes: float | None = Field(default=None, ge=0, le=MINUTES_PER_WEEK)
    monday: int | None = Field(default=None, ge=0, le=7)


class SeriesKeys(FileKeys):
    """The same for a series."""

    column: str | None = None
    gaps: Literal["zero", "previous"] | None = None
    repeat: bool = False
    stamps: Literal["start", "end"] | None = None
    sum_over: str | list[str] | None = None


class TableSettings(FileKeys):
    """[fleet.vehicle_table] and [fleet.charger_table], where such a file needs reading keys of its own."""

    source: Annotated[File, TakesFile("table")]
    max_unusable: Share = 0  # a row that is left out would give its vehicle or charger other hardware


class FitSettings(LogKeys):
    """[fleet.fit], likewise."""

    source: Annotated[File, TakesFile("table")]


class GenerationSettings(SeriesKeys):
    """[grid.wind] and [grid.solar]"""

    source: Annotated[File, TakesFile("power")]
    generators: list[int] | None = Field(default=None, min_length=1)
    normalise: bool = False


class GridSettings(SeriesKeys):
    """[grid]. Its reading keys are for the load profile."""

    source: Annotated[File, TakesFile("net", SINGLE_GRIDS, GRID_COLLECTIONS)] = "bornholm"
    end_nodes: int = Field(default=12_000, ge=1)
    standard_sizes: bool = False
    load_profile: Annotated[File | None, TakesFile("power", BUILT_IN_PROFILES)] = None
    normalise: bool = False
    wind: Annotated[GenerationSettings | None, TakesFile("power")] = None
    solar: Annotated[GenerationSettings | None, TakesFile("power")] = None
    min_voltage_pu: float = Field(default=0.9, gt=0)
    max_voltage_pu: float = Field(default=1.1, gt=0)
    load_flow: Literal["auto", "pandapower"] = "auto"

    @property
    def profile(self) -> File:
        """`load_profile`, or the default for this source."""
        return self.load_profile or default_load_profile(self.source)

    @field_validator("wind", "solar", mode="before")
    @classmethod
    def _a_file_stands_for_its_section(cls, value: object) -> object:
        return {"source": value} if isinstance(value, File) else value

    @model_validator(mode="after")
    def _band_has_a_width(self) -> Self:
        if self.min_voltage_pu >= self.max_voltage_pu:
            raise ValueError("min_voltage_pu must be below max_voltage_pu")
        return self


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


def _with_source(section: object) -> object:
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
        return {"source": _checked_kw(value)} if isinstance(value, int | float | File) else _with_source(value)

    @field_validator("limit_kw", mode="before")
    @classmethod
    def _number_is_a_limit(cls, value: object) -> object:
        # Otherwise a faulty number would pass as the name of a file.
        if isinstance(value, int | float) and not 0 <= value < math.inf:
            raise ValueError("must be 0 or more, or a file; leave it out for no limit")
        return value


class BaseLoadSettings(SeriesKeys):
    """[base_load]"""

    source: Annotated[float | File, TakesFile("power", ("artificial",), takes_number=True)] = "artificial"
    range_kw: tuple[float, float] | None = None

    @model_validator(mode="after")
    def _lowest_first(self) -> Self:
        if self.range_kw and self.range_kw[0] > self.range_kw[1]:
            raise ValueError("range_kw must give the lowest kW first")
        return self


class VehicleKeys(Section):
    """The keys of [fleet] that each type of a mixed fleet may set for itself."""

    source: Annotated[File, TakesFile("table", GENERATED)] = "commuters"
    weekends: bool = True
    plug_at: Literal["both", "home", "work"] = "both"
    battery: Literal["linear", "saft-vl45e", "a123-26650"] = "linear"
    efficiency: float = Field(default=0.9, gt=0, le=1)
    capacity_kwh: float = Field(default=40, gt=0, le=1e6)
    soc_min: Share = 0.2
    soc_max: Share = 0.9
    initial_soc: Share = 0.5
    taper_soc: Share = 1
    charger_kw: float | None = Field(default=None, ge=0, le=1e6)  # None lets a log of sessions derive its own
    vehicle_kw: float | None = Field(default=None, ge=0)
    discharge_kw: float = Field(default=0, ge=0)
    leave_full: bool = False
    range_extender: bool = False

    @property
    def plug_kw(self) -> float:
        """`charger_kw`, or its default."""
        return DEFAULT_CHARGER_KW if self.charger_kw is None else self.charger_kw

    @property
    def power_kw(self) -> float:
        """What a vehicle charges at: the lower of the charger's rating and its own."""
        return self.plug_kw if self.vehicle_kw is None else min(self.plug_kw, self.vehicle_kw)

    def _levels(self) -> dict[str, list[float]]:
        """The keys whose levels must not lie above the usable range."""
        return {"initial_soc": [self.initial_soc]}

    @model_validator(mode="after")
    def _levels_in_range(self) -> Self:
        if self.soc_min >= self.soc_max:
            raise ValueError(f"soc_min ({self.soc_min}) must be below soc_max ({self.soc_max})")
        for name, levels in self._levels().items():
            if sorted(levels) != levels:
                raise ValueError(f"{name} must give the lower level first")
            given = " to ".join(map(str, levels))
            is_a_start = name != "target_soc"  # a vehicle may start below its floor, and then owes the difference
            if is_a_start and levels[-1] > self.soc_max:
                raise ValueError(f"{name} ({given}) must not lie above soc_max ({self.soc_max})")
            if not is_a_start and not self.soc_min <= levels[0] <= self.soc_max:
                usable = f"from soc_min ({self.soc_min}) up to soc_max ({self.soc_max})"
                raise ValueError(f"{name} ({given}) must lie {usable}")
        return self


class TypeSettings(VehicleKeys):
    """[fleet.types.NAME]"""

    source: Literal["commuters", "taxis", "delivery"] = "commuters"
    share: float = Field(default=1, gt=0)


class FleetSettings(VehicleKeys, LogKeys):
    """[fleet]"""

    vehicles: int = Field(default=100, ge=0)
    vehicle_table: Annotated[File | TableSettings | None, TakesFile("table")] = None
    charger_table: Annotated[File | TableSettings | None, TakesFile("table")] = None
    types: dict[str, TypeSettings] = {}
    buses: Annotated[list[int] | None, Field(min_length=1), BeforeValidator(_as_list)] = None
    plug_below_soc: Share = 1
    kwh_per_km: Annotated[float, BeforeValidator(parse_consumption)] = Field(default=0.195, gt=0)
    managed_share: Share = 1
    early_share: Share = 0
    early_hours: float = Field(default=1, ge=0, le=1000)
    fade_beta: Share = 0
    fade_eta: Share = 0
    fit: Annotated[File | FitSettings | None, TakesFile("table")] = None
    stay_hours: tuple[Annotated[int, Field(ge=1)], Annotated[int, Field(le=10_000)]] = (4, 12)
    arrival_soc: tuple[Share, Share] | None = None
    target_soc: Share | None = None

    @property
    def soc_on_arrival(self) -> tuple[float, float]:
        """`arrival_soc`, or the whole usable range."""
        return self.arrival_soc or (self.soc_min, self.soc_max)

    @property
    def soc_wanted(self) -> float:
        """`target_soc`, or a full battery."""
        return self.soc_max if self.target_soc is None else self.target_soc

    def _levels(self) -> dict[str, list[float]]:
        if self.source in STAY_PATTERNS:
            return {"arrival_soc": list(self.soc_on_arrival), "target_soc": [self.soc_wanted]}
        return super()._levels()

    @model_validator(mode="before")
    @classmethod
    def _types_inherit(cls, section: Any) -> Any:
        """A type takes each key of the fleet that it does not set."""
        if not (isinstance(section, dict) and isinstance(section.get("types"), dict)):
            return section
        common = {key: section[key] for key in VehicleKeys.model_fields if key in section}
        if common.get("source") not in TRIP_PATTERNS:
            common.pop("source", None)
        types = {name: common | own if isinstance(own, dict) else own for name, own in section["types"].items()}
        return section | {"types": types}

    @field_validator("vehicle_table", "charger_table", "fit", mode="before")
    @classmethod
    def _a_file_or_its_section(cls, value: object, info: ValidationInfo) -> object:
        """Settled here, so that a fault is told once, and not for each member of the union."""
        if isinstance(value, dict):
            return (FitSettings if info.field_name == "fit" else TableSettings).model_validate(value)
        if not isinstance(value, File | Section | None):
            raise ValueError("should be a valid string")
        return value

    @field_validator("stay_hours")
    @classmethod
    def _shortest_first(cls, hours: tuple[int, int]) -> tuple[int, int]:
        shortest, longest = hours
        if shortest > longest:
            raise ValueError("must give the shortest stay first")
        return hours


class ForecastSettings(Section):
    """[forecast]: standard deviations. All but the first are shares of the true value."""

    time_error_minutes: float = Field(default=20, ge=0, le=1440)
    energy_error: Share = 0.1
    load_error: Share = 0.05
    wind_error: Share = 0.2


class Period(Section):
    """[[prices.periods]]: a row of a time-of-use table."""

    hours: Annotated[tuple[HourOfDay, HourOfDay], BeforeValidator(parse_hours)] = (0, 24)
    days: Annotated[list[str], BeforeValidator(parse_days), BeforeValidator(_as_list)] = list(DAY_NAMES)
    months: list[Month] = list(range(1, 13))
    price: float | None = None
    fee: float | None = Field(default=None, ge=0)

    @property
    def weekdays(self) -> list[int]:
        """The days as pandas numbers them, with Monday as 0."""
        return [DAY_NAMES.index(day) for day in self.days]

    @model_validator(mode="after")
    def _has_a_value(self) -> Self:
        if self.price is None and self.fee is None:
            raise ValueError("a period needs a price or a fee")
        return self


class ExportSettings(SeriesKeys):
    """[prices.export], where it needs reading keys."""

    source: Annotated[float | File, TakesFile("prices", takes_number=True)]


class PriceSettings(SeriesKeys):
    """[prices]"""

    source: Annotated[float | File, TakesFile("prices", BUILT_IN_PRICES, takes_number=True)] = "artificial"
    currency: str | None = None
    fee: float = Field(default=0, ge=0)
    periods: list[Period] = []
    demand_charge: float = Field(default=0, ge=0)
    demand_period: Literal["month", "run"] = "month"
    demand_hours: Annotated[tuple[HourOfDay, HourOfDay], BeforeValidator(parse_hours)] = (0, 24)
    demand_days: Annotated[list[str], BeforeValidator(parse_days), BeforeValidator(_as_list)] = list(DAY_NAMES)
    demand_minutes: int | None = Field(default=None, ge=1, le=1440)
    slope: float = Field(default=0, ge=0)
    export: Annotated[ExportSettings | None, TakesFile("prices", takes_number=True)] = None

    @field_validator("export", mode="before")
    @classmethod
    def _a_price_stands_for_its_section(cls, value: object) -> object:
        if isinstance(value, float) and not math.isfinite(value):
            raise ValueError("must be a finite number, or a file")
        return {"source": value} if isinstance(value, int | float | File) else _with_source(value)


class Settings(Section):
    """A whole scenario."""

    start: Annotated[datetime | None, BeforeValidator(parse_start)] = None
    timezone: Timezone = "UTC"
    hours: float | None = Field(default=None, gt=0)
    days: int | None = Field(default=None, ge=1)
    warmup_days: int = Field(default=0, ge=0)
    step_minutes: int = Field(default=15, ge=1, le=1440)
    seed: int = Field(default=1, ge=0)
    foresight: Literal["perfect", "none", "forecast"] = "perfect"
    controllers: Annotated[list[str] | None, Field(min_length=1), BeforeValidator(_as_list)] = None
    grid: GridSettings | None = None
    site: SiteSettings = SiteSettings()
    chargers: ChargerSettings = ChargerSettings()
    base_load: BaseLoadSettings | None = None
    fleet: FleetSettings
    prices: PriceSettings = PriceSettings()
    forecast: ForecastSettings = ForecastSettings()
    controller: dict[str, dict[str, Any]] = {}

    @model_validator(mode="after")
    def _one_length(self) -> Self:
        if self.hours and self.days:
            raise ValueError("give hours or days, not both")
        return self


def file_of(section: Section, name: str) -> Source | None:
    """The file or object that a key names. None if the key is left out, or holds a number or a built-in name."""
    value = getattr(section, name)
    if isinstance(value, Section):
        return file_of(value, "source")
    if not isinstance(value, File):
        return None
    (mark,) = (mark for mark in type(section).model_fields[name].metadata if isinstance(mark, TakesFile))
    if isinstance(value, str) and mark.is_built_in(value):
        return None
    return as_source(value)


def table_keys(fleet: FleetSettings, name: str) -> FileKeys:
    """The reading keys of `vehicle_table` or `charger_table`. Of the fleet's, only the encoding and decimal count."""
    return FileKeys.model_validate({"encoding": fleet.encoding, "decimal": fleet.decimal} | _own_keys(fleet, name))


def fit_keys(fleet: FleetSettings) -> LogKeys:
    """The reading keys of `fit`: its own, and else the fleet's, which has no other file."""
    return LogKeys.model_validate(fleet.model_dump(include=set(LogKeys.model_fields)) | _own_keys(fleet, "fit"))


def _own_keys(fleet: FleetSettings, name: str) -> dict[str, Any]:
    own = getattr(fleet, name)
    return own.model_dump(exclude={"source"}, exclude_defaults=True) if isinstance(own, Section) else {}


def dotted_fields(model: type[pydantic.BaseModel], prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    """Every key of a section and of the sections within it, such as "fleet.vehicles", with its field."""
    for name, field in model.model_fields.items():
        yield prefix + name, field
        for annotation in (field.annotation, *get_args(field.annotation)):
            if isinstance(annotation, type) and issubclass(annotation, Section):
                yield from dotted_fields(annotation, f"{prefix}{name}.")
