"""The times of trips and sessions: in UTC, or from midnight where they have no date."""

import math
from contextlib import suppress

import pandas as pd

from cosim.errors import InputError
from cosim.notes import Kind, Note
from cosim.phrases import count, some
from cosim.readers.sniffing import vocabulary
from cosim.readers.sniffing.column_roles import free_headers
from cosim.readers.sniffing.datetimes import Stamps, as_span, parse_cells, read_stamps_together, times_held
from cosim.readers.sniffing.durations import clock_durations_s, read_durations_s
from cosim.readers.sniffing.matching import first_best, saying
from cosim.readers.sniffing.named_columns import Roles
from cosim.readers.sniffing.table import Table, rows_where
from cosim.readers.sniffing.time_roles import has_only_clocks, holds_clocks
from cosim.readers.sniffing.zones import to_utc, with_zones
from fleets.units import SECONDS_PER_DAY, SECONDS_PER_HOUR, SECONDS_PER_MINUTE

_LONGEST_USUAL_STAY = pd.Timedelta(weeks=1)
_AFTER_ALL_ZEROS = pd.Timestamp("1970-01-03")  # those of Unix and of spreadsheets, in any zone
_FIRST_REAL_LOG = pd.Timestamp("1990-01-01")
_ONE_DAY = pd.Timedelta(days=1)
_LATEST_CLOCK_S = 2 * SECONDS_PER_DAY  # timetables write 25:10 for ten past one in the next night
_LONGEST_TRIP_OVER_MIDNIGHT = pd.Timedelta(hours=20)  # a longer one is a slip, such as 09:30 to 09:22


def read_times(table: Table, roles: Roles, begins: str, ends: str, timezone: str) -> dict[str, pd.Series]:
    """The times of those of the roles `begins`, `ends` and declared_depart that have a column.

    Trips whose times have no date get timedeltas from their day's midnight.
    """
    if begins == "depart" and has_only_clocks(table, roles):
        return _read_from_midnight(table, roles, begins, ends)
    return _read_in_utc(table, _with_dates(table, roles, begins, ends), begins, ends, timezone)


def hours_between(table: Table, roles: Roles) -> pd.Series:
    """How long each row lasts, before it is known what the rows are. With both, it is from arrive to depart."""
    times = [roles[role] for role in ("start", "arrive", "depart", "end") if role in roles]
    if len(times) < 2:
        return _hours_of_durations(table, roles)
    first, second = times[:2]
    if "end" in roles and "start" in roles:
        first, second = roles["start"], roles["end"]
    if holds_clocks(table, first) or holds_clocks(table, second):
        return (_clock_s(table, second[-1]) - _clock_s(table, first[-1])) / SECONDS_PER_HOUR
    begin, end = read_stamps_together(table, [first, second])
    shift_minutes = (end.offset_minutes - begin.offset_minutes).fillna(0)  # the two may be in different zones
    span = end.clock - begin.clock - as_span(SECONDS_PER_MINUTE * shift_minutes)
    return span.dt.total_seconds() / SECONDS_PER_HOUR


def _hours_of_durations(table: Table, roles: Roles) -> pd.Series:
    """NaN if there are none, or if they need a unit, which is asked for when they are read."""
    with suppress(InputError):
        if "duration" in roles:
            return read_durations_s(table, roles["duration"][0]) / SECONDS_PER_HOUR
    return pd.Series(math.nan, table.cells.index)


# ---- With no date ----


def _read_from_midnight(table: Table, roles: Roles, begins: str, ends: str) -> dict[str, pd.Series]:
    times = {}
    for role in (role for role in (begins, ends) if role in roles):
        (header,) = roles[role]
        seconds = _clock_s(table, header)
        table.set_aside(seconds.isna(), header, "is not a time of day such as 08:30")
        times[role] = as_span(seconds)
    if len(times) == 2:
        times[ends] = _past_midnight(table, times[begins], times[ends], is_trip=True)
    return times


def _clock_s(table: Table, header: str) -> pd.Series:
    """Seconds from midnight, and NaN for a cell that is no time of day."""
    seconds = parse_cells(table.cells[header]).seconds
    after_midnight_s = clock_durations_s(table.cells[header][seconds < 0])
    return seconds.where(seconds >= 0, after_midnight_s.where(after_midnight_s <= _LATEST_CLOCK_S))


# ---- With dates ----


def _with_dates(table: Table, roles: Roles, begins: str, ends: str) -> Roles:
    """An end that is only a time of day takes the date of the beginning. Any other time needs its own."""
    if (
        ends in roles
        and begins in roles
        and not holds_clocks(table, roles[begins])
        and holds_clocks(table, roles[ends])
    ):
        roles = roles | {ends: [roles[begins][0], *roles[ends]]}
    for role in (begins, ends, "declared_depart"):
        if role in roles and holds_clocks(table, roles[role]):
            (header,) = roles[role]
            key = table.reading.key(f"columns.{role}")
            table.fail(f'{header} holds no date. Name both: {key} = ["the date", "{header}"].')
    return roles


def _read_in_utc(table: Table, roles: Roles, begins: str, ends: str, timezone: str) -> dict[str, pd.Series]:
    stamps = _read_clocks(table, roles, begins, ends)
    zone_headers = saying(table.headers, vocabulary.ZONE)
    times: dict[str, pd.Series] = {}
    for role in stamps:
        zone_header = _zone_header(zone_headers, vocabulary.BEGIN if role == begins else vocabulary.END)
        zoned = with_zones(table, stamps[role], roles[role], zone_header, timezone)
        header = roles[role][-1]
        times[role] = _in_utc(table, zoned, header, not_before=times.get(begins))
        if role != "declared_depart":
            table.set_aside(times[role].isna(), header, "is empty")
    if zone_headers:
        _point_out_other_zone(table, zone_headers[0], timezone)
    return times


# ---- As the clock showed them ----


def _read_clocks(table: Table, roles: Roles, begins: str, ends: str) -> dict[str, Stamps]:
    timed_roles = [role for role in (begins, ends, "declared_depart") if role in roles]
    stamps = dict(zip(timed_roles, read_stamps_together(table, [roles[role] for role in timed_roles]), strict=True))
    for role in timed_roles:
        stamps[role] = _without_placeholders(table, stamps[role], roles[role][0], is_needed=role != "declared_depart")
    first = timed_roles[0]
    date_header = roles[first][0]
    if _lacks_times_of_day(table, roles, stamps[first]) and times_held(table, date_header):
        key = table.reading.key(f"columns.{first}")
        table.fail(f'{date_header} holds no time of day. Name both: {key} = ["the date", "the time"].')
    if ends not in roles or begins not in roles:
        return stamps

    one_date_serves_both = len(roles[ends]) == 2 and roles[ends][0] == date_header
    if one_date_serves_both:
        clock = _past_midnight(table, stamps[begins].clock, stamps[ends].clock, is_trip=begins == "depart")
        stamps[ends] = stamps[ends].assign(clock=clock)
    if table.keys.swap_day_month is None and not table.has_typed_times(date_header):
        _refuse_swapped(table, stamps[begins].clock, stamps[ends].clock)
    return stamps


def _lacks_times_of_day(table: Table, roles: Roles, stamps: Stamps) -> bool:
    """A workbook's dates come with midnight. That is no time if a column of starting times was not understood."""
    if (stamps.seconds > 0).any():
        return False
    unread = saying(saying(free_headers(table, roles), vocabulary.AT_START, vocabulary.ARRIVE), vocabulary.TIME)
    return (stamps.seconds < 0).all() or any(
        table.sample(header) and not times_held(table, header) for header in unread
    )


def _without_placeholders(table: Table, stamps: Stamps, header: str, is_needed: bool) -> Stamps:
    """A program that has no time writes its zero, such as 1970-01-01. A log that is wholly so early counts from it."""
    is_placeholder = stamps.clock < _AFTER_ALL_ZEROS
    if not is_placeholder.any() or not (stamps.clock > _FIRST_REAL_LOG).any():
        return stamps
    if is_needed:
        table.set_aside(is_placeholder, header, "is only a placeholder for a missing time")
    return stamps.assign(clock=stamps.clock.mask(is_placeholder))


def _past_midnight(table: Table, begins: pd.Series, ends: pd.Series, is_trip: bool) -> pd.Series:
    """The ends, with those that lie before their start moved to the next day."""
    overnight = ends < begins
    if is_trip:
        overnight &= ends + _ONE_DAY - begins <= _LONGEST_TRIP_OVER_MIDNIGHT
    if overnight.any():
        table.note(Kind.READING, f"{count(overnight.sum(), 'row')} with an end before the start run past midnight.")
    return ends.mask(overnight, ends + _ONE_DAY)


def _refuse_swapped(table: Table, begins: pd.Series, ends: pd.Series) -> None:
    """A spreadsheet in the wrong locale swaps day and month wherever it can, which shows in stays over midnight."""
    absurd = _absurd_rows(begins, ends)
    if len(absurd) < 2:
        return
    absurd_if_swapped = _absurd_rows(_swapped(begins), _swapped(ends))
    if len(absurd_if_swapped) < len(absurd) / 2:
        rows = some(table.row_names(absurd))
        table.fail(
            f"{count(len(absurd), 'row')} (row {rows}) end before they start or last over a week. "
            "Day and month seem to be swapped wherever the day is 12 or less. "
            f"Set {table.reading.key('swap_day_month')} = true to swap them back, or false to read them as they stand."
        )


def _absurd_rows(begins: pd.Series, ends: pd.Series) -> list[int]:
    return rows_where((ends < begins) | (ends - begins > _LONGEST_USUAL_STAY))


def _swapped(clock: pd.Series) -> pd.Series:
    """Day and month swapped, wherever that gives a date."""
    parts = pd.DataFrame({"year": clock.dt.year, "month": clock.dt.day, "day": clock.dt.month})
    time_of_day = clock - clock.dt.normalize()
    return (pd.to_datetime(parts, errors="coerce") + time_of_day).fillna(clock)


# ---- In UTC ----


def _zone_header(zone_headers: list[str], own_words: tuple[str, ...]) -> str | None:
    """The column of zones for one time, as "End Time Zone" is for the end; or else the first."""
    return first_best(zone_headers, *own_words) or next(iter(zone_headers), None)


def _in_utc(table: Table, stamps: Stamps, header: str, not_before: pd.Series | None) -> pd.Series:
    """A time that autumn repeats is the earlier one, unless that lies before `not_before`."""
    earlier = to_utc(stamps, earlier=True)
    later = to_utc(stamps, earlier=False)
    is_skipped = stamps.clock.notna() & earlier.isna()
    if is_skipped.any():
        table.set_aside(is_skipped, header, f"does not exist in {stamps.zone.iloc[0]}: the clocks skip it")
    if repeated := rows_where(earlier < later):
        text = f"{header} falls in the hour that the clock change repeats, and is read as the earliest that fits."
        table.note(Kind.ASSUMED, f"{text} An offset such as +01:00 settles it.", repeated)
    return earlier if not_before is None else earlier.mask(earlier < not_before, later)


def _point_out_other_zone(table: Table, header: str, timezone: str) -> None:
    zone = next(iter(table.sample(header)), "")
    if "/" in zone and zone != timezone:
        text = f"{table.reading.source} names the zone {zone}, but the scenario's timezone is {timezone}."
        table.reading.report(Note(Kind.READING, text))
