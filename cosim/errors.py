"""The two ways in which a run can fail, and small helpers for their messages."""

import difflib
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

Report = Callable[[str], None]
"""Takes a note for the user: something was assumed or left out."""


class Remark(str):
    """A note that only says how the input was understood."""


class LeftOut(str):
    """A note on unusable rows. `record` lists them all."""

    record: dict[str, object]

    @classmethod
    def of(cls, path: object, cause: str, rows: list[int], among: int) -> "LeftOut":
        note = cls(f"{path}: left out {len(rows):,} of {count(among, 'row')}: {cause} (row {some(rows, 20)}).")
        note.record = {"file": str(path), "cause": cause, "rows": rows}
        return note

    def about(self, rename: Callable[[str], str]) -> "LeftOut":
        note = LeftOut(rename(self))
        note.record = self.record | {"file": rename(str(self.record["file"]))}
        return note


def warn(note: str) -> None:
    """The report for callers from Python."""
    if not isinstance(note, Remark):
        warnings.warn(note, stacklevel=3)


class InputError(ValueError):
    """Bad input. The message names the place and the cause."""


class ControllerError(RuntimeError):
    """A controller raised, or returned something that is no plan. The message names it and the step."""


@contextmanager
def blame(place: object, *kinds: type[Exception]) -> Iterator[None]:
    """Turn the given errors into an InputError that begins with `place`."""
    try:
        yield
    except kinds as error:
        cause = f"{error.strerror}." if isinstance(error, OSError) and error.strerror else str(error)
        raise InputError(f"{place}{', ' if cause.startswith('row ') else ': '}{cause}") from error


def suggest(word: str, known: Iterable[str], likeness: float = 0.55) -> str:
    known = list(known)
    close = difflib.get_close_matches(word.lower(), known, n=1, cutoff=likeness)
    return f'Did you mean "{close[0]}"?' if close else f"Choose from: {', '.join(known)}."


def some(items: Sequence[object], most: int = 5) -> str:
    """The first few items, and how many more there are."""
    shown = ", ".join(str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "es" if noun.endswith(("s", "ch")) else "s")
