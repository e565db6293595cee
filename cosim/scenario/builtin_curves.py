"""The built-in daily curves, each a function of the local hour. They are artificial, like those of the papers."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from cosim.clock import Clock

Curve = Callable[[np.ndarray], np.ndarray]


def _bumps(hour: np.ndarray, *bumps: tuple[float, float, float]) -> np.ndarray:
    """Each is an hour, a width in hours, and a height."""
    centre, width, height = np.array(bumps).T
    return np.exp(-0.5 * (((hour[:, None] - centre + 12) % 24 - 12) / width) ** 2) @ height


def _artificial(hour: np.ndarray) -> np.ndarray:
    """Two peaks and a night valley, cheapest near 00:45 and 02:30, where Sundström and Binding's curve is."""
    day = (8.5, 1.8, 0.025), (18.0, 2.0, 0.035), (2.0, 2.6, -0.022)
    return 0.060 + _bumps(hour, *day, (0.85, 0.3, -0.0045), (2.6, 0.3, -0.003))


def _two_tariff(hour: np.ndarray) -> np.ndarray:
    return np.where((hour >= 7) & (hour < 21), 0.12, 0.06)


def _spot(hour: np.ndarray) -> np.ndarray:
    """Hourly, with the shape of a Nordic working day."""
    return 0.050 + _bumps(np.floor(hour) + 0.5, (9.0, 2.0, 0.016), (18.5, 2.0, 0.020), (3.5, 2.5, -0.015))


def wind_kw(hour: np.ndarray) -> np.ndarray:
    """For each vehicle. The mean of 2 kW is about twice what a fleet of commuters and taxis needs."""
    return 2 + 0.8 * np.cos(2 * np.pi * (hour - 15) / 24) + 0.3 * np.cos(2 * np.pi * (hour - 2) / 8)


def town_load_kw(hour: np.ndarray) -> np.ndarray:
    """A small town in winter, with a peak in the morning and a higher one in the evening."""
    return 1150 + _bumps(hour, (8.0, 1.8, 200), (18.5, 2.3, 350), (3.0, 2.2, -250))


PRICES_EUR_PER_KWH: dict[str, Curve] = {"artificial": _artificial, "two-tariff": _two_tariff, "spot": _spot}


def over_run(curve: Curve, clock: Clock) -> np.ndarray:
    """A curve's value in each quarter of an hour, averaged over each step."""
    times = pd.date_range(clock.times[0].floor("15min"), clock.end.tz_convert("UTC"), freq="15min")
    local = times.tz_convert(clock.start.tz)
    return clock.average(pd.Series(curve((local.hour + (local.minute + 7.5) / 60).to_numpy()).round(6), times))
