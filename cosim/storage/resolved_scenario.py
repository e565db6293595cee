"""scenario.resolved.toml, with which a run can be made again, and the objects that it names in inputs/.

A user's file is named by its whole path. An object has none, so it is written as a file and named by a relative path,
which still holds when the folder is moved.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import tomli_w

from cosim.config.file_keys import Tree, object_keys, path_keys
from cosim.notes import Kind, Note
from cosim.rawfiles import MemoryFile, read_bytes
from cosim.storage.atomic_folder import own_files, read_summary, write_file

RESOLVED = "scenario.resolved.toml"
_INPUTS_FOLDER = "inputs"


@dataclass(frozen=True)
class ResolvedScenario:
    """A scenario's keys, ready to be saved."""

    tree: Tree  # only values that TOML can hold
    inputs: dict[str, bytes]  # by their paths within the folder
    notes: list[Note]  # one for each key that is left out

    @property
    def file_names(self) -> list[str]:
        return [RESOLVED, *self.inputs]

    def write(self, folder: Path, heading: Sequence[str] = ()) -> None:
        """Write the file and its inputs. The lines of the heading, and the notes, open it as comments."""
        remarks = [*heading, *(note.text for note in self.notes)]
        comments = "".join(f"# {line}\n" for remark in remarks for line in remark.splitlines())
        (folder / RESOLVED).write_text(comments + tomli_w.dumps(self.tree), encoding="utf-8")
        for name, data in self.inputs.items():
            write_file(folder / name, data)


def resolve_scenario(tree: Tree) -> ResolvedScenario:
    """Make a tree from `as_tree` fit for saving. It is not changed."""
    tree = _with_new_sections(tree)
    inputs = _take_out_objects(tree)
    notes = _take_out_unwritable_options(tree)
    return ResolvedScenario(tree, inputs, notes)


def saved_object(path: Path) -> MemoryFile | None:
    """The object behind a path, if earlier results hold it in their inputs/.

    Such a file goes when those results are replaced, so new results need a copy of their own.
    """
    if path.parent.name != _INPUTS_FOLDER or not path.is_file():
        return None
    summary = read_summary(path.parent.parent)
    if f"{_INPUTS_FOLDER}/{path.name}" not in own_files(summary):
        return None
    return MemoryFile(label=str(path), name=path.name, data=read_bytes(path))


def _with_new_sections(tree: Tree) -> Tree:
    """A copy whose keys can be changed. The values are shared, since a user's object may refuse to be copied."""
    return {key: _with_new_sections(value) if type(value) is dict else value for key, value in tree.items()}


def _take_out_objects(tree: Tree) -> dict[str, bytes]:
    """Put a relative path in the place of each object, and return what belongs at those paths."""
    for found in path_keys(tree):
        if saved := saved_object(Path(found.value)):
            found.set(saved)

    inputs: dict[str, bytes] = {}
    for found in object_keys(tree):
        file = found.value
        name = f"{_INPUTS_FOLDER}/{file.name}"
        if name in inputs:  # one of the two was first given for the other's key
            name = f"{_INPUTS_FOLDER}/{found.key}-{file.name}"
        inputs[name] = file.data
        found.set(name)
    return inputs


def _take_out_unwritable_options(tree: Tree) -> list[Note]:
    """Only the sections of controllers take any value, such as None or an object of the user's own."""
    notes = []
    for controller, options in tree["controller"].items():
        unwritable = [key for key, value in options.items() if not _fits_in_toml(value)]
        for key in unwritable:
            del options[key]
            text = (
                f"controller.{controller}.{key} is left out of {RESOLVED}, since TOML cannot hold its value. "
                "To repeat the run, give it again."
            )
            notes.append(Note(Kind.LEFT_OUT, text))
    return notes


def _fits_in_toml(value: object) -> bool:
    try:
        tomli_w.dumps({"value": value})
    except (TypeError, ValueError):
        return False
    return True
