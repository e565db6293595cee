"""The two ways in which a run can fail: bad input, and a controller that breaks."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message names the place and the cause, and says how to mend it."""


class ControllerError(RuntimeError):
    """A controller raised, or returned something that is no plan. The message names it and the step."""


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
