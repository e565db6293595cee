"""Local days and hours, for the generators of trips."""

import numpy as np
import pandas as pd


def days_of(start: pd.Timestamp, end: pd.Timestamp, more: int = 0) -> pd.DatetimeIndex:
    """The dates that a span touches by `start`'s clock, and `more` after them."""
    return pd.date_range(start.date(), end.tz_convert(start.tz).date() + pd.Timedelta(days=more))


def on_day(day: pd.Timestamp, hour: np.ndarray, start: pd.Timestamp) -> pd.DatetimeIndex:
    """Hours of a date by `start`'s clock, in UTC."""
    wall_clock = day + pd.to_timedelta(np.round(3600 * hour), unit="s")
    return wall_clock.tz_localize(start.tz, ambiguous=True, nonexistent="shift_forward").tz_convert("UTC")
