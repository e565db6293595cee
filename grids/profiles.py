"""Standard load profiles and synthetic wind, as shares of their peak."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
from demandlib import bdew
from scipy.special import ndtr

VDEW_PROFILES = ("h0", "g0", "g1", "g2", "g3", "g4", "g5", "g6", "l0", "l1", "l2")


@cache
def vdew_year(year: int) -> pd.DataFrame:
    """Every quarter of an hour of a year by the wall clock, each profile as a share of its peak in that year."""
    with warnings.catch_warnings():  # the constructor turns all later warnings into errors
        table = bdew.ElecSlp(year).get_profiles()
    table = table.assign(h0=table.h0_dyn)[list(VDEW_PROFILES)]  # VDEW prescribes the seasonal factor for households
    return table / table.max()


def vdew_profiles(start: pd.Timestamp, end: pd.Timestamp) -> pd.DataFrame:
    """The VDEW profiles for the quarters of an hour that cover a span, by the clock of `start`'s time zone."""
    times = pd.date_range(start.tz_convert("UTC").floor("15min"), end.tz_convert("UTC"), freq="15min", inclusive="left")
    wall_clock = times.tz_convert(start.tz).tz_localize(None).floor("15min")
    return pd.concat(vdew_year(year) for year in wall_clock.year.unique()).loc[wall_clock].set_axis(times)


def wind_profile(start: pd.Timestamp, end: pd.Timestamp, seed: int) -> pd.Series:
    """A turbine's output for the quarters of an hour that cover a span. It depends only on the time and the seed.

    Waves with periods from 3 hours to 2 weeks give Rayleigh-distributed speeds with a mean of 7 m/s. The turbine
    starts at 3 m/s and reaches its rating at 12.
    """
    times = pd.date_range(start.tz_convert("UTC").floor("15min"), end.tz_convert("UTC"), freq="15min", inclusive="left")
    hours = (times - pd.Timestamp(0, tz="UTC")).total_seconds().to_numpy() / 3600
    periods = np.geomspace(3, 336, 24)
    phases = np.random.default_rng([seed, 4]).random(len(periods))
    amplitudes = np.sqrt(2 * periods / periods.sum())
    normal = np.cos(2 * np.pi * (hours[:, None] / periods + phases)) @ amplitudes
    speed = 7 * np.sqrt(-4 / np.pi * np.log(ndtr(-normal)))
    return pd.Series(np.clip((speed**3 - 3**3) / (12**3 - 3**3), 0, 1), times, name="wind")
