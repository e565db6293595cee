"""Packs a study's scenarios into bundles, on the machine that has the user's files."""

import inspect
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from cosim.config.file_keys import Tree, path_keys
from cosim.config.loading import Draft, as_tree
from cosim.config.schema import Settings
from cosim.controllers.registry import resolve_all
from cosim.errors import InputError, blame
from cosim.rawfiles import check_file
from cosim.storage.controller_names import check_controller_name
from cosim.storage.layout import versions
from cosim.storage.resolved_scenario import saved_object
from cosim.studies.bundle import Bundle, Files
from cosim.studies.fingerprint import Hasher, code_digest
from cosim.studies.local_imports import with_local_imports
from cosim.studies.path_slots import is_in_a_file, path_slots

Options = dict[str, dict[str, Any]]
"""A scenario's [controller] section."""


@dataclass(frozen=True)
class _Controllers:
    """The controllers of a run, once they have been found and have accepted their options."""

    given: list[str]  # as a worker can find them, such as "mine.py:Mine"
    names: tuple[str, ...]  # in results, such as "Mine"
    options: Options  # with whole paths
    installed_code: list[Files]  # of those that do not travel, since workers have them too


class Packer:
    """Reads each file once, so that all runs of a study see the same content.

    With no `controllers`, each scenario gets those that `default_controllers` gives for its settings.
    """

    def __init__(self, controllers: Sequence[str] | None, default_controllers: Callable[[Settings], list[str]]) -> None:
        self._given = _as_names(controllers)
        self._default_controllers = default_controllers
        self.notes: list[str] = []
        self._hasher = Hasher()
        self._found_controllers: dict[str, _Controllers] = {}
        self._saved_object = cache(saved_object)
        self._read_files = cache(_read_files)
        if str(Path.cwd()) not in sys.path:
            sys.path.append(str(Path.cwd()))  # module:Class looks here too

    def pack(self, draft: Draft) -> Bundle:
        """Check a scenario's keys and controllers, and gather its files."""
        settings = draft.checked()
        controllers = self._controllers_of(settings)
        tree = self._tree_of(settings, controllers)
        slots = path_slots(tree)
        files = {slot.path: self._read_files(slot.path) for slot in slots}

        # A path counts as its file's content, so that a study that is moved to another folder resumes.
        stand_ins = {slot.text: [files[slot.path], slot.tail] for slot in slots}
        fingerprint = self._hasher.digest([tree, controllers.installed_code, code_digest(), versions()], stand_ins)
        return Bundle(
            name=draft.name,
            tree=tree,
            files=files,
            controllers=controllers.names,
            code_digest=code_digest(),
            fingerprint=fingerprint,
            scenario_file=draft.file,
        )

    def _tree_of(self, settings: Settings, controllers: _Controllers) -> Tree:
        """Every key, with whole paths."""
        tree = as_tree(settings.model_copy(update={"controllers": controllers.given, "controller": {}}))
        # The options go round `as_tree`, which would turn a user's dataclass into a dict.
        tree["controller"] = {name: dict(options) for name, options in controllers.options.items()}
        # A path into the inputs/ of earlier results becomes an object again, so that each run holds its own.
        for found in path_keys(tree):
            if saved := self._saved_object(Path(found.value)):
                found.set(saved)
        return tree

    def _controllers_of(self, settings: Settings) -> _Controllers:
        """Most runs of a study have the same controllers and options, which are then looked up once."""
        given = self._given or self._default_controllers(settings)
        identity = self._hasher.digest([given, settings.controller])
        if identity not in self._found_controllers:
            self._found_controllers[identity] = self._find_controllers(given, settings.controller)
        return self._found_controllers[identity]

    def _find_controllers(self, given: list[str], options: Options) -> _Controllers:
        given = [_as_file_if_local(name) for name in given]
        instances, notes = resolve_all(given, options)
        for name in instances:
            check_controller_name(name, "A controller")
        self.notes += [str(note) for note in notes]

        installed_code = []
        for name, instance in zip(dict.fromkeys(given), instances.values(), strict=True):
            source_file = None if is_in_a_file(name) else inspect.getsourcefile(type(instance))
            if source_file:
                installed_code.append(self._read_files(source_file))
        return _Controllers(
            given=given,
            names=tuple(instances),
            options={name: _with_whole_paths(own) for name, own in options.items()},
            installed_code=installed_code,
        )


def _as_names(controllers: Sequence[str] | None) -> list[str]:
    if controllers is None:
        return []
    is_one = isinstance(controllers, str) or not isinstance(controllers, Iterable)
    names: list[Any] = [controllers] if is_one else list(controllers)
    if not all(isinstance(name, str) for name in names):
        raise InputError('A study runs in other processes, so name its controllers: "file.py:Class".')
    return names


def _as_file_if_local(controller: str) -> str:
    """Turn "mine:Mine" into "mine.py:Mine" if that file is in the working directory, so that it travels."""
    module, _, _ = controller.partition(":")
    if Path(f"{module}.py").is_file():
        return controller.replace(":", ".py:")
    return controller


def _with_whole_paths(options: Mapping[str, Any]) -> dict[str, Any]:
    whole_paths = {key: str(Path(value).resolve()) for key, value in options.items() if _names_a_file(value)}
    return {**options, **whole_paths}


def _names_a_file(value: object) -> bool:
    try:
        return isinstance(value, str) and "." in value and Path(value).is_file()
    except OSError:  # such as a text that is too long for a path
        return False


def _read_files(name: str) -> Files:
    """What belongs to a path, counted from its folder: a file with what it imports, or the events of SimBEV's."""
    path = Path(name)
    members = sorted(path.rglob("*events.csv") if path.is_dir() else with_local_imports(path))
    for member in members:
        check_file(member)
    with blame(path, OSError):
        return {member.relative_to(path.parent).as_posix(): member.read_bytes() for member in members}
