"""The hidden folders in which new results are written, and the removal of those whose process was killed.

A writer holds a lock file in its draft. The system frees that lock when the process ends, however it ends.
So a draft whose lock can be taken is abandoned, whatever its age.
"""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

if sys.platform != "win32":
    import fcntl

_PREFIX = ".cosim-draft-"
_LOCK = "lock"
_FILES = "files"


@contextmanager
def new_draft(folder: Path) -> Iterator[Path]:
    """Yield an empty, hidden folder within `folder`. It is removed after the block, unless it was moved away."""
    while True:
        with ExitStack() as stack:
            draft = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=folder))
            stack.callback(shutil.rmtree, draft, ignore_errors=True)
            try:
                stack.enter_context(_held(draft / _LOCK))
                (draft / _FILES).mkdir()
            except FileNotFoundError:  # another process took it for abandoned, in the instant before it was locked
                continue
            yield draft / _FILES
            return


def remove_abandoned_drafts(folder: Path) -> None:
    """Remove those in the folder itself. One stays if it is in use, or if the disk cannot tell."""
    for draft in folder.glob(f"{_PREFIX}*"):
        if not draft.is_symlink():
            with suppress(OSError):
                _remove_unless_held(draft)


@contextmanager
def _held(lock_path: Path) -> Iterator[None]:
    with lock_path.open("ab") as lock:
        if sys.platform != "win32":  # there, it is enough that the file is open
            with suppress(OSError):  # on a disk with no locks, nobody can take this one either
                fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def _remove_unless_held(draft: Path) -> None:
    """Raises an OSError if a process holds its lock."""
    if sys.platform == "win32":
        (draft / _LOCK).unlink(missing_ok=True)  # Windows deletes no open file
        shutil.rmtree(draft)
    else:
        with (draft / _LOCK).open("ab") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            shutil.rmtree(draft, ignore_errors=True)
        shutil.rmtree(draft, ignore_errors=True)  # a network disk keeps a file for as long as it is open
