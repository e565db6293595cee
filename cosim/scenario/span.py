"""When a run starts and how long it lasts."""

import math
from datetime import datetime, time

import pandas as pd

from cosim.clock import Clock
from cosim.config.schema import Settings
from cosim.errors import InputError
from cosim.scenario.inputs import LogInput
from fleets.timetables import is_timetable, period_days
from fleets.units import HOURS_PER_DAY, SECONDS_PER_HOUR, SECONDS_PER_MINUTE

_DEFAULT_START = pd.Timestamp("2024-01-17")  # a Wednesday in winter
_DEFAULT_MONDAY = pd.Timestamp("2024-01-15")
_MOST_DAYS = 36_525  # 100 years, which keeps every end within pandas' range of dates


def build_clock(settings: Settings, log: LogInput | None) -> Clock:
    """With no start or length, a generated fleet runs for one day and a log for all the days that it touches.
    Trips with no date run for one day, or for a week if they have weekdays.

    A warm-up comes before that, and is rounded up to whole steps.
    """
    log_times = _wall_clock_times(log, settings.timezone)
    usual_days = period_days(log.table) if log and is_timetable(log.table) else 1
    start = _start(settings, log_times, usual_days)
    run_s = _length_s(settings, start, log_times, usual_days)
    step_s = SECONDS_PER_MINUTE * settings.step_minutes
    has_own_length = bool(settings.hours or settings.days)  # a length that we chose is rounded up instead
    if run_s == 0 or (has_own_length and run_s % step_s):
        raise InputError(
            f"step_minutes = {settings.step_minutes} does not divide the run's {run_s / SECONDS_PER_HOUR:g} hours "
            "into whole steps."
        )
    warmup_steps = math.ceil(_warmup_s(settings, start) / step_s)
    first_instant = start - pd.Timedelta(seconds=warmup_steps * step_s)
    return Clock(first_instant, step_s, steps=warmup_steps + math.ceil(run_s / step_s), warmup_steps=warmup_steps)


def _warmup_s(settings: Settings, start: pd.Timestamp) -> int:
    if not settings.warmup_days:
        return 0
    if settings.warmup_days > _MOST_DAYS:
        raise InputError("warmup_days: a warm-up of more than 100 years cannot fit in memory. Shorten it.")
    wall_clock = _days_count_from(settings, start) - pd.Timedelta(days=settings.warmup_days)
    return round((start - _first_instant(wall_clock, settings.timezone)).total_seconds())


def _wall_clock_times(log: LogInput | None, timezone: str) -> pd.Series | None:
    """Every arrival and departure of a log on the local clock, or None if there are none."""
    if log is None or log.table.empty or is_timetable(log.table):
        return None
    times = pd.concat([log.table.arrive, log.table.depart])
    return times.dt.tz_convert(timezone).dt.tz_localize(None)


def _start(settings: Settings, log_times: pd.Series | None, usual_days: int) -> pd.Timestamp:
    given = settings.start
    if given is None:
        usual_start = _DEFAULT_START if usual_days == 1 else _DEFAULT_MONDAY
        first_day = usual_start if log_times is None else pd.Timestamp(log_times.min().date())
        return _first_instant(first_day, settings.timezone)
    if given.tzinfo:
        return pd.Timestamp(given).tz_convert(settings.timezone)
    start = _first_instant(given, settings.timezone)
    is_skipped = start.tz_localize(None) != given
    if is_skipped and given.time() != time.min:  # a date means the start of that day, even one with no midnight
        raise InputError(f"start = {given} does not exist in {settings.timezone}: the clocks skip it.")
    return start


def _length_s(settings: Settings, start: pd.Timestamp, log_times: pd.Series | None, usual_days: int) -> int:
    if settings.hours:
        _check_days(settings.hours / HOURS_PER_DAY)
        return round(SECONDS_PER_HOUR * settings.hours)
    wall_clock = _days_count_from(settings, start)
    days = settings.days or usual_days
    if not settings.days and log_times is not None:
        days = max(1, math.ceil((log_times.max() - wall_clock) / pd.Timedelta(days=1)))
    _check_days(days)
    end = _first_instant(wall_clock + pd.Timedelta(days=days), settings.timezone)
    return round((end - start).total_seconds())


def _days_count_from(settings: Settings, start: pd.Timestamp) -> pd.Timestamp:
    """The start on the wall clock. A date stands for its midnight, even where the clocks skip that."""
    given = settings.start
    is_a_date = given is None or (given.tzinfo is None and given.time() == time.min)
    wall_clock = start.tz_localize(None)
    return wall_clock.normalize() if is_a_date else wall_clock


def _check_days(days: float) -> None:
    if days > _MOST_DAYS:
        raise InputError("hours or days: a run of more than 100 years cannot fit in memory. Shorten it.")


def _first_instant(wall_clock: datetime, timezone: str) -> pd.Timestamp:
    """The first moment at which the local clock shows this time, or a later one."""
    return pd.Timestamp(wall_clock).tz_localize(timezone, ambiguous=True, nonexistent="shift_forward")
