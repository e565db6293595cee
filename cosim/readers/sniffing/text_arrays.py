"""Cells as Arrow's strings, on which pandas' string methods run at once for a whole column.

Their patterns are RE2's, in which \\d means only 0 to 9, and nothing can look ahead or behind.
"""

import pandas as pd
import pyarrow as pa


def as_arrow(cells: pd.Series) -> pd.Series:
    """The same texts. Half a character, which JSON can spell but Arrow cannot hold, is spelled out."""
    try:
        return cells.astype(pd.ArrowDtype(pa.string()))
    except UnicodeError:
        return as_arrow(cells.map(lambda cell: cell.encode(errors="backslashreplace").decode()))


def matches(text: pd.Series, pattern: str) -> pd.Series:
    """For each of the texts, whether all of it fits the pattern."""
    return text.str.contains(f"^(?:{pattern})$").astype(bool)
