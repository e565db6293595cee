"""The limit on how deep a net's file may nest. pandapower keeps JSON within the strings of JSON, and that counts."""

import json
from collections.abc import Iterable
from typing import Any

from grids.errors import GridError

MAX_LEVELS = 100  # a net with controllers and their tables has about 15
TOO_DEEP = f"it is nested more than {MAX_LEVELS} levels deep, which is the limit."


def check_nesting(values: Iterable[object]) -> None:
    """Refuse values whose dicts and lists lie too deep within each other, as such or as JSON in a string."""
    containers = _containers_among(values, MAX_LEVELS)
    for levels_left in reversed(range(MAX_LEVELS)):
        members = (member for outer in containers for member in _members(outer))
        containers = _containers_among(members, levels_left)
    if containers:
        raise GridError(TOO_DEEP)


def _containers_among(values: Iterable[object], levels_left: int) -> list[Any]:
    unpacked = (_unpacked(value, levels_left) if isinstance(value, str) else value for value in values)
    return [value for value in unpacked if isinstance(value, dict | list)]


def _unpacked(text: str, levels_left: int) -> object:
    """What the text holds, if it is JSON with enough brackets to pass the limit. Otherwise None."""
    if len(text) <= levels_left or text.count("[") + text.count("{") <= levels_left:
        return None
    try:
        return json.loads(text)
    except RecursionError:
        raise GridError(TOO_DEEP) from None
    except ValueError:
        return None


def _members(container: dict | list) -> Iterable[object]:
    return container.values() if isinstance(container, dict) else container
