"""Hashes of all that a run's results depend on, by which a sweep knows the runs that it has made already."""

import hashlib
import json
import pickle
from collections.abc import Mapping
from datetime import date, time
from functools import cache
from pathlib import Path

from cosim.errors import InputError
from cosim.rawfiles import MemoryFile

OWN_PACKAGES = ("cosim", "fleets", "grids")


@cache
def code_digest() -> str:
    """A hash of ev-cosim's own source, whatever its line ends."""
    root = Path(__file__).parents[2]
    files = sorted(file for package in OWN_PACKAGES for file in (root / package).rglob("*.py"))
    source = b"".join(file.read_bytes() for file in files)
    return _sha256(source.replace(b"\r", b""))


class Hasher:
    """Hashes nested keys by their content. Each file and object is hashed once, however many runs hold it."""

    def __init__(self) -> None:
        self._digest_by_id: dict[int, str] = {}
        self._hashed: list[object] = []  # kept alive, so that no other object can take one's id

    def digest(self, value: object, stand_ins: Mapping[str, object] | None = None) -> str:
        """A hash that equal values share. A text that is in `stand_ins` counts as what it stands for."""
        plain = self._plain(value, stand_ins or {})
        return _sha256(json.dumps(plain, sort_keys=True).encode())

    def _plain(self, value: object, stand_ins: Mapping[str, object]) -> object:
        """The value as JSON can hold it, with a hash in the place of each file and object."""
        if isinstance(value, str):
            return self._plain(stand_ins[value], {}) if value in stand_ins else value
        if value is None or isinstance(value, int | float):
            return value
        if isinstance(value, date | time):
            return repr(value)
        if isinstance(value, list | tuple):
            return [self._plain(inner, stand_ins) for inner in value]
        if type(value) is dict:  # a net is a kind of dict too
            return {str(key): self._plain(inner, stand_ins) for key, inner in value.items()}
        if isinstance(value, MemoryFile):
            return [value.name, self._digest_once(value.data)]
        return self._digest_once(value)

    def _digest_once(self, value: object) -> str:
        if id(value) not in self._digest_by_id:
            data = value if isinstance(value, bytes) else _pickled(value)
            self._digest_by_id[id(value)] = _sha256(data)
            self._hashed.append(value)
        return self._digest_by_id[id(value)]


def _pickled(option: object) -> bytes:
    """An object that a controller is given as an option, in the form in which it reaches a worker."""
    refusal = f"A study runs in other processes, and a controller's option of type {type(option).__name__} cannot"
    if getattr(option, "__module__", None) == "__main__":
        raise InputError(f"{refusal} reach them from a script or a notebook. Define it in a module.")
    try:
        return pickle.dumps(option)
    except Exception as error:  # an object may raise anything while it is pickled
        raise InputError(f"{refusal} be pickled for them ({error}).") from error


def _sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
