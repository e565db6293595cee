"""The built-in daily curves, each a function of the local hour. They are artificial, like those of the papers."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from cosim.clock import Clock
from fleets.units import HOURS_PER_DAY

Curve = Callable[[np.ndarray], np.ndarray]

_SAMPLE_MINUTES = 15
_DECIMALS = 6  # so that values which differ only by rounding are equal


class _Bump(NamedTuple):
    """A bell curve around an hour of the day. Its width is the standard deviation."""

    hour: float
    width_hours: float
    height: float


def over_run(curve: Curve, clock: Clock) -> np.ndarray:
    """A curve's value in the middle of each quarter of an hour, averaged over each step."""
    spacing = f"{_SAMPLE_MINUTES}min"
    times = pd.date_range(clock.times[0].floor(spacing), clock.end.tz_convert("UTC"), freq=spacing)
    local = times.tz_convert(clock.start.tz)
    middle_hour = local.hour + (local.minute + _SAMPLE_MINUTES / 2) / 60
    values = curve(middle_hour.to_numpy()).round(_DECIMALS)
    return clock.average(pd.Series(values, times))


def wind_kw(hour: np.ndarray) -> np.ndarray:
    """For each vehicle. The mean of 2 kW is about twice what a fleet of commuters and taxis needs."""
    afternoon_breeze_kw = 0.8 * _wave(hour, peak_hour=15, period_hours=24)
    gusts_kw = 0.3 * _wave(hour, peak_hour=2, period_hours=8)
    return 2 + afternoon_breeze_kw + gusts_kw


def town_load_kw(hour: np.ndarray) -> np.ndarray:
    """A small town in winter."""
    morning = _Bump(hour=8.0, width_hours=1.8, height=200)
    evening = _Bump(hour=18.5, width_hours=2.3, height=350)
    night = _Bump(hour=3.0, width_hours=2.2, height=-250)
    return 1150 + _sum_of_bumps(hour, [morning, evening, night])


def _artificial_price(hour: np.ndarray) -> np.ndarray:
    """Two peaks and a night valley, cheapest near 00:45 and 02:30.

    So is the curve in Sundström and Binding, "Planning Electric-Drive Vehicle Charging under Constrained Grid
    Conditions".
    """
    morning = _Bump(hour=8.5, width_hours=1.8, height=0.025)
    evening = _Bump(hour=18.0, width_hours=2.0, height=0.035)
    night = _Bump(hour=2.0, width_hours=2.6, height=-0.022)
    first_dip = _Bump(hour=0.85, width_hours=0.3, height=-0.0045)
    second_dip = _Bump(hour=2.6, width_hours=0.3, height=-0.003)
    return 0.060 + _sum_of_bumps(hour, [morning, evening, night, first_dip, second_dip])


def _two_tariff_price(hour: np.ndarray) -> np.ndarray:
    is_day = (hour >= 7) & (hour < 21)
    return np.where(is_day, 0.12, 0.06)


def _spot_price(hour: np.ndarray) -> np.ndarray:
    """Constant within each hour, with the shape of a Nordic working day."""
    morning = _Bump(hour=9.0, width_hours=2.0, height=0.016)
    evening = _Bump(hour=18.5, width_hours=2.0, height=0.020)
    night = _Bump(hour=3.5, width_hours=2.5, height=-0.015)
    middle_of_hour = np.floor(hour) + 0.5
    return 0.050 + _sum_of_bumps(middle_of_hour, [morning, evening, night])


# The names are BUILT_IN_PRICES of the schema.
PRICES_EUR_PER_KWH: dict[str, Curve] = {
    "artificial": _artificial_price,
    "two-tariff": _two_tariff_price,
    "spot": _spot_price,
}


def _workshop_kw(hour: np.ndarray) -> np.ndarray:
    """A building that works from 06:00 to 18:00 on every day, with 1 kW at its peak."""
    from_noon = np.clip((hour - 12) / 12, -0.5, 0.5)
    at_work = np.sqrt(np.cos(np.pi * from_noon))
    return 0.3 + 0.7 * at_work


def _sunny_kw(hour: np.ndarray) -> np.ndarray:
    """Panels under a clear sky from 06:00 to 20:00 on every day, with 1 kW at their peak."""
    from_peak = np.clip((hour - 13) / 14, -0.5, 0.5)
    return np.cos(np.pi * from_peak) ** 2


# The names are BUILT_IN_BUILDINGS and BUILT_IN_SOLAR of the schema.
SITE_POWERS_KW: dict[str, Curve] = {"workshop": _workshop_kw, "sunny": _sunny_kw}


def _wave(hour: np.ndarray, peak_hour: float, period_hours: float) -> np.ndarray:
    return np.cos(2 * np.pi * (hour - peak_hour) / period_hours)


def _sum_of_bumps(hour: np.ndarray, bumps: list[_Bump]) -> np.ndarray:
    centre, width_hours, height = np.array(bumps).T
    half_day = HOURS_PER_DAY / 2
    hours_from_centre = (hour[:, None] - centre + half_day) % HOURS_PER_DAY - half_day  # the short way round the clock
    return np.exp(-0.5 * (hours_from_centre / width_hours) ** 2) @ height
