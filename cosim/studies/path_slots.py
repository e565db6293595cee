"""Every place in a scenario's keys that holds a path: its inputs, its controllers' code, and their options."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cosim.config.file_keys import Tree, path_keys
from cosim.config.schema import CONTROLLER_FILE_KEYS


@dataclass(frozen=True)
class PathSlot:
    """`container[key]` is `path` followed by `tail`."""

    container: Any  # a section, or the list of controllers
    key: str | int
    path: str
    tail: str = ""  # such as ":Mine" in "mine.py:Mine"

    @property
    def text(self) -> str:
        return self.path + self.tail

    def set_path(self, path: str) -> None:
        self.container[self.key] = path + self.tail


def path_slots(tree: Tree) -> list[PathSlot]:
    """The slots of a tree from `as_tree` that names its controllers."""
    return [*_inputs(tree), *_code_of_controllers(tree), *_options_of_controllers(tree)]


def is_in_a_file(controller: str) -> bool:
    """Whether a controller is named as in "mine.py:Mine", and so is neither built in nor installed."""
    return ".py:" in controller


def _inputs(tree: Tree) -> Iterator[PathSlot]:
    for found in path_keys(tree):
        yield PathSlot(found.section, found.name, found.value)


def _code_of_controllers(tree: Tree) -> Iterator[PathSlot]:
    names = tree["controllers"]
    for position, name in enumerate(names):
        if is_in_a_file(name):
            path, _, class_name = name.rpartition(":")
            yield PathSlot(names, position, path, tail=f":{class_name}")


def _options_of_controllers(tree: Tree) -> Iterator[PathSlot]:
    """Nothing marks an option of a user's controller as a file, so any whole path with a suffix counts as one."""
    for controller, options in tree["controller"].items():
        for key, value in options.items():
            is_an_input = f"controller.{controller}.{key}" in CONTROLLER_FILE_KEYS
            if _is_whole_path(value) and not is_an_input:
                yield PathSlot(options, key, value)


def _is_whole_path(value: object) -> bool:
    return isinstance(value, str) and Path(value).is_absolute() and bool(Path(value).suffix)
