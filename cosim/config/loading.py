"""A scenario's file or dict, and its overrides, into checked settings.

`read_draft` gives the keys as they were written, `Draft.overridden` changes some, and `Draft.checked` gives Settings.
"""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from importlib import resources
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np
import pydantic

from cosim.config.file_keys import Tree, check_paths, freeze_objects, may_be_a_section, path_keys, section_hint
from cosim.config.first_release import unset_idle_keys
from cosim.config.fleet_keys import GENERATED, SHOWN_BY_EVENTS
from cosim.config.messages import explain
from cosim.config.nesting import check_nesting, parse_toml
from cosim.config.objects import is_object
from cosim.config.schema import Settings
from cosim.config.section import File, FileKeys, split_names
from cosim.errors import InputError
from cosim.phrases import suggest
from cosim.rawfiles import decode, read_bytes

_Keys = TypeVar("_Keys", bound=FileKeys)
_OTHER_LENGTH = {"hours": "days", "days": "hours"}
_MOST_KEY_CHARACTERS = 80  # in the message on nesting, where a key may have thousands of parts


@dataclass(frozen=True)
class Draft:
    """A scenario's keys as the user wrote them, not yet checked. It shares nothing that the user could change."""

    name: str  # in results
    place: str  # in messages
    tree: Tree = field(repr=False)
    overridden_by: Mapping[str, str] = field(default_factory=dict)  # for each overridden key, its place in messages
    file: Path | None = None  # by its whole path; a built-in scenario or a dict has none

    def overridden(self, overrides: Mapping[str, object] | None, place: str = "overrides") -> Self:
        """A draft with dotted keys set anew. Their paths count from the working directory."""
        if overrides is None:
            return self
        if not isinstance(overrides, Mapping):
            raise InputError(f'{place} must be a dict of dotted keys, such as {{"fleet.vehicles": 1000}}.')
        tree = _copied(self.tree)
        for key, value in overrides.items():
            if key in _OTHER_LENGTH and _OTHER_LENGTH[key] not in overrides:
                tree.pop(_OTHER_LENGTH[key], None)  # a run has one length
            _assign(tree, key, value, place)
        freeze_objects(tree)
        return replace(self, tree=tree, overridden_by={**self.overridden_by, **dict.fromkeys(overrides, place)})

    def checked(self) -> Settings:
        """The settings, or an InputError that lists every faulty key."""
        try:
            settings = Settings.model_validate(self.tree)
        except pydantic.ValidationError as error:
            raise InputError(explain(error, self.place, self.overridden_by)) from None
        check_paths(self.tree)
        return settings


def read_draft(source: str | Path | Mapping[str, object]) -> Draft:
    """A built-in scenario, a TOML file or a dict. A file's paths count from its folder."""
    if isinstance(source, Mapping) and not is_object(source):
        return _draft_from_dict(source)
    if not isinstance(source, str | Path):
        raise InputError(f"A scenario is a built-in name, a TOML file or a dict, not a {type(source).__name__}.")
    built_in = built_in_scenarios()
    is_built_in = isinstance(source, str) and source in built_in
    text = built_in[str(source)] if is_built_in else _text_of_file(source)
    try:
        tree = parse_toml(text, source)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{source} is not valid TOML: {error}{section_hint(text)}") from error
    _anchor_paths(tree, Path(source).parent)
    unset_idle_keys(tree)
    file = None if is_built_in else Path(source).parent.resolve() / Path(source).name
    return Draft(name=Path(source).stem, place=str(source), tree=tree, file=file)


def built_in_scenarios() -> dict[str, str]:
    """Each built-in scenario's text, by name. Its first line is a comment that describes it."""
    folder = resources.files("cosim.config") / "builtin"
    files = sorted((file for file in folder.iterdir() if file.name.endswith(".toml")), key=lambda file: file.name)
    return {file.name.removesuffix(".toml"): file.read_text("utf-8") for file in files}


def parse_override(text: str) -> tuple[str, object]:
    """KEY=VALUE from the command line. The value is TOML if it reads as such, and plain text otherwise."""
    key, _, value = (part.strip() for part in text.partition("="))
    if not key or not value:
        raise InputError(f'--set "{text}": write it as KEY=VALUE, such as fleet.vehicles=1000.')
    try:
        return key, parse_toml(f"value = {value}", f"--set {key}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value


def read_keys(model: type[_Keys], options: Mapping[str, object], place: str) -> _Keys:
    """A reader's keys, given as the arguments of the function named `place`."""
    for name in options:
        if name not in model.model_fields:
            raise InputError(f'{place}: unknown option "{name}". {suggest(name, model.model_fields)}')
    check_nesting(options, place)
    try:
        return model.model_validate(options)
    except pydantic.ValidationError as error:
        raise InputError(explain(error, place, {})) from None


def as_tree(settings: Settings) -> Tree:
    """Every key with its value, and paths that hold from any folder. Objects stay MemoryFiles.

    A key that a fleet's file may settle is there only if it was set, since it then overrules the file.
    """
    tree = settings.model_dump(exclude_none=True)
    if settings.fleet.source not in GENERATED:
        for key in set(SHOWN_BY_EVENTS) - settings.fleet.model_fields_set:
            del tree["fleet"][key]
    _anchor_paths(tree, Path.cwd())
    return tree


def _draft_from_dict(source: Mapping[str, object]) -> Draft:
    place = "the scenario"
    tree: Tree = {}
    sections_first = sorted(source, key=lambda key: str(key).count("."))  # a section must not replace a dotted key
    for key in sections_first:
        _assign(tree, key, source[key], place)
    freeze_objects(tree)
    unset_idle_keys(tree)
    return Draft(name="scenario", place=place, tree=tree)


def _text_of_file(source: str | Path) -> str:
    path = Path(source)
    if (path / "scenario.toml").is_file():
        raise InputError(f'{source} is a folder. Did you mean "{path / "scenario.toml"}"?')
    if not path.is_file() and not path.suffix:
        hint = suggest(str(source), built_in_scenarios())
        raise InputError(f'"{source}" is neither a file nor a built-in scenario. {hint}')
    # A guessed encoding needs no note: a name that it garbles is refused anyway.
    return decode(path, read_bytes(path), encoding=None, report=lambda note: None)


def _anchor_paths(tree: Tree, folder: Path) -> None:
    """Make the paths of files, and of controllers such as "mine.py:Mine", count from a folder."""
    for found in path_keys(tree):
        path = str(folder / Path(found.value).expanduser())
        found.set(f"./{path}" if found.mark.is_built_in(path) else path)  # a Path drops the dot of "./taxis"
    names = tree.get("controllers")
    if isinstance(names, str):
        names = split_names(names)
    if isinstance(names, list):
        tree["controllers"] = [str(folder / name) if ".py:" in str(name) else name for name in names]


def _assign(tree: Tree, key: str, value: object, place: str) -> None:
    """Set a dotted key to a copy of the value, and make the sections on its way."""
    if not isinstance(key, str):
        raise InputError(f'{place}: a key is text, such as "fleet.vehicles", not {key!r}.')
    *section_names, name = key.split(".")
    check_nesting(value, f"{place} {key[:_MOST_KEY_CHARACTERS]}", levels_above=len(section_names) + 1)
    section = tree
    for depth, section_name in enumerate(section_names, 1):
        held = section.setdefault(section_name, {})
        is_a_source = isinstance(held, File | int | float) or is_object(held)
        if is_a_source and may_be_a_section(".".join(section_names[:depth])):
            section[section_name] = {"source": held}
        section = section[section_name]
        if not isinstance(section, dict) or is_object(section):
            raise InputError(f'{place} {key}: "{section_name}" is a value, not a section.')
    section[name] = _copied(value)


def _copied(value: Any) -> Any:
    """A copy of nested dicts and lists, with paths as text and NumPy's numbers as Python's."""
    if is_object(value):  # a net is a dict too
        return value
    if isinstance(value, Mapping):
        return {key: _copied(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [_copied(inner) for inner in value]
    if isinstance(value, Path):
        return str(value)
    if isinstance(value, np.number | np.bool_):
        return value.item()
    return value
