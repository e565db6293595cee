"""The keys of a scenario file: their types, defaults and limits."""

import math
import re
import zoneinfo
from datetime import date, datetime, time
from typing import Annotated, Any, Literal, Self, get_args

import pydantic
from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from cosim.errors import InputError, suggest

TRIP_PATTERNS = ("commuters", "taxis", "delivery")
STAY_PATTERNS = ("markov", "visitors")
GENERATED = TRIP_PATTERNS + STAY_PATTERNS
_DAYS = {day: [number] for number, day in enumerate(("mon", "tue", "wed", "thu", "fri", "sat", "sun"))}
_DAYS |= {"weekdays": [0, 1, 2, 3, 4], "weekend": [5, 6]}


def check_timezone(name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        zones = sorted(zoneinfo.available_timezones())
        close = [zone for zone in zones if name and zone.lower().endswith(name.lower().rpartition("/")[2])]
        hint = suggest(name, close[:1] or zones)
        hint = hint if hint.startswith("Did") else 'Give a name such as "Europe/Copenhagen".'
        raise InputError(f'"{name}" is no time zone. {hint}') from None
    return name


Timezone = Annotated[str, AfterValidator(check_timezone)]
Share = Annotated[float, Field(ge=0, le=1)]


class Section(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    @field_validator("*", mode="before")
    @classmethod
    def _no_true_for_one(cls, value: object, info: ValidationInfo) -> object:
        kind = cls.model_fields[str(info.field_name)].annotation
        if isinstance(value, bool) and bool not in (kind, *get_args(kind)):
            raise ValueError("cannot be true or false")
        return value


class FileKeys(Section):
    """What settles a file that leaves a choice."""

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
    max_unusable: Share = 0.05


class LogKeys(FileKeys):
    kind: Literal["trips", "sessions"] | None = None


class SeriesKeys(FileKeys):
    column: str | None = None
    gaps: Literal["zero", "previous"] | None = None
    repeat: bool = False
    stamps: Literal["start", "end"] | None = None


class GenerationSettings(SeriesKeys):
    source: str
    generators: list[int] | None = Field(default=None, min_length=1)
    normalise: bool = False


class GridSettings(SeriesKeys):
    source: str = "bornholm"
    end_nodes: int = Field(default=12_000, ge=1)
    standard_sizes: bool = False
    load_profile: str | None = None
    normalise: bool = False
    wind: GenerationSettings | None = None
    solar: GenerationSettings | None = None
    min_voltage_pu: float = Field(default=0.9, gt=0)
    max_voltage_pu: float = Field(default=1.1, gt=0)
    load_flow: Literal["auto", "pandapower"] = "auto"

    @property
    def profile(self) -> str:
        return self.load_profile or ("simbench" if self.source.startswith("simbench:") else "bdew")

    @field_validator("wind", "solar", mode="before")
    @classmethod
    def _just_a_file(cls, value: object) -> object:
        return {"source": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _band(self) -> Self:
        if self.min_voltage_pu >= self.max_voltage_pu:
            raise ValueError("min_voltage_pu must be below max_voltage_pu")
        return self


class SiteSettings(SeriesKeys):
    limit_kw: Annotated[float, Field(ge=0)] | str | None = None
    scale: float = Field(default=1, ge=0)

    @field_validator("limit_kw", mode="before")
    @classmethod
    def _number_or_file(cls, value: object) -> object:
        if isinstance(value, int | float) and not 0 <= value < float("inf"):
            raise ValueError("must be 0 or more, or a file; leave it out for no limit")
        return value


class BaseLoadSettings(SeriesKeys):
    source: float | str = "artificial"
    range_kw: tuple[float, float] | None = None

    @model_validator(mode="after")
    def _scaled(self) -> Self:
        if self.range_kw and self.range_kw[0] > self.range_kw[1]:
            raise ValueError("range_kw must give the lowest kW first")
        return self


class VehicleKeys(Section):
    """What each type of a mixed fleet may set for itself."""

    source: str = "commuters"
    weekends: bool = True
    battery: Literal["linear", "saft-vl45e", "a123-26650"] = "linear"
    efficiency: float = Field(default=0.9, gt=0, le=1)
    capacity_kwh: float = Field(default=40, gt=0, le=1e6)
    soc_min: Share = 0.2
    soc_max: Share = 0.9
    initial_soc: Share = 0.5
    charger_kw: float | None = Field(default=None, ge=0, le=1e6)
    vehicle_kw: float | None = Field(default=None, ge=0)
    discharge_kw: float = Field(default=0, ge=0)
    leave_full: bool = False
    range_extender: bool = False

    @property
    def power_kw(self) -> float:
        charger_kw = 11.0 if self.charger_kw is None else self.charger_kw
        return min(charger_kw, math.inf if self.vehicle_kw is None else self.vehicle_kw)

    def _levels(self) -> dict[str, list[float]]:
        return {"initial_soc": [self.initial_soc]}

    @model_validator(mode="after")
    def _levels_in_range(self) -> Self:
        if self.soc_min >= self.soc_max:
            raise ValueError(f"soc_min ({self.soc_min}) must be below soc_max ({self.soc_max})")
        for name, values in self._levels().items():
            if sorted(values) != values:
                raise ValueError(f"{name} must give the lower level first")
            if sorted(rising := [self.soc_min, *values, self.soc_max]) != rising:
                given = " to ".join(map(str, values))
                raise ValueError(
                    f"{name} ({given}) must lie from soc_min ({self.soc_min}) up to soc_max ({self.soc_max})"
                )
        return self


class TypeSettings(VehicleKeys):
    source: Literal["commuters", "taxis", "delivery"] = "commuters"
    share: float = Field(default=1, gt=0)


class FleetSettings(VehicleKeys, LogKeys):
    vehicles: int = Field(default=100, ge=0)
    vehicle_table: str | None = None
    charger_table: str | None = None
    types: dict[str, TypeSettings] = {}
    buses: list[int] | None = Field(default=None, min_length=1)
    kwh_per_km: float = Field(default=0.195, gt=0)
    managed_share: Share = 1
    early_share: Share = 0
    early_hours: float = Field(default=1, ge=0, le=1000)
    fade_beta: Share = 0
    fade_eta: Share = 0
    fit: str | None = None
    stay_hours: tuple[Annotated[int, Field(ge=1)], Annotated[int, Field(le=10_000)]] = (4, 12)
    arrival_soc: tuple[Share, Share] | None = None
    target_soc: Share | None = None

    @property
    def soc_on_arrival(self) -> tuple[float, float]:
        return self.arrival_soc or (self.soc_min, self.soc_max)

    @property
    def soc_wanted(self) -> float:
        return self.soc_max if self.target_soc is None else self.target_soc

    def _levels(self) -> dict[str, list[float]]:
        if self.source in STAY_PATTERNS:
            return {"arrival_soc": [*self.soc_on_arrival], "target_soc": [self.soc_wanted]}
        return super()._levels()

    @model_validator(mode="before")
    @classmethod
    def _types_inherit(cls, tree: Any) -> Any:
        if not (isinstance(tree, dict) and isinstance(tree.get("types"), dict)):
            return tree
        common = {key: tree[key] for key in VehicleKeys.model_fields if key in tree}
        if common.get("source") not in TRIP_PATTERNS:
            common.pop("source", None)
        return tree | {
            "types": {name: common | own if isinstance(own, dict) else own for name, own in tree["types"].items()}
        }

    @field_validator("buses", mode="before")
    @classmethod
    def _one_bus_or_more(cls, value: object) -> object:
        return [value] if isinstance(value, int) else split_names(value) if isinstance(value, str) else value

    @field_validator("stay_hours")
    @classmethod
    def _shortest_first(cls, value: tuple[int, int]) -> tuple[int, int]:
        if value[0] > value[1]:
            raise ValueError("must give the shortest stay first")
        return value


class ForecastSettings(Section):
    """Standard deviations. All but the first are shares of the true value."""

    time_error_minutes: float = Field(default=20, ge=0, le=1440)
    energy_error: Share = 0.1
    load_error: Share = 0.05
    wind_error: Share = 0.2


class Period(Section):
    """A row of a time-of-use table."""

    hours: tuple[Annotated[float, Field(ge=0, le=24)], Annotated[float, Field(ge=0, le=24)]] = (0, 24)
    days: list[str] = ["weekdays", "weekend"]
    months: list[Annotated[int, Field(ge=1, le=12)]] = list(range(1, 13))
    price: float | None = None
    fee: float | None = Field(default=None, ge=0)

    @property
    def weekdays(self) -> list[int]:
        return [number for day in self.days for number in _DAYS[day]]

    @field_validator("days", mode="before")
    @classmethod
    def _known_days(cls, value: Any) -> Any:
        given, days = split_names(value) if isinstance(value, str) else value, []
        for day in (str(day).lower() for day in (given if isinstance(given, list) else [given])):
            ends = [day] if day in _DAYS else [end.strip()[:3] for end in day.split("-")]
            if not set(ends) <= _DAYS.keys() or len(ends) > 2:
                raise ValueError(f'"{day}" is no day. Choose from: {", ".join(_DAYS)}')
            first, last = _DAYS[ends[0]][0], _DAYS[ends[-1]][-1]
            days += [[*_DAYS][(first + later) % 7] for later in range((last - first) % 7 + 1)]
        return days

    @field_validator("hours", mode="before")
    @classmethod
    def _clock_times(cls, value: Any) -> Any:
        if not isinstance(value, list | tuple):
            return value
        clocks = [re.fullmatch(r"(\d\d?):([0-5]\d)(:00)?", str(hour)) for hour in value]
        hours = [
            int(clock[1]) + int(clock[2]) / 60 if clock else hour for clock, hour in zip(clocks, value, strict=True)
        ]
        if len(hours) == 2 and hours[0] == hours[1]:
            raise ValueError("must end at another time than it begins; leave it out for the whole day")
        return hours

    @model_validator(mode="after")
    def _has_a_value(self) -> Self:
        if self.price is None and self.fee is None:
            raise ValueError("a period needs a price or a fee")
        return self


class PriceSettings(SeriesKeys):
    source: float | str = "artificial"
    currency: str | None = None
    fee: float = Field(default=0, ge=0)
    periods: list[Period] = []
    demand_charge: float = Field(default=0, ge=0)
    demand_period: Literal["month", "run"] = "month"
    slope: float = Field(default=0, ge=0)


class Settings(Section):
    start: datetime | None = None
    timezone: Timezone = "UTC"
    hours: float | None = Field(default=None, gt=0)
    days: int | None = Field(default=None, ge=1)
    step_minutes: int = Field(default=15, ge=1, le=1440)
    seed: int = Field(default=1, ge=0)
    foresight: Literal["perfect", "none", "forecast"] = "perfect"
    controllers: list[str] | None = Field(default=None, min_length=1)
    grid: GridSettings | None = None
    site: SiteSettings = SiteSettings()
    base_load: BaseLoadSettings | None = None
    fleet: FleetSettings
    prices: PriceSettings = PriceSettings()
    forecast: ForecastSettings = ForecastSettings()
    controller: dict[str, dict[str, Any]] = {}

    @field_validator("start", mode="before")
    @classmethod
    def _date_is_midnight(cls, value: object) -> object:
        if isinstance(value, str):
            try:
                value = datetime.fromisoformat(value)
            except ValueError:
                raise ValueError("must be a date or a time, such as 2024-01-17 or 2024-01-17T05:00") from None
        if not isinstance(value, date | None) or (value and not 1900 <= value.year <= 2150):
            raise ValueError("must be a date or a time from 1900 to 2150, such as 2024-01-17T05:00:00")
        return datetime.combine(value, time()) if value and not isinstance(value, datetime) else value

    @field_validator("controllers", mode="before")
    @classmethod
    def _one_or_more(cls, value: object) -> object:
        return split_names(value) if isinstance(value, str) else value

    @model_validator(mode="after")
    def _one_length(self) -> Self:
        if self.hours and self.days:
            raise ValueError("give hours or days, not both")
        return self


def split_names(text: str) -> list[str]:
    return [name.strip() for name in text.strip("[]").split(",")]
