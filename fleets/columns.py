"""Operations on a dataclass whose fields are arrays of one length, like the columns of a table."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

Columns = TypeVar("Columns")


def stack_rows(parts: Sequence[Columns]) -> Columns:
    """The rows of all parts, one part after another."""
    first = parts[0]
    stacked = {}
    for name in vars(first):
        stacked[name] = np.concatenate([getattr(part, name) for part in parts])
    return type(first)(**stacked)


def take_rows(columns: Columns, rows: np.ndarray | slice) -> Columns:
    """The rows at these positions, in this order."""
    taken = {name: column[rows] for name, column in vars(columns).items()}
    return type(columns)(**taken)
