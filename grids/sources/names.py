"""Help for a net's name that a collection does not have."""

import difflib
from collections.abc import Iterable

_MOST_OFFERED = 3


def did_you_mean(name: str, known: Iterable[str], likeness: float, otherwise: str) -> str:
    """A question that offers the closest known names. `likeness` is the least that counts as close, from 0 to 1."""
    offered = difflib.get_close_matches(name, list(known), n=_MOST_OFFERED, cutoff=likeness) or [otherwise]
    return f"Did you mean {' or '.join(offered)}?"
