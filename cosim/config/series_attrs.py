"""What a Series from `read_prices` or `read_series` carries in `attrs`, so that it runs just as its file would."""

import zlib

import pandas as pd

_CURRENCY = "currency"
_PER_KWH = "per_kwh"
_EMPTY_ROWS = "empty_rows"


def mark_as_prices(prices: pd.Series, currency: str) -> None:
    prices.attrs[_CURRENCY] = currency
    prices.attrs[_PER_KWH] = True


def currency_of(value: pd.Series | pd.DataFrame) -> str:
    """Empty if none is stated."""
    currency = value.attrs.get(_CURRENCY)
    return currency if isinstance(currency, str) else ""


def was_per_kwh(value: pd.Series | pd.DataFrame) -> bool:
    """Whether it comes from `read_prices`. The user may have scaled it since."""
    return value.attrs.get(_PER_KWH) is True


def without_empty_rows(series: pd.Series) -> pd.Series:
    """The rows that have a value. The times of the others are remembered, since each ends the interval before it."""
    kept = series.dropna()
    if len(kept) < len(series):
        times = [time.isoformat() for time in series.index[series.isna()]]
        kept.attrs[_EMPTY_ROWS] = {"times": times, "beside": _fingerprint(kept.index)}
    return kept


def with_empty_rows(series: pd.Series) -> pd.Series:
    """Undoes `without_empty_rows`, unless the times have been changed since, as by slicing or resampling."""
    empty_rows = series.attrs.get(_EMPTY_ROWS)
    if not isinstance(empty_rows, dict) or empty_rows.get("beside") != _fingerprint(series.index):
        return series
    times = pd.DatetimeIndex(empty_rows["times"], name=series.index.name).tz_convert(series.index.tz)
    return series.reindex(series.index.union(times))


def _fingerprint(index: pd.Index) -> int | None:
    """The same number for the same instants, in any zone."""
    if not isinstance(index.dtype, pd.DatetimeTZDtype):
        return None
    return zlib.crc32(index.asi8.tobytes())
