"""The sections that give a value for each step: [prices], [site] and [base_load]."""

from pathlib import Path

import numpy as np
import pandas as pd

from cosim.clock import Clock, durations_s
from cosim.config.schema import SeriesKeys, Settings
from cosim.errors import InputError, Report, blame, count
from cosim.readers.series import power_series, price_series
from cosim.scenario.builtin_curves import PRICES_EUR_PER_KWH, over_run, town_load_kw, wind_kw


def build_prices(settings: Settings, clock: Clock, report: Report) -> tuple[np.ndarray, str]:
    """The source's price per kWh, and its currency."""
    keys = settings.prices
    given = [keys.source, keys.fee, *(value for period in keys.periods for value in (period.price, period.fee))]
    if large := [value for value in given if isinstance(value, float) and value > 5]:
        report(f"prices: {large[0]:g} is taken per kWh, in whole units of money. Cents must be divided by 100.")
    if not isinstance(keys.source, str):
        return np.full(clock.steps, keys.source), keys.currency or ""
    if keys.source in PRICES_EUR_PER_KWH:
        return over_run(PRICES_EUR_PER_KWH[keys.source], clock), keys.currency or "EUR"
    series, currency = price_series(Path(keys.source), settings.timezone, keys, report)
    return average(clock, series, keys.source, keys, "prices", report), keys.currency or currency


def build_site_limit(settings: Settings, clock: Clock, vehicles: int, report: Report) -> np.ndarray:
    keys = settings.site
    if not isinstance(keys.limit_kw, str):
        return np.full(clock.steps, np.inf if keys.limit_kw is None else keys.limit_kw)
    if keys.limit_kw == "wind":
        return keys.scale * vehicles * over_run(wind_kw, clock)  # (11) of Sundström and Binding's battery paper
    series = power_series(Path(keys.limit_kw), settings.timezone, keys, "site", report)[0]
    for time, limit_kw in series[series < 0].items():
        raise InputError(
            f"{keys.limit_kw}: the limit at {time.tz_convert(settings.timezone)} is {limit_kw:g} kW, below 0."
        )
    return keys.scale * average(clock, series, keys.limit_kw, keys, "site", report)


def build_base_load(settings: Settings, clock: Clock, report: Report) -> np.ndarray:
    """The load beside the fleet, where there is no grid to hold it."""
    keys = settings.base_load
    if keys is None:
        return np.zeros(clock.steps)
    if not isinstance(keys.source, str):
        return np.full(clock.steps, keys.source)
    if keys.source == "artificial":
        load_kw = over_run(town_load_kw, clock)
    else:
        series = power_series(
            Path(keys.source), settings.timezone, keys, "base_load", report, np.inf if keys.range_kw else 0
        )[0]
        load_kw = average(clock, series, keys.source, keys, "base_load", report)
    if keys.range_kw is None:
        return load_kw
    return np.interp(load_kw, (load_kw.min(), load_kw.max()), keys.range_kw)


def average(clock: Clock, series: pd.Series, path: str, keys: SeriesKeys, section: str, report: Report) -> np.ndarray:
    if keys.gaps:
        ends = series.index + pd.to_timedelta(
            durations_s(np.diff((series.index - series.index[0]).total_seconds())), unit="s"
        )
        whole = series.reindex(series.index.union(ends[:-1]))
        series = whole.fillna(0) if keys.gaps == "zero" else whole.ffill()
        if filled := int(
            whole[None if keys.repeat else clock.start.tz_convert("UTC") : None if keys.repeat else clock.times[-1]]
            .isna()
            .sum()
        ):
            report(
                f"{path}: filled {count(filled, 'gap')} with {'zero' if keys.gaps == 'zero' else 'the previous value'}."
            )
        series = series.reindex(
            pd.date_range(series.index[0], ends[-1], freq=np.diff(whole.index.union(ends)).min(), inclusive="left"),
            method="ffill",
        )
    try:
        with blame(path, InputError):
            return clock.average(series, keys.repeat)
    except InputError as error:
        hint = f" Change the run's start or length, or set {section}.repeat = true to loop the file."
        if series.index[0] <= clock.start and series.index[-1] >= clock.end:
            hint = f' To fill gaps, set {section}.gaps = "zero" or "previous".'
        raise InputError(f"{error}{'' if keys.repeat and 'repeat' in hint else hint}") from None
