"""What the generators share: names for their vehicles, and values from draws that are uniform from 0 to 1.

A generator draws a whole array at once, with a row for each vehicle. So a larger fleet keeps the vehicles of a
smaller one.
"""

import numpy as np

_LEAST_ENERGY_FACTOR = 0.7
_ENERGY_FACTOR_SPREAD = 0.6


def numbered_names(prefix: str, count: int) -> np.ndarray:
    """Names such as "van-1", "van-2" and so on."""
    return np.array([f"{prefix}-{number + 1}" for number in range(count)], dtype=object)


def between(bounds: tuple[float, float], draw: np.ndarray) -> np.ndarray:
    """Values that are spread evenly from the lower bound to the higher."""
    low, high = bounds
    return low + (high - low) * draw


def varied_energy_kwh(mean_kwh: np.ndarray, draw: np.ndarray) -> np.ndarray:
    """Each trip's energy, up to 30 % below or above its mean."""
    return mean_kwh * (_LEAST_ENERGY_FACTOR + _ENERGY_FACTOR_SPREAD * draw)
