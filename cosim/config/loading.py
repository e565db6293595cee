"""A scenario file and its overrides into checked settings. Nothing is built here."""

import tomllib
from collections.abc import Iterator, Mapping
from importlib import resources
from pathlib import Path
from typing import Any, TypeVar, get_args

import pydantic

from cosim.config.schema import GENERATED, FileKeys, Period, Section, Settings, TypeSettings, split_names
from cosim.errors import InputError, blame, suggest
from cosim.readers.sniffing.formats import read_text
from cosim.scenario.builtin_curves import PRICES_EUR_PER_KWH

_Keys = TypeVar("_Keys", bound=FileKeys)
# Keys that hold a file's path, unless they hold one of these words.
_PATH_KEYS = {
    "grid.source": ("bornholm",),
    "grid.load_profile": ("bdew", "constant"),
    "site.limit_kw": ("wind",),
    "base_load.source": ("artificial",),
    "fleet.source": GENERATED,
    "fleet.fit": (),
    "fleet.vehicle_table": (),
    "fleet.charger_table": (),
    **dict.fromkeys(["grid.wind", "grid.wind.source", "grid.solar", "grid.solar.source"], ()),
    "controller.stochastic.reference": ("zero", "valley"),
    "prices.source": tuple(PRICES_EUR_PER_KWH),
}


def built_in_scenarios() -> dict[str, str]:
    """Each built-in scenario's text. Its first line is a comment that describes it."""
    files = sorted((resources.files("cosim.config") / "builtin").iterdir(), key=lambda file: file.name)
    return {file.name[:-5]: file.read_text("utf-8") for file in files if file.name.endswith(".toml")}


def parse_override(text: str) -> tuple[str, object]:
    """KEY=VALUE from the command line. The value is TOML if it reads as such, and plain text otherwise."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not key or not value:
        raise InputError(f'--set "{text}": write it as KEY=VALUE, such as fleet.vehicles=1000.')
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value


def read_settings(source: str | Path, overrides: Mapping[str, object]) -> Settings:
    """Paths in the file count from its folder, and those in `overrides` from the working directory."""
    built_in = built_in_scenarios()
    if isinstance(source, str) and source in built_in:
        text = built_in[source]
    elif Path(source, "scenario.toml").is_file():
        raise InputError(f'{source} is a folder. Did you mean "{Path(source, "scenario.toml")}"?')
    elif not Path(source).is_file() and not Path(source).suffix:
        raise InputError(f'"{source}" is neither a file nor a built-in scenario. {suggest(str(source), built_in)}')
    else:
        text = read_text(Path(source), report=lambda _: None)  # a misread name would be refused anyway
    with blame(f"{source} is not valid TOML", tomllib.TOMLDecodeError):
        tree = tomllib.loads(text)
    _anchor_paths(tree, Path(source).parent)
    for key, value in overrides.items():
        other = {"hours": "days", "days": "hours"}.get(key)
        if other and other not in overrides:
            tree.pop(other, None)
        _assign(tree, key, str(value) if isinstance(value, Path) else value)
    try:
        settings = Settings.model_validate(tree)
    except pydantic.ValidationError as error:
        raise InputError("\n".join(_explain(fault, source, overrides) for fault in error.errors())) from None
    _check_files(tree)
    return settings


def read_keys(model: type[_Keys], options: Mapping[str, object], place: str) -> _Keys:
    """A reader's options, given as arguments."""
    for name in options.keys() - model.model_fields.keys():
        raise InputError(f'{place}: unknown option "{name}". {suggest(name, model.model_fields)}')
    try:
        return model.model_validate(options)
    except pydantic.ValidationError as error:
        raise InputError(_explain(error.errors()[0], place, {})) from None


def as_tree(settings: Settings) -> dict[str, Any]:
    """Every key with its value, and paths that hold from any folder."""
    tree = settings.model_dump(exclude_none=True)
    _anchor_paths(tree, Path.cwd())
    return tree


def path_keys(tree: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any], str]]:
    """Each key that holds a path, with its section and its name there."""
    for key, words in _PATH_KEYS.items():
        *sections, name = key.split(".")
        section: Any = tree
        for inner in sections:
            section = section.get(inner) if isinstance(section, dict) else None
        value = section.get(name) if isinstance(section, dict) else None
        if isinstance(value, str) and value not in words and not value.startswith(("pandapower:", "simbench:")):
            yield key, section, name


def _check_files(tree: dict[str, Any]) -> None:
    for key, section, name in path_keys(tree):
        if not Path(section[name]).exists():
            others = {"grid.source": ['"pandapower:NAME"', '"simbench:CODE"'], "site.limit_kw": ["a plain number"]}.get(
                key, []
            )
            others += [f'"{word}"' for word in _PATH_KEYS[key]]
            hint = f" Besides a file it takes {' or '.join(others)}." if others else ""
            raise InputError(f"{key}: {section[name]}: No such file.{hint}")


def _anchor_paths(tree: dict[str, Any], folder: Path) -> None:
    for _, section, name in path_keys(tree):
        section[name] = str(folder / Path(section[name]).expanduser())
    names = tree.get("controllers")
    if isinstance(names, list | str):
        names = split_names(names) if isinstance(names, str) else names
        tree["controllers"] = [str(folder / name) if ".py:" in str(name) else name for name in names]


def _assign(tree: dict[str, Any], key: str, value: object) -> None:
    *sections, name = key.split(".")
    for section in sections:
        tree = tree.setdefault(section, {})
        if not isinstance(tree, dict):
            raise InputError(f'--set {key}: "{section}" is a value, not a section.')
    tree[name] = value


def _keys(model: type[pydantic.BaseModel], prefix: str = "") -> list[str]:
    keys = []
    for name, field in model.model_fields.items():
        keys.append(prefix + name)
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, Section):
                keys += _keys(kind, f"{prefix}{name}.")
    return keys


def _explain(fault: Mapping[str, Any], source: str | Path, overrides: Mapping[str, object]) -> str:
    depth = {"types": 4, "periods": 4, "wind": 3, "solar": 3}.get(fault["loc"][1] if fault["loc"][1:] else "", 2)
    key = ".".join(str(part + 1 if isinstance(part, int) else part) for part in fault["loc"][:depth])
    place = "--set" if any(given == key or given.startswith(f"{key}.") for given in overrides) else str(source)
    if fault["type"] == "extra_forbidden":
        section, _, name = key.rpartition(".")
        known = (
            _keys(Settings) if depth < 4 else _keys(TypeSettings if "types" in fault["loc"] else Period, f"{section}.")
        )
        if isinstance(fault["input"], dict) and len(fault["input"]) == 1 and not section:
            key, siblings = f"{key}.{next(iter(fault['input']))}", [other for other in known if "." in other]
        else:
            siblings = [other for other in known if other.rpartition(".")[0] == section]
        misplaced = [other for other in known if other.rpartition(".")[2] == name]
        hint = f'Did you mean "{misplaced[0]}"?' if misplaced else suggest(key, siblings)
        return f'{place}: unknown key "{key}". {hint}'
    if fault["type"] == "missing" and key == "fleet":
        return f'{place}: it needs a [{key}] section, such as one with source = "commuters".'
    if fault["type"] in ("model_type", "dict_type"):
        return f"{place}: {key} must be a section with keys of its own, not {fault['input']!r}."
    if fault["type"] == "tuple_type":
        return f"{place}: {key} must be two numbers, [lowest, highest], not {fault['input']!r}."
    cause = fault["msg"].removeprefix("Value error, ").removeprefix("Input ").rstrip(".")
    given = "" if isinstance(fault["input"], dict) else f" = {fault['input']!r}"
    return f"{place}: {f'{key}{given}: ' if key else ''}{cause}{'' if cause.endswith('?') else '.'}"
