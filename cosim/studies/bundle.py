"""A scenario together with every file that it needs, so that it can run on any machine. `packer` makes one.

An object is part of the keys already, as a MemoryFile. A file travels as bytes, and the worker writes it to a scratch
folder, since a controller's code and its options need real paths.
"""

import copy
import logging
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import invalidate_caches
from pathlib import Path

from cosim.config.file_keys import Tree
from cosim.config.schema import Settings
from cosim.controllers.registry import resolve_all
from cosim.errors import ControllerError, InputError
from cosim.interface.controller import Controller
from cosim.storage.atomic_folder import write_file
from cosim.studies.fingerprint import code_digest
from cosim.studies.path_slots import path_slots

Files = dict[str, bytes]
"""The content of files, by their paths within a folder."""


@dataclass(frozen=True)
class Bundle:
    """All that a worker needs for one scenario. Paths are those of the machine that packed it."""

    name: str
    tree: Tree  # every key
    files: dict[str, Files]  # for each path in the keys, what to put in a folder of its own
    controllers: tuple[str, ...]  # their names in results
    code_digest: str  # of ev-cosim itself
    fingerprint: str  # of everything that the results depend on
    scenario_file: Path | None = None


@dataclass(frozen=True)
class ScratchPaths:
    """Where a worker has put a bundle's files."""

    by_users_path: Mapping[str, str]

    def restore(self, text: str) -> str:
        """Name those files in a message as the user knows them."""
        for users_path, scratch_path in self.by_users_path.items():
            text = text.replace(scratch_path, users_path)
        return text


@dataclass(frozen=True)
class Unpacked:
    """A bundle that is ready to run on this machine."""

    settings: Settings
    controllers: dict[str, Controller]
    paths: ScratchPaths


@contextmanager
def unpacked(bundle: Bundle) -> Iterator[Unpacked]:
    """Unpack for the length of the block. Errors that leave it name the user's paths."""
    if bundle.code_digest != code_digest():
        raise RuntimeError("this worker has another version of ev-cosim than the machine that sent the work")
    logging.getLogger("pandapower").setLevel(logging.ERROR)  # its advice is for those who call it directly

    with tempfile.TemporaryDirectory(prefix="cosim-") as name:
        scratch = Path(name).resolve()
        paths = _write_files(bundle, scratch)
        settings = _settings_here(bundle, paths)
        with _importing_from(scratch, paths):
            try:
                # The packer has kept the notes already.
                controllers, _ = resolve_all(settings.controllers or [], settings.controller)
                yield Unpacked(settings, controllers, paths)
            except (InputError, ControllerError) as error:
                raise type(error)(paths.restore(str(error))) from None


def _write_files(bundle: Bundle, scratch: Path) -> ScratchPaths:
    by_users_path = {}
    for number, (users_path, files) in enumerate(bundle.files.items()):
        folder = scratch / str(number)
        for name, data in files.items():
            write_file(folder / name, data)
        by_users_path[users_path] = str(folder / Path(users_path).name)
    return ScratchPaths(by_users_path)


def _settings_here(bundle: Bundle, paths: ScratchPaths) -> Settings:
    """The settings, with scratch paths in the place of the user's."""
    tree = copy.deepcopy(bundle.tree)
    for slot in path_slots(tree):
        slot.set_path(paths.by_users_path[slot.path])
    return Settings.model_validate(tree)


@contextmanager
def _importing_from(scratch: Path, paths: ScratchPaths) -> Iterator[None]:
    """Let the bundle's code be imported. Afterwards none of it stays loaded, since a worker outlives its bundles."""
    search_path = list(sys.path)
    for path in paths.by_users_path.values():
        if path.endswith(".py"):
            sys.path.insert(0, str(Path(path).parent))
    invalidate_caches()
    try:
        yield
    finally:
        sys.path[:] = search_path
        _forget_modules_in(scratch)


def _forget_modules_in(folder: Path) -> None:
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")  # asking for the attribute could wake a lazy module
        if str(file).startswith(str(folder)):
            del sys.modules[name]
