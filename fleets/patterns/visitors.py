"""Vehicles that each plug in once, at any hour."""

import numpy as np
import pandas as pd


def visitor_stays(
    count: int, start: pd.Timestamp, end: pd.Timestamp, seed: int, stay_hours: tuple[int, int]
) -> pd.DataFrame:
    """Arrivals spread evenly over the span, and stays over `stay_hours`, both in whole hours."""
    lots, (shortest, longest) = np.random.default_rng([seed, 16]).random((count, 2)), stay_hours
    hour = np.floor(lots[:, 0] * (end - start).total_seconds() / 3600)
    arrive = start.tz_convert("UTC") + pd.to_timedelta(hour, unit="h")
    depart = arrive + pd.to_timedelta(np.floor(shortest + lots[:, 1] * (longest - shortest + 1)), unit="h")
    names = np.array([f"car-{number + 1}" for number in range(count)], dtype=object)
    return pd.DataFrame({"vehicle": names, "arrive": arrive, "depart": depart})
