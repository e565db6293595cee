"""The two ways in which a run can fail: bad input, and a controller that breaks."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


class InputError(ValueError):
    """Bad input. The message names the place and the cause, and says how to mend it."""


class ControllerError(RuntimeError):
    """A controller raised, or returned something that is no plan. The message names it and the step.

    Attributes
    ----------
    results
        From `cosim.compare`, the `Results` of the controllers that finished. Otherwise empty.
    failed
        From `cosim.compare`, why each of the others did not, by its name. Otherwise empty.
    """

    def __init__(self, *args: object) -> None:
        super().__init__(*args)
        self.results: dict[str, Any] = {}
        self.failed: dict[str, str] = {}


def described(error: BaseException, within: str | None = None) -> str:
    """An unforeseen error's type and message, and the last line that it passed, in the file `within` or any."""
    cause = f"{type(error).__name__}: {error}"
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if within in (None, frame.filename)]
    if not frames:
        return cause
    return f"{cause} ({Path(frames[-1].filename).name}, line {frames[-1].lineno})"


@contextmanager
def blame(place: object, *kinds: type[Exception]) -> Iterator[None]:
    """Turn errors of the given kinds into an InputError that begins with `place`, such as a file's name.

    An error that has a `row` attribute is placed in that row.
    """
    try:
        yield
    except kinds as error:
        row = getattr(error, "row", None)
        where = place if row is None else f"{place}, row {row}"
        raise InputError(f"{where}: {_cause_of(error)}") from error


def _cause_of(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}."  # without the number and the path that Python adds
    return str(error)
