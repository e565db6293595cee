"""The keys of [fleet]."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from cosim.config.consumption import parse_consumption
from cosim.config.section import File, FileKeys, LogKeys, Section, Share, TakesFile, as_list
from fleets.chargers import DEFAULT_CHARGER_KW

TRIP_PATTERNS = ("commuters", "taxis", "delivery")
STAY_PATTERNS = ("markov", "visitors")
GENERATED = TRIP_PATTERNS + STAY_PATTERNS
# SimBEV's events show these keys of [fleet] for each car. So it matters whether they are set, even to their defaults.
SHOWN_BY_EVENTS = ("capacity_kwh", "initial_soc", "soc_min", "soc_max")


class TableSettings(FileKeys):
    """[fleet.vehicle_table] and [fleet.charger_table], where such a file needs reading keys of its own."""

    source: Annotated[File, TakesFile("table")]
    max_unusable: Share = 0  # a row that is left out would give its vehicle or charger other hardware


class FitSettings(LogKeys):
    """[fleet.fit], likewise."""

    source: Annotated[File, TakesFile("table")]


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
    buses: Annotated[list[int] | None, Field(min_length=1), BeforeValidator(as_list)] = None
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


def table_keys(fleet: FleetSettings, name: str) -> FileKeys:
    """The reading keys of `vehicle_table` or `charger_table`. Of the fleet's, only the encoding and decimal count."""
    return FileKeys.model_validate({"encoding": fleet.encoding, "decimal": fleet.decimal} | _own_keys(fleet, name))


def fit_keys(fleet: FleetSettings) -> LogKeys:
    """The reading keys of `fit`: its own, and else the fleet's, which has no other file."""
    return LogKeys.model_validate(fleet.model_dump(include=set(LogKeys.model_fields)) | _own_keys(fleet, "fit"))


def _own_keys(fleet: FleetSettings, name: str) -> dict[str, Any]:
    own = getattr(fleet, name)
    return own.model_dump(exclude={"source"}, exclude_defaults=True) if isinstance(own, Section) else {}
