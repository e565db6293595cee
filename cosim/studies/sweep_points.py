"""The points of a sweep: every combination of the varied values, each as the draft of a scenario."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from cosim.config.loading import Draft
from cosim.config.nesting import check_nesting
from cosim.config.objects import is_object
from cosim.errors import InputError
from cosim.rawfiles import MemoryFile
from cosim.studies.sweep_labels import Label, labels_of

_MOST_RUNS = 100_000
_LENGTH_KEYS = {"hours", "days"}  # two ways to set one thing


@dataclass(frozen=True)
class Point:
    """One combination of values."""

    labels: dict[str, Label]  # by varied key
    draft: Draft


@dataclass(frozen=True)
class _Choice:
    """One value of a varied key."""

    key: str
    label: Label
    value: object  # with its objects frozen


def sweep_points(
    draft: Draft,
    vary: Mapping[str, Iterable[object]],
    overrides: Mapping[str, object] | None,
    *,
    vary_place: str = "vary",
    overrides_place: str = "overrides",
) -> Iterator[Point]:
    """The points in order, with the last key changing fastest. The places are what messages call the two mappings."""
    if not isinstance(vary, Mapping):
        raise InputError(f'{vary_place} must be a dict of dotted keys, such as {{"fleet.vehicles": [20, 40]}}.')
    common = draft.overridden(overrides, overrides_place)
    values = {key: _as_list(given, f"{vary_place} {key}") for key, given in vary.items()}
    _check_keys(values, overrides or {}, vary_place)
    choices = [_choices(common, key, own, vary_place) for key, own in values.items()]
    return (_point(common, combination, vary_place) for combination in product(*choices))


def _point(common: Draft, combination: tuple[_Choice, ...], place: str) -> Point:
    labels = {choice.key: choice.label for choice in combination}
    values = {choice.key: choice.value for choice in combination}
    return Point(labels, common.overridden(values, place))


def _as_list(given: object, place: str) -> list[object]:
    """The values of one key, with NumPy's scalars as Python's."""
    is_plain_series = isinstance(given, pd.Series) and not isinstance(given.index, pd.DatetimeIndex)
    if is_object(given) and not is_plain_series:
        raise InputError(f"{place}: it needs a list of values, not a {type(given).__name__}. Put that in a list.")
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"{place}: it needs a list of values, not {given!r}.")
    values = [value.item() if isinstance(value, np.generic) else value for value in given]
    check_nesting(values, place)
    return values


def _check_keys(values: Mapping[str, list[object]], overrides: Mapping[str, object], place: str) -> None:
    set_keys = set(overrides)
    if set_keys & _LENGTH_KEYS:
        set_keys |= _LENGTH_KEYS
    runs = 1
    for key, own in values.items():
        runs *= len(own)
        if not 1 <= runs <= _MOST_RUNS:
            raise InputError(f"{place} {key}: a sweep needs from 1 to {_MOST_RUNS:,} runs, not {runs:,}.")
        if key in set_keys:
            raise InputError(f"{place} {key}: it is also set.")
        if key == "controllers":
            raise InputError(f"{place} {key}: name each controller instead.")


def _choices(common: Draft, key: str, values: list[object], place: str) -> list[_Choice]:
    choices = [
        _Choice(key, label, _frozen(common, key, value, place))
        for label, value in zip(labels_of(values), values, strict=True)
    ]
    labels = [str(choice.label) for choice in choices]
    contents = [choice.value.data for choice in choices if isinstance(choice.value, MemoryFile)]
    if len(set(labels)) < len(labels) or len(set(contents)) < len(contents):
        raise InputError(f"{place} {key}: a value stands twice, and would be counted twice.")
    return choices


def _frozen(common: Draft, key: str, value: object, place: str) -> object:
    """The value as a draft holds it. So an object is frozen here, and not again for each point."""
    alone = replace(common, tree={}).overridden({key: value}, place)
    held: Any = alone.tree
    for name in key.split("."):
        held = held[name]
    return held
