"""A scenario together with every file that it needs, so that it can run on any machine."""

import ast
import copy
import hashlib
import inspect
import json
import logging
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from importlib import invalidate_caches
from pathlib import Path
from typing import Any

from cosim.config.file_keys import path_keys
from cosim.config.loading import as_tree, read_draft
from cosim.config.schema import Settings
from cosim.controllers.registry import resolve_all
from cosim.errors import ControllerError, InputError, blame
from cosim.interface.controller import Controller
from cosim.rawfiles import check_file
from cosim.storage.run_folder import versions


@dataclass(frozen=True)
class Parcel:
    name: str
    tree: dict[str, Any]  # the settings, with the paths of the machine that packed it
    files: dict[str, dict[str, bytes]]  # for each of those paths, what to put in a folder of its own
    controllers: tuple[str, ...]  # their names in results
    code: str
    fingerprint: str  # of everything that the results depend on


@dataclass(frozen=True)
class Opened:
    settings: Settings
    controllers: dict[str, Controller]
    homes: dict[str, str]

    def restore(self, text: str) -> str:
        """Name files as the user knows them."""
        for here, home in self.homes.items():
            text = text.replace(here, home)
        return text


class Packer:
    """Reads each file once, so that all runs of a study see the same content."""

    def __init__(self, source: str | Path, controllers: Sequence[str] | None, default: Sequence[str]) -> None:
        if not isinstance(source, str | Path) or not all(isinstance(name, str) for name in controllers or ()):
            raise InputError('A study runs in other processes, so name its scenario and controllers: "file.py:Class".')
        self._source, self._default = source, default
        sys.path += [folder for folder in [str(Path.cwd())] if folder not in sys.path]  # for module:Class
        self._controllers = [controllers] if isinstance(controllers, str) else controllers
        self._files: dict[str, tuple[dict[str, bytes], str]] = {}
        self.notes: dict[str, None] = {}

    def pack(self, overrides: Mapping[str, object]) -> Parcel:
        settings = read_draft(self._source).overridden(overrides, "--set").checked()
        given = self._controllers or settings.controllers or self._default[: 3 if settings.grid else 2]
        names = [
            name.replace(":", ".py:") if Path(f"{name.partition(':')[0]}.py").is_file() else name for name in given
        ]
        instances, notes = resolve_all(names, settings.controller)
        self.notes |= dict.fromkeys(notes)
        tree = as_tree(settings.model_copy(update={"controllers": names}))
        for options in tree["controller"].values():
            options |= {key: str(Path(value).resolve()) for key, value in options.items() if _names_a_file(value)}
        paths = sorted({path for _, _, path in _file_slots(tree)})
        installed = [
            inspect.getsourcefile(type(instance))
            for name, instance in zip(dict.fromkeys(names), instances.values(), strict=True)
            if ".py:" not in name
        ]
        contents = [self._read(path)[1] for path in [*paths, *filter(None, installed)]]
        # The paths are left out, so that a study that is moved to another folder resumes.
        plain = json.dumps(
            [_relocated(tree, {path: Path(path).name + self._read(path)[1] for path in paths}), sorted(contents)],
            default=repr,
            sort_keys=True,
        )
        fingerprint = hashlib.sha256(f"{plain}{code_digest()}{versions()}".encode()).hexdigest()
        files = {path: self._read(path)[0] for path in paths}
        return Parcel(Path(self._source).stem, tree, files, tuple(instances), code_digest(), fingerprint)

    def _read(self, name: str) -> tuple[dict[str, bytes], str]:
        if name not in self._files:
            path = Path(name)
            members = sorted(path.rglob("*events.csv") if path.is_dir() else _with_imports(path, path.parent, set()))
            for member in members:
                check_file(member)
            with blame(path, OSError):
                files = {member.relative_to(path.parent).as_posix(): member.read_bytes() for member in members}
            digests = [(member, hashlib.sha256(data).hexdigest()) for member, data in files.items()]
            self._files[name] = files, hashlib.sha256(repr(digests).encode()).hexdigest()
        return self._files[name]


@contextmanager
def opened(parcel: Parcel) -> Iterator[Opened]:
    """Unpack into a scratch folder. Afterwards no module from it stays loaded, since a worker outlives its parcels."""
    if parcel.code != code_digest():
        raise RuntimeError("this worker has another version of ev-cosim than the machine that sent the work")
    logging.getLogger("pandapower").setLevel(logging.ERROR)
    search_path = list(sys.path)
    with tempfile.TemporaryDirectory(prefix="cosim-") as scratch:
        here, root = {}, Path(scratch).resolve()
        for number, (path, files) in enumerate(parcel.files.items()):
            here[path] = str(root / str(number) / Path(path).name)
            for name, data in files.items():
                (root / str(number) / name).parent.mkdir(parents=True, exist_ok=True)
                (root / str(number) / name).write_bytes(data)
            if path.endswith(".py"):
                sys.path.insert(0, str(root / str(number)))
        invalidate_caches()
        settings = Settings.model_validate(_relocated(parcel.tree, here))
        work = Opened(settings, {}, {there: path for path, there in here.items()})
        try:
            work.controllers.update(resolve_all(settings.controllers or [], settings.controller)[0])
            yield work
        except (InputError, ControllerError) as error:
            raise type(error)(work.restore(str(error))) from None
        finally:
            sys.path[:] = search_path
            for name, module in list(sys.modules.items()):
                if str(getattr(module, "__dict__", {}).get("__file__")).startswith(str(root)):
                    del sys.modules[name]


@cache
def code_digest() -> str:
    root = Path(__file__).parents[2]
    files = sorted(file for package in ("cosim", "fleets", "grids") for file in (root / package).rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes().replace(b"\r", b"") for file in files)).hexdigest()


def _names_a_file(value: object) -> bool:
    try:
        return isinstance(value, str) and "." in value and Path(value).is_file()
    except OSError:
        return False


def _file_slots(tree: dict[str, Any]) -> Iterator[tuple[Any, Any, str]]:
    """Each container and key that holds a path, and that path."""
    yield from ((found.section, found.name, found.value) for found in path_keys(tree))
    yield from (
        (tree["controllers"], place, name.rpartition(":")[0])
        for place, name in enumerate(tree["controllers"])
        if ".py:" in name
    )
    for options in tree["controller"].values():
        yield from (
            (options, key, value)
            for key, value in options.items()
            if isinstance(value, str) and Path(value).is_absolute() and Path(value).suffix
        )


def _relocated(tree: dict[str, Any], paths: Mapping[str, str]) -> dict[str, Any]:
    tree = copy.deepcopy(tree)
    for container, key, path in list(_file_slots(tree)):
        if container[key].startswith(path):
            container[key] = paths.get(path, path) + container[key][len(path) :]
    return tree


def _with_imports(path: Path, folder: Path, seen: set[Path]) -> set[Path]:
    """A file and, if it is Python, the modules and packages beside it that it imports."""
    seen.add(path)
    if path.suffix == ".py":
        with blame(path, SyntaxError, OSError, ValueError):
            nodes = list(ast.walk(ast.parse(path.read_bytes())))
        names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
        names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module]
        for name in {name.partition(".")[0] for name in names} - {"cosim", "fleets", "grids"}:
            for file in [*folder.glob(f"{name}.py"), *folder.glob(f"{name}/**/*.py")]:
                if file not in seen:
                    _with_imports(file, folder, seen)
    return seen
