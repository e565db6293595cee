"""Replaces the results in a folder all at once, and touches only files that an earlier run listed as its own.

New files are written to a hidden draft folder. One rename makes the draft final; its files are then moved into place,
the summary last. If the process dies while they move, the next reader or writer finishes the job.
"""

import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from cosim.errors import InputError, blame
from cosim.phrases import some

SUMMARY = "summary.json"
_FINAL = ".cosim-final"


def read_summary(folder: Path) -> dict[str, Any] | None:
    """The summary of the results in a folder, or None if it holds none."""
    if (folder / _FINAL).is_dir():
        _move_into_place(folder)
    return _parse(folder / SUMMARY)


def check_free(folder: Path, names: Iterable[str]) -> None:
    """Refuse a folder that cannot be written, or where one of these names belongs to somebody else."""
    with blame(f"--out {folder}", OSError):
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not existing.is_dir():
            raise InputError(f"--out {folder}: {existing} is a file, not a folder.")
        os.rmdir(tempfile.mkdtemp(prefix=".cosim-probe-", dir=existing))
        own = own_files(read_summary(folder))
    taken = {name for name in (SUMMARY, *names) if name not in own and os.path.lexists(folder / name)}
    taken |= {name for name in own if (folder / name).is_dir()}
    taken |= {str(Path(name).parent) for name in names if (folder / name).parent.is_file()}
    if taken:
        raise InputError(
            f"--out {folder}: it holds {some(sorted(taken))}, which ev-cosim did not write and will not replace. "
            "Choose another folder."
        )


@contextmanager
def replacing(folder: Path, summary: dict[str, Any]) -> Iterator[Path]:
    """Yield a draft folder to fill. If the block ends well, its files and `summary` replace the earlier results."""
    check_free(folder, [])
    folder.mkdir(parents=True, exist_ok=True)
    draft = Path(tempfile.mkdtemp(prefix=".cosim-draft-", dir=folder))
    try:
        yield draft
        names = sorted(path.relative_to(draft).as_posix() for path in draft.rglob("*") if path.is_file())
        check_free(folder, names)
        text = json.dumps(summary | {"files": names}, indent=2, ensure_ascii=False, allow_nan=False)
        (draft / SUMMARY).write_text(text + "\n", encoding="utf-8")
        draft.rename(folder / _FINAL)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    _move_into_place(folder)


def _move_into_place(folder: Path) -> None:
    final = folder / _FINAL
    if summary := _parse(final / SUMMARY):
        names = own_files(summary) - {SUMMARY}
        for name in own_files(_parse(folder / SUMMARY)) - names - {SUMMARY}:
            (folder / name).unlink(missing_ok=True)
            with suppress(OSError):
                (folder / name).parent.rmdir()  # only if that left it empty
        (folder / SUMMARY).unlink(missing_ok=True)  # no summary ever describes a mix of old and new files
        for name in [*sorted(names), SUMMARY]:
            if (final / name).exists():
                (folder / name).parent.mkdir(exist_ok=True)
                os.replace(final / name, folder / name)
    shutil.rmtree(final)


def _parse(path: Path) -> dict[str, Any] | None:
    try:
        summary = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    return summary if isinstance(summary, dict) and {"format", "controllers", "files"} <= summary.keys() else None


def own_files(summary: dict[str, Any] | None) -> set[str]:
    if summary is None:
        return set()
    paths = [Path(name) for name in summary["files"]]
    return {SUMMARY} | {path.as_posix() for path in paths if not path.anchor and ".." not in path.parts}
