"""Replaces the results in a folder all at once, and touches only files that an earlier run listed as its own.

New files are written to a hidden draft folder. One rename makes the draft final; its files are then moved into place,
the summary last. If the process dies while they move, the next reader or writer finishes the job. If it dies
before that, the next writer removes its draft.
"""

import json
import os
import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from cosim.config.nesting import check_nesting, too_deep_error
from cosim.errors import InputError, blame
from cosim.phrases import some
from cosim.storage.drafts import new_draft, remove_abandoned_drafts

SUMMARY = "summary.json"
_FINAL = ".cosim-final"
_KEYS_OF_OUR_SUMMARY = {"format", "controllers", "files"}  # a stranger's summary.json will not have them all

FolderSummary = dict[str, Any]
"""What summary.json holds. Its "files" lists the others, by their paths within the folder."""


@contextmanager
def replacing(folder: Path, summary: FolderSummary) -> Iterator[Path]:
    """Yield a draft folder to fill. If the block ends well, its files and `summary` replace the earlier results.

    The block may still add to `summary`.
    """
    check_free(folder, [])
    folder.mkdir(parents=True, exist_ok=True)
    remove_abandoned_drafts(folder)
    with new_draft(folder) as draft:
        yield draft
        names = files_in(draft)
        check_free(folder, names)
        text = json.dumps(summary | {"files": names}, indent=2, ensure_ascii=False, allow_nan=False)
        (draft / SUMMARY).write_text(text + "\n", encoding="utf-8")
        draft.rename(folder / _FINAL)
    _finish_replacing(folder)


def read_summary(folder: Path) -> FolderSummary | None:
    """The summary of the results in a folder, or None if it holds none."""
    if (folder / _FINAL).is_dir():
        _finish_replacing(folder)
    return _summary_in(folder)


def check_free(folder: Path, names: Collection[str]) -> None:
    """Refuse a folder that cannot be written, or where one of these names belongs to somebody else."""
    with blame(f"--out {folder}", OSError):
        _check_writable(folder)
        own = own_files(read_summary(folder))
    strangers_files = {name for name in (SUMMARY, *names) if name not in own and os.path.lexists(folder / name)}
    folders_in_the_way = {name for name in own if (folder / name).is_dir()}
    files_in_the_way = {str(Path(name).parent) for name in names if (folder / name).parent.is_file()}
    taken = strangers_files | folders_in_the_way | files_in_the_way
    if taken:
        raise InputError(
            f"--out {folder}: it holds {some(sorted(taken))}, which ev-cosim did not write and will not replace. "
            "Choose another folder."
        )


def own_files(summary: FolderSummary | None) -> set[str]:
    """The summary itself and the files that it lists, except any that would lie outside its folder."""
    if summary is None:
        return set()
    listed = {Path(name).as_posix() for name in summary["files"] if stays_inside(name)}
    return listed | {SUMMARY}


def stays_inside(name: str) -> bool:
    """Whether a path that counts from a folder leads to a place within it."""
    path = Path(name)
    return not path.anchor and ".." not in path.parts


def files_in(folder: Path) -> list[str]:
    """Every file at any depth, by its path within the folder."""
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def write_file(path: Path, data: bytes) -> None:
    """Write a file, and make the folders on its way."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data)


def _check_writable(folder: Path) -> None:
    """Try to write in the folder or, if it is yet to be made, in the nearest one above it."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"--out {folder}: {nearest} is a file, not a folder.")
    tempfile.TemporaryFile(dir=nearest).close()


def _finish_replacing(folder: Path) -> None:
    """Move the final draft's files into place. This can be begun again, wherever it was cut short."""
    final = folder / _FINAL
    new_summary = _summary_in(final)
    if new_summary is not None:  # otherwise it has been moved, and so has all else
        new_files = own_files(new_summary)
        old_files = own_files(_summary_in(folder))
        for name in old_files - new_files:
            _remove(folder / name)
        (folder / SUMMARY).unlink(missing_ok=True)  # no summary ever describes a mix of old and new files
        for name in sorted(new_files - {SUMMARY}):
            _move(final / name, folder / name)
        _move(final / SUMMARY, folder / SUMMARY)
    shutil.rmtree(final)


def _remove(path: Path) -> None:
    path.unlink(missing_ok=True)
    with suppress(OSError):
        path.parent.rmdir()  # only if that left it empty


def _move(source: Path, target: Path) -> None:
    if source.exists():  # an earlier attempt may have moved it
        target.parent.mkdir(exist_ok=True)
        os.replace(source, target)


def _summary_in(folder: Path) -> FolderSummary | None:
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    except RecursionError:
        raise too_deep_error(folder / SUMMARY) from None
    check_nesting(summary, folder / SUMMARY)
    return summary if _is_ours(summary) else None


def _is_ours(summary: object) -> bool:
    if not isinstance(summary, dict) or not summary.keys() >= _KEYS_OF_OUR_SUMMARY:
        return False
    return isinstance(summary["files"], list) and all(isinstance(name, str) for name in summary["files"])
