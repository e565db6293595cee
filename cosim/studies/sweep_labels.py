"""What the values of a varied key are called in a sweep's table, in its figures and in the names of its runs."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from cosim.config.objects import is_object
from cosim.rawfiles import MemoryFile

Label = int | float | str

_SHORT_NAME = re.compile(r"[A-Za-z][A-Za-z0-9 _-]{0,15}")  # such as "DK1": it fits under an axis, and in a path


def labels_of(values: Sequence[object]) -> list[Label]:
    """A number or a text stands for itself, and a list or a date is written out.

    Objects go by their own names, if each has a short one that is distinct. Otherwise they go by their kind and their
    place among the values, such as "DataFrame 2".
    """
    names = [_name_of(value) for value in values]
    if all(name != "" for name in names) and len(set(names)) == len(names):
        return names
    return [_numbered(value, place) for place, value in enumerate(values, start=1)]


def _name_of(value: object) -> Label:
    """Empty for an object with no short name of its own. A Series or a net may have one."""
    if not _is_unprintable(value):
        return _printed(value)
    name = getattr(value, "name", None)
    if isinstance(name, str) and _SHORT_NAME.fullmatch(name):
        return name
    return ""


def _numbered(value: object, place: int) -> Label:
    if not _is_unprintable(value):
        return _printed(value)
    is_net = is_object(value) and not isinstance(value, pd.DataFrame | pd.Series)
    kind = "net" if is_net else type(value).__name__
    return f"{kind} {place}"


def _printed(value: object) -> Label:
    return value if isinstance(value, Label) else str(value)


def _is_unprintable(value: object) -> bool:
    """Whether a value's text would be a whole table, or an address in memory."""
    if is_object(value) or isinstance(value, np.ndarray | MemoryFile):
        return True
    if isinstance(value, Mapping):
        return any(_is_unprintable(inner) for inner in value.values())
    if isinstance(value, list | tuple):
        return any(_is_unprintable(inner) for inner in value)
    return callable(value) or type(value).__repr__ is object.__repr__
