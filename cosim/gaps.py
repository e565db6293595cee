"""The gaps of a series: its empty values, and the stamps that it skips."""

from typing import Literal

import numpy as np
import pandas as pd

from cosim.clock import interval_ends
from cosim.phrases import count

Filler = Literal["zero", "previous"]


def with_gaps_marked(series: pd.Series) -> pd.Series:
    """The series with a NaN at the start of each gap."""
    inner_ends = interval_ends(series.index)[:-1]
    return series.reindex(series.index.union(inner_ends))


def gaps_between(series: pd.Series, start: pd.Timestamp, end: pd.Timestamp) -> int:
    """How many gaps overlap the time from `start` to `end`, wherever they begin."""
    marked = with_gaps_marked(series)
    begins = marked.index
    ends = begins[1:].append(interval_ends(series.index)[-1:])
    overlaps = (begins < end) & (ends > start)
    return int(marked[overlaps].isna().sum())


def with_gaps_filled(series: pd.Series, filler: Filler) -> pd.Series:
    """The series with each gap filled, on an even index so that no long interval can be taken for another gap."""
    marked = with_gaps_marked(series)
    filled = marked.fillna(0) if filler == "zero" else marked.ffill()
    ends = interval_ends(series.index)
    shortest_interval = np.diff(marked.index.union(ends)).min()
    even_index = pd.date_range(filled.index[0], ends[-1], freq=shortest_interval, inclusive="left")
    return filled.reindex(even_index.rename(series.index.name), method="ffill")


def filled_phrase(gaps: int, filler: Filler) -> str:
    """What was done, for a note."""
    value = "zero" if filler == "zero" else "the previous value"
    return f"filled {count(gaps, 'gap')} with {value}"
