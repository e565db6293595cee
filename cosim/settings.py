"""The keys of a scenario file: their types, defaults and limits. Nothing is built here."""

import tomllib
import zoneinfo
from collections.abc import Iterator, Mapping
from datetime import date, datetime, time
from importlib import resources
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar, get_args

import pydantic
from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from cosim.errors import InputError, blame, suggest
from cosim.readers.table import read_text

GENERATED = ("commuters", "markov")
# Keys that hold a file's path, unless they hold one of these words.
_PATH_KEYS = {
    "grid.source": ("bornholm",),
    "grid.load_profile": ("bdew", "constant"),
    "site.limit_kw": (),
    "fleet.source": GENERATED,
    "fleet.fit": (),
    "controller.stochastic.reference": ("zero", "valley"),
    "prices.source": ("artificial",),
}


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


class _Section(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    @field_validator("*", mode="before")
    @classmethod
    def _no_true_for_one(cls, value: object, info: ValidationInfo) -> object:
        kind = cls.model_fields[str(info.field_name)].annotation
        if isinstance(value, bool) and bool not in (kind, *get_args(kind)):
            raise ValueError("cannot be true or false")
        return value


class FileKeys(_Section):
    """What settles a file that leaves a choice."""

    timezone: Timezone | None = None
    dayfirst: bool | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None


_Keys = TypeVar("_Keys", bound=FileKeys)


class SeriesKeys(FileKeys):
    column: str | None = None
    unit: str | None = None
    repeat: bool = False


class GridSettings(SeriesKeys):
    source: str = "bornholm"
    end_nodes: int = Field(default=12_000, ge=1)
    standard_sizes: bool = False
    load_profile: str = "bdew"
    min_voltage_pu: float = Field(default=0.9, gt=0)
    max_voltage_pu: float = Field(default=1.1, gt=0)
    load_flow: Literal["auto", "pandapower"] = "auto"

    @model_validator(mode="after")
    def _band(self) -> Self:
        if self.min_voltage_pu >= self.max_voltage_pu:
            raise ValueError("min_voltage_pu must be below max_voltage_pu")
        return self


class SiteSettings(SeriesKeys):
    limit_kw: Annotated[float, Field(ge=0)] | str | None = None

    @field_validator("limit_kw", mode="before")
    @classmethod
    def _number_or_file(cls, value: object) -> object:
        if isinstance(value, int | float) and not 0 <= value < float("inf"):
            raise ValueError("must be 0 or more, or a file; leave it out for no limit")
        return value


class FleetSettings(FileKeys):
    source: str = "commuters"
    vehicles: int = Field(default=100, ge=0)
    weekends: bool = True
    battery: Literal["linear", "saft-vl45e", "a123-26650"] = "linear"
    efficiency: float = Field(default=0.9, gt=0, le=1)
    capacity_kwh: float = Field(default=40, gt=0, le=1e6)
    soc_min: Share = 0.2
    soc_max: Share = 0.9
    initial_soc: Share = 0.5
    charger_kw: float = Field(default=11, ge=0, le=1e6)
    vehicle_kw: float | None = Field(default=None, ge=0)
    discharge_kw: float = Field(default=0, ge=0)
    kwh_per_km: float = Field(default=0.195, gt=0)
    managed_share: Share = 1
    early_share: Share = 0
    early_hours: float = Field(default=1, ge=0, le=1000)
    fit: str | None = None
    arrival_soc: tuple[Share, Share] | None = None
    target_soc: Share | None = None

    @property
    def soc_on_arrival(self) -> tuple[float, float]:
        return self.arrival_soc or (self.soc_min, self.soc_max)

    @property
    def soc_wanted(self) -> float:
        return self.soc_max if self.target_soc is None else self.target_soc

    @model_validator(mode="after")
    def _levels(self) -> Self:
        if self.soc_min >= self.soc_max:
            raise ValueError(f"soc_min ({self.soc_min}) must be below soc_max ({self.soc_max})")
        levels = {"initial_soc": [self.initial_soc]}
        if self.source == "markov":
            levels = {"arrival_soc": [*self.soc_on_arrival], "target_soc": [self.soc_wanted]}
        for name, values in levels.items():
            if sorted(rising := [self.soc_min, *values, self.soc_max]) != rising:
                given = " to ".join(map(str, values))
                raise ValueError(
                    f"{name} ({given}) must lie from soc_min ({self.soc_min}) up to soc_max ({self.soc_max})"
                )
        return self


class ForecastSettings(_Section):
    """Standard deviations. All but the first are shares of the true value."""

    time_error_minutes: float = Field(default=20, ge=0, le=1440)
    energy_error: Share = 0.1
    load_error: Share = 0.05
    wind_error: Share = 0.2


class PriceSettings(SeriesKeys):
    source: float | str = "artificial"


class Settings(_Section):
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
        return _names(value) if isinstance(value, str) else value

    @model_validator(mode="after")
    def _one_length(self) -> Self:
        if self.hours and self.days:
            raise ValueError("give hours or days, not both")
        return self


def built_in_scenarios() -> dict[str, str]:
    """Each built-in scenario's text. Its first line is a comment that describes it."""
    files = sorted((resources.files("cosim") / "scenarios").iterdir(), key=lambda file: file.name)
    return {file.name[:-5]: file.read_text("utf-8") for file in files if file.name.endswith(".toml")}


def parse_override(text: str) -> tuple[str, object]:
    """KEY=VALUE from the command line. The value is TOML if it reads as such, and plain text otherwise."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not key or not value:
        raise InputError(f'--set "{text}": write it as KEY=VALUE, such as fleet.vehicles=1000.')
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value


def read_settings(source: str | Path, overrides: Mapping[str, object]) -> Settings:
    """Paths in the file count from its folder, and those in `overrides` from the working directory."""
    built_in = built_in_scenarios()
    if isinstance(source, str) and source in built_in:
        text = built_in[source]
    elif Path(source, "scenario.toml").is_file():
        raise InputError(f'{source} is a folder. Did you mean "{Path(source, "scenario.toml")}"?')
    elif not Path(source).is_file() and not Path(source).suffix:
        raise InputError(f'"{source}" is neither a file nor a built-in scenario. {suggest(str(source), built_in)}')
    else:
        text = read_text(Path(source), report=lambda _: None)  # a misread name would be refused anyway
    with blame(f"{source} is not valid TOML", tomllib.TOMLDecodeError):
        tree = tomllib.loads(text)
    _anchor_paths(tree, Path(source).parent)
    for key, value in overrides.items():
        other = {"hours": "days", "days": "hours"}.get(key)
        if other and other not in overrides:
            tree.pop(other, None)
        _assign(tree, key, str(value) if isinstance(value, Path) else value)
    try:
        settings = Settings.model_validate(tree)
    except pydantic.ValidationError as error:
        raise InputError("\n".join(_explain(fault, source, overrides) for fault in error.errors())) from None
    _check_files(tree)
    return settings


def read_keys(model: type[_Keys], options: Mapping[str, object], place: str) -> _Keys:
    """A reader's options, given as arguments."""
    for name in options.keys() - model.model_fields.keys():
        raise InputError(f'{place}: unknown option "{name}". {suggest(name, model.model_fields)}')
    try:
        return model.model_validate(options)
    except pydantic.ValidationError as error:
        raise InputError(_explain(error.errors()[0], place, {})) from None


def as_tree(settings: Settings) -> dict[str, Any]:
    """Every key with its value, and paths that hold from any folder."""
    tree = settings.model_dump(exclude_none=True)
    _anchor_paths(tree, Path.cwd())
    return tree


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.strip("[]").split(",")]


def _paths(tree: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any], str]]:
    """Each key that holds a path, with its section and its name there."""
    for key, words in _PATH_KEYS.items():
        *sections, name = key.split(".")
        section: Any = tree
        for inner in sections:
            section = section.get(inner) if isinstance(section, dict) else None
        value = section.get(name) if isinstance(section, dict) else None
        if isinstance(value, str) and value not in words and not value.startswith("pandapower:"):
            yield key, section, name


def _check_files(tree: dict[str, Any]) -> None:
    for key, section, name in _paths(tree):
        if not Path(section[name]).exists():
            others = {"grid.source": ['"pandapower:NAME"'], "site.limit_kw": ["a plain number"]}.get(key, [])
            others += [f'"{word}"' for word in _PATH_KEYS[key]]
            hint = f" Besides a file it takes {' or '.join(others)}." if others else ""
            raise InputError(f"{key}: {section[name]}: No such file.{hint}")


def _anchor_paths(tree: dict[str, Any], folder: Path) -> None:
    for _, section, name in _paths(tree):
        section[name] = str(folder / Path(section[name]).expanduser())
    names = tree.get("controllers")
    if isinstance(names, list | str):
        names = _names(names) if isinstance(names, str) else names
        tree["controllers"] = [str(folder / name) if ".py:" in str(name) else name for name in names]


def _assign(tree: dict[str, Any], key: str, value: object) -> None:
    *sections, name = key.split(".")
    for section in sections:
        tree = tree.setdefault(section, {})
        if not isinstance(tree, dict):
            raise InputError(f'--set {key}: "{section}" is a value, not a section.')
    tree[name] = value


def _keys(model: type[pydantic.BaseModel], prefix: str = "") -> list[str]:
    keys = []
    for name, field in model.model_fields.items():
        keys.append(prefix + name)
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, _Section):
                keys += _keys(kind, f"{prefix}{name}.")
    return keys


def _explain(fault: Mapping[str, Any], source: str | Path, overrides: Mapping[str, object]) -> str:
    key = ".".join(str(part) for part in fault["loc"][:2])
    place = "--set" if any(given == key or given.startswith(f"{key}.") for given in overrides) else str(source)
    if fault["type"] == "extra_forbidden":
        known = _keys(Settings)
        section, _, name = key.rpartition(".")
        if isinstance(fault["input"], dict) and len(fault["input"]) == 1 and not section:
            key, siblings = f"{key}.{next(iter(fault['input']))}", [other for other in known if "." in other]
        else:
            siblings = [other for other in known if other.rpartition(".")[0] == section]
        misplaced = [other for other in known if other.rpartition(".")[2] == name]
        hint = f'Did you mean "{misplaced[0]}"?' if misplaced else suggest(key, siblings)
        return f'{place}: unknown key "{key}". {hint}'
    if fault["type"] == "missing":
        return f'{place}: it needs a [{key}] section, such as one with source = "commuters".'
    if fault["type"] in ("model_type", "dict_type"):
        return f"{place}: {key} must be a section with keys of its own, not {fault['input']!r}."
    cause = fault["msg"].removeprefix("Value error, ").removeprefix("Input ").rstrip(".")
    given = "" if isinstance(fault["input"], dict) else f" = {fault['input']!r}"
    return f"{place}: {f'{key}{given}: ' if key else ''}{cause}{'' if cause.endswith('?') else '.'}"
