"""The arguments that several commands take, and how the values of --set and --vary are read."""

import re
import tomllib
from collections import Counter
from typing import Annotated

import typer

from cosim.config.loading import Draft, parse_override, read_draft
from cosim.config.nesting import parse_toml
from cosim.errors import InputError

SET = "--set"
VARY = "--vary"
_RANGE = re.compile(r"(?P<first>\d{1,9})\.\.(?P<last>\d{1,9})")  # such as "1..5"
_LONGEST_RANGE = 1_000_000  # a longer one is never built: it could fill the memory before the sweep refuses it

ScenarioName = Annotated[str, typer.Argument(metavar="SCENARIO", help="A built-in scenario's name, or a TOML file.")]
Controllers = Annotated[
    list[str] | None,
    typer.Option("-c", "--controller", help="A built-in name, file.py:Class or module:Class. Can be repeated."),
]
Overrides = Annotated[
    list[str] | None,
    typer.Option(SET, metavar="KEY=VALUE", help="Change a key, such as fleet.vehicles=1000. Can be repeated."),
]


def overridden_draft(source: str, overrides: list[str] | None) -> Draft:
    """The scenario with each --set applied."""
    return read_draft(source).overridden(parse_overrides(overrides), SET)


def parse_overrides(texts: list[str] | None) -> dict[str, object]:
    """The value of each --set, by its key."""
    return dict(parse_override(text) for text in texts or [])


def parse_varied(texts: list[str]) -> dict[str, list]:
    """The values of each --vary, by its key."""
    pairs = [_parse_vary(text) for text in texts]
    for key, times in Counter(key for key, _ in pairs).items():
        if times > 1:
            raise InputError(f"{VARY}: {key} stands twice. Give all its values at once.")
    return dict(pairs)


def _parse_vary(text: str) -> tuple[str, list]:
    key, _, values = (part.strip() for part in text.partition("="))
    if not key or not values:
        raise InputError(f'{VARY} "{text}": write it as KEY=V1,V2, such as fleet.vehicles=100,200.')
    return key, _parse_values(key, values)


def _parse_values(key: str, text: str) -> list:
    """A range, the inside of a TOML list, or else values as for --set with commas between them."""
    if span := _RANGE.fullmatch(text):
        numbers = range(int(span["first"]), int(span["last"]) + 1)
        if len(numbers) <= _LONGEST_RANGE:
            return list(numbers)
    try:
        return parse_toml(f"values = [{text}]", f"{VARY} {key}")["values"]
    except tomllib.TOMLDecodeError:
        overrides = [parse_override(f"{key}={part}") for part in text.split(",")]
        return [value for _, value in overrides]
