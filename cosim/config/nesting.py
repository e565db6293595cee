"""The limit on how deep a scenario's keys and a saved summary may nest. Far deeper ones would exhaust the stack."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from cosim.config.objects import is_object
from cosim.errors import InputError

MAX_LEVELS = 100  # a real scenario has about 4

_PART_OF_A_KEY = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_TOO_LONG_A_KEY = re.compile(rf"(?:^|[\[{{,])(?:{_PART_OF_A_KEY}\.){{{MAX_LEVELS}}}", re.MULTILINE)


def check_nesting(value: object, place: object, levels_above: int = 0) -> None:
    """Refuse dicts and lists that lie too deep within each other. One that holds itself does."""
    containers = _containers_among([value])
    levels = levels_above
    while containers and levels <= MAX_LEVELS:
        levels += 1
        containers = _containers_among(member for outer in containers for member in _members(outer))
    if levels > MAX_LEVELS:
        raise too_deep_error(place)


def parse_toml(text: str, place: object) -> dict[str, Any]:
    """As `tomllib.loads`, but text that nests too deep is an InputError."""
    if _TOO_LONG_A_KEY.search(text):  # tomllib's memory grows with the square of a dotted key's length
        raise too_deep_error(place)
    try:
        tree = tomllib.loads(text)
    except RecursionError:
        raise too_deep_error(place) from None
    except tomllib.TOMLDecodeError:
        raise
    except ValueError as error:  # Python's own limit on the digits of a whole number
        raise InputError(f"{place}: it holds a number with thousands of digits.") from error
    check_nesting(tree, place)
    return tree


def too_deep_error(place: object) -> InputError:
    return InputError(f"{place}: it is nested more than {MAX_LEVELS} levels deep, which is the limit.")


def _containers_among(values: Iterable[object]) -> list[Any]:
    """Each once, however often it stands there. A net is a dict too, but is checked as a grid file is."""
    containers = (value for value in values if isinstance(value, Mapping | list | tuple | set | frozenset))
    return list({id(value): value for value in containers if not is_object(value)}.values())


def _members(container: Any) -> Iterable[object]:
    return container.values() if isinstance(container, Mapping) else container
