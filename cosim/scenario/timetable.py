"""Lays a log whose trips have no date over the days of a run."""

from dataclasses import replace

import pandas as pd

from cosim.clock import Clock
from cosim.config.schema import Settings
from cosim.errors import InputError
from cosim.notes import Kind, Note, Report
from cosim.phrases import count
from cosim.scenario.inputs import Inputs, LogInput
from fleets.timetables import WEEK, is_timetable, on_days, period_days

_MOST_TRIPS = 20_000_000  # far more than a run can hold, so the check of its memory speaks first where it can
_DAYS_TO_FIT = 28


def with_dated_trips(inputs: Inputs, settings: Settings, clock: Clock, report: Report) -> Inputs:
    """The inputs, with each timetable as a log. The week before the run is in it, so that no vehicle is lost."""
    timezone = settings.fleet.timezone or settings.timezone
    first_day = _day_of(clock.start, timezone)
    if inputs.log and is_timetable(inputs.log.table):
        days = pd.date_range(first_day - pd.Timedelta(days=len(WEEK)), _day_of(clock.end, timezone))
        log = _dated(inputs.log, days, timezone)
        report(_repeat_note(inputs.log, log.table, clock))
        inputs = replace(inputs, log=log)
    if inputs.fit and is_timetable(inputs.fit.table):
        inputs = replace(inputs, fit=_dated(inputs.fit, pd.date_range(first_day, periods=_DAYS_TO_FIT), timezone))
    return inputs


def _day_of(time: pd.Timestamp, timezone: str) -> pd.Timestamp:
    return pd.Timestamp(time.tz_convert(timezone).date())


def _dated(log: LogInput, days: pd.DatetimeIndex, timezone: str) -> LogInput:
    if len(log.table) * len(days) / period_days(log.table) > _MOST_TRIPS:
        raise InputError(
            f"{log.name}: repeated over {len(days):,} days, its trips cannot fit in memory. Shorten the run."
        )
    trips = on_days(log.table, days, timezone)
    day_of_row = trips.depart.dt.tz_convert(timezone).dt.date.astype(str).to_numpy()
    names = trips.index.astype(str) + " on " + day_of_row
    return replace(log, table=trips.set_axis(names), repeats=True)


def _repeat_note(timetable: LogInput, trips: pd.DataFrame, clock: Clock) -> Note:
    in_run = trips[(trips.depart >= clock.reported.start) & (trips.depart < clock.end)]
    when = "on its weekday of each week" if "weekday" in timetable.table else "on every day, weekends too"
    text = f"{timetable.name}: its times have no date, so each trip repeats {when}."
    text += f" The run has {count(len(in_run), 'trip')}."
    idle = trips.vehicle.nunique() - in_run.vehicle.nunique()
    if idle:
        text += f" {count(idle, 'vehicle')} never drive in it."
    if "weekday" in timetable.table and _has_one_day_each(timetable.table):
        text += ' Each vehicle rests on six days; fleet.columns.weekday = "" has all drive on every day.'
    return Note(Kind.ASSUMED, text)


def _has_one_day_each(timetable: pd.DataFrame) -> bool:
    """As in a travel survey, which asks each person about one day."""
    return timetable.weekday.isin(WEEK).all() and timetable.groupby("vehicle").weekday.nunique().max() == 1
