"""Where a command saves when it is given no --out. Scenarios of one name never share a folder.

A summary names the scenario's file by its path from the folder, which still holds when the whole project is moved.
"""

import os
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from cosim.storage.atomic_folder import read_summary
from cosim.storage.layout import SCENARIO_FILE, SEARCHES_FOLDER

_RESULTS = Path("results")
_UNKNOWN = ""  # the file of results that are older than the key; only results/NAME is taken to be the same scenario's


def default_folder(name: str, scenario_file: Path | None) -> Path:
    """results/NAME, unless that holds another scenario's results. A built-in scenario has no file.

    Then the name of the file's folder is added, and a number if need be: results/scenario-b, results/scenario-b-2.
    """
    plain = _RESULTS / name
    if _owners_of(plain) <= {path_from(plain, scenario_file), _UNKNOWN}:
        return plain
    detail = scenario_file.parent.name if scenario_file else "built-in"
    others = _numbered(f"{name}-{detail}")
    return next(folder for folder in others if _owners_of(folder) <= {path_from(folder, scenario_file)})


def path_from(folder: Path, scenario_file: Path | None) -> str | None:
    """The scenario's file, as the summary in this folder names it."""
    if scenario_file is None:
        return None
    try:
        return Path(os.path.relpath(scenario_file, folder.resolve())).as_posix()
    except ValueError:  # on Windows, they are on two drives
        return scenario_file.as_posix()


def _numbered(name: str) -> Iterator[Path]:
    yield _RESULTS / name
    for number in count(2):
        yield _RESULTS / f"{name}-{number}"


def _owners_of(folder: Path) -> set[str | None]:
    """The scenario's file of the results in a folder, or else those of an unfinished hosting study's searches."""
    summaries = [read_summary(folder)]
    if summaries == [None]:
        summaries = [read_summary(search) for search in folder.glob(f"{SEARCHES_FOLDER}/*")]
    return {summary.get(SCENARIO_FILE, _UNKNOWN) for summary in summaries if summary}
