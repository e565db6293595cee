"""Pieces of sentences that errors, notes and reports share."""

import difflib
from collections.abc import Iterable, Sequence

_TYPO_LIKENESS = 0.55  # from 0 to 1, as difflib measures it: a slip or two in a short word


def count(number: int, noun: str) -> str:
    """A number with its noun: "1 bus", "1,200 buses"."""
    if number == 1:
        return f"1 {noun}"
    plural = "es" if noun.endswith(("s", "ch")) else "s"
    return f"{number:,} {noun}{plural}"


def some(items: Sequence[object], most: int = 5) -> str:
    """The first few items, and how many more there are: "a, b and 3 more"."""
    shown = ", ".join(str(item) for item in items[:most])
    if len(items) <= most:
        return shown
    return f"{shown} and {len(items) - most:,} more"


def listed(items: Sequence[str]) -> str:
    """All the items as a sentence lists them: "a, b and c"."""
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} and {items[-1]}"


def closest(word: str, known: Iterable[str], likeness: float = _TYPO_LIKENESS) -> str | None:
    """The known word that `word` is probably a slip for, if there is one."""
    close = difflib.get_close_matches(word.lower(), list(known), n=1, cutoff=likeness)
    return close[0] if close else None


def suggest(word: str, known: Iterable[str], likeness: float = _TYPO_LIKENESS) -> str:
    """A sentence that offers the closest known word, or else all of them."""
    known = list(known)
    if meant := closest(word, known, likeness):
        return f'Did you mean "{meant}"?'
    return f"Choose from: {', '.join(known)}."
