"""What tables of trips and of sessions have in common.

Their times are pandas stamps with a zone, and their index names the rows in messages.
"""

import numpy as np
import pandas as pd


class FleetError(ValueError):
    """A table that no vehicle could follow. `row` is the label of the row at fault, if one is."""

    def __init__(self, cause: str, row: object = None) -> None:
        super().__init__(cause)
        self.row = row


def begin_times(table: pd.DataFrame, sessions: bool) -> pd.Series:
    """When each row begins: a session with the vehicle's arrival, and a trip with its departure."""
    return table.arrive if sessions else table.depart


def end_times(table: pd.DataFrame, sessions: bool) -> pd.Series:
    """When each row ends."""
    return table.depart if sessions else table.arrive


def column_or(table: pd.DataFrame, column: str, default: float) -> pd.Series:
    """An optional column of numbers, with `default` in its blanks, or throughout if the table lacks it."""
    if column not in table:
        return pd.Series(default, table.index, float)
    return table[column].fillna(default)


def seconds_since(start: pd.Timestamp, times: pd.Series) -> np.ndarray:
    """Whole seconds from `start` to each time, rounded down."""
    seconds = (times - start).dt.total_seconds().to_numpy()
    return np.floor(seconds).astype(np.int64)


def local_text(time: pd.Timestamp, timezone: str) -> str:
    """A time as messages give it: "2024-01-17 08:05"."""
    return f"{time.tz_convert(timezone):%Y-%m-%d %H:%M}"
