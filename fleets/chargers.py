"""The ratings of chargers: the default, and what a log of sessions shows where nobody states one."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fleets.tables import column_or
from fleets.units import SECONDS_PER_HOUR

DEFAULT_CHARGER_KW = 11.0  # 16 A on three phases, the usual wallbox

_STANDARD_SIZES_KW = np.array([3.7, 7.4, 11, 22, 43, 50, 75, 100, 150, 350])
_SERVED_SHARE = 0.98  # not all, as a few sessions with faulty times must not set the rating of all the others
_ROUNDING_KW = 1e-9  # a mean power this little above a rating still fits it


@dataclass(frozen=True)
class SessionRatings:
    """Each is indexed like the table of sessions."""

    power_kw: pd.Series  # the lower of the charger's rating and the vehicle's
    derived_kw: pd.Series  # the charger's rating, for only those sessions that had none stated
    is_exceeded: pd.Series  # whether the session took more energy than `power_kw` allows in its time


def rate_sessions(
    sessions: pd.DataFrame,
    charger_kw: float | None,
    vehicle_kw: float,
    phase_share: pd.Series | float = 1.0,
    min_kw: pd.Series | float = 0.0,
) -> SessionRatings:
    """The power that each session can draw.

    A charger's rating is the session's own power_kw, or else `charger_kw`. With neither it is derived, so that the
    session can be served. A vehicle's rating is the session's own vehicle_kw, or else `vehicle_kw`.

    `phase_share` is the share of its charger's phases that each session draws on, and so of the rating. `min_kw` is
    the least that it can be given, which a derived rating allows too.
    """
    mean_kw = _mean_power_kw(sessions)
    rating_kw = _stated_kw(sessions, charger_kw)
    is_unstated = rating_kw.isna()
    if is_unstated.any():
        own_kw = np.maximum(mean_kw, min_kw) / phase_share
        needed_kw = np.maximum(_usual_kw(sessions, mean_kw / phase_share), own_kw)
        rating_kw[is_unstated] = _next_standard_size_kw(needed_kw[is_unstated])

    power_kw = np.minimum(rating_kw * phase_share, column_or(sessions, "vehicle_kw", vehicle_kw))
    return SessionRatings(power_kw, derived_kw=rating_kw[is_unstated], is_exceeded=mean_kw > power_kw + _ROUNDING_KW)


def _mean_power_kw(sessions: pd.DataFrame) -> pd.Series:
    """Each session's energy over its time, or 0 if it takes no time."""
    hours = (sessions.depart - sessions.arrive).dt.total_seconds() / SECONDS_PER_HOUR
    return (sessions.energy_kwh / hours.where(hours > 0)).fillna(0)


def _stated_kw(sessions: pd.DataFrame, charger_kw: float | None) -> pd.Series:
    """NaN where there is no rating. A session's own counts only if it is above 0."""
    own_kw = column_or(sessions, "power_kw", np.nan)
    stated_kw = own_kw.where(own_kw > 0)
    return stated_kw if charger_kw is None else stated_kw.fillna(charger_kw)


def _usual_kw(sessions: pd.DataFrame, mean_kw: pd.Series) -> pd.Series:
    """For each session, the power that serves nearly all at its charger.

    Where no charger is named, the whole log counts as one, of at least the default rating.
    """
    whole_log_kw = max(mean_kw.quantile(_SERVED_SHARE, interpolation="lower"), DEFAULT_CHARGER_KW)
    if "charger" not in sessions:
        return pd.Series(whole_log_kw, sessions.index)
    kw_by_charger = mean_kw.groupby(sessions.charger).quantile(_SERVED_SHARE, interpolation="nearest")
    return sessions.charger.map(kw_by_charger).astype(float).fillna(whole_log_kw)


def _next_standard_size_kw(needed_kw: pd.Series) -> pd.Series:
    """The smallest standard size that gives each power. A power beyond the largest size stands as it is."""
    size = np.searchsorted(_STANDARD_SIZES_KW, needed_kw - _ROUNDING_KW)
    largest = len(_STANDARD_SIZES_KW) - 1
    return np.maximum(_STANDARD_SIZES_KW[np.minimum(size, largest)], needed_kw)
