"""What every section of a scenario builds on: its base class, the marks of files, and the keys that read them."""

from dataclasses import dataclass
from typing import Annotated, Literal, get_args

import pydantic
from pydantic import AfterValidator, Field, ValidationInfo, field_validator

from cosim.config.objects import Content
from cosim.config.times import check_timezone
from cosim.rawfiles import MemoryFile

MINUTES_PER_WEEK = 10_080
DEFAULT_MAX_UNUSABLE = 0.05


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


File = str | MemoryFile
Timezone = Annotated[str, AfterValidator(check_timezone)]
Share = Annotated[float, Field(ge=0, le=1)]
HourOfDay = Annotated[float, Field(ge=0, le=24)]
Month = Annotated[int, Field(ge=1, le=12)]


def split_names(text: str) -> list[str]:
    """A list as it is typed on a command line: "a, b" or "[a, b]"."""
    return [name.strip() for name in text.strip("[]").split(",")]


def as_list(value: object) -> object:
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
