"""The times of trips and sessions, in UTC."""

import pandas as pd

from cosim.notes import Kind, Note
from cosim.phrases import count, some
from cosim.readers.sniffing import vocabulary
from cosim.readers.sniffing.datetimes import Stamps, as_span, read_stamps_together, times_held
from cosim.readers.sniffing.durations import read_durations_s
from cosim.readers.sniffing.matching import first_best, saying
from cosim.readers.sniffing.named_columns import Roles
from cosim.readers.sniffing.table import Table, rows_where
from cosim.readers.sniffing.zones import to_utc, with_zones

_LONGEST_USUAL_STAY = pd.Timedelta(weeks=1)


def read_times(table: Table, roles: Roles, begins: str, ends: str, timezone: str) -> dict[str, pd.Series]:
    """The times of the roles `begins` and `ends`, and the declared departure if there is one."""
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
    if ends not in roles:
        times[ends] = times[begins] + as_span(read_durations_s(table, roles["duration"][0]))
    return times


# ---- As the clock showed them ----


def _read_clocks(table: Table, roles: Roles, begins: str, ends: str) -> dict[str, Stamps]:
    timed_roles = [role for role in (begins, ends, "declared_depart") if role in roles]
    stamps = dict(zip(timed_roles, read_stamps_together(table, [roles[role] for role in timed_roles]), strict=True))
    date_header = roles[begins][0]
    if (stamps[begins].seconds < 0).all() and times_held(table, date_header):
        key = table.reading.key(f"columns.{begins}")
        table.fail(f'{date_header} holds no time of day. Name both: {key} = ["the date", "the time"].')
    if ends not in roles:
        return stamps

    one_date_serves_both = len(roles[ends]) == 2 and roles[ends][0] == date_header
    if one_date_serves_both:
        stamps[ends] = _past_midnight(table, stamps[begins], stamps[ends])
    if table.keys.swap_day_month is None and not table.has_typed_times(date_header):
        _refuse_swapped(table, stamps[begins].clock, stamps[ends].clock)
    return stamps


def _past_midnight(table: Table, begins: Stamps, ends: Stamps) -> Stamps:
    """The ends, with those that lie before their start moved to the next day."""
    overnight = ends.clock < begins.clock
    if overnight.any():
        table.note(Kind.READING, f"{count(overnight.sum(), 'row')} with an end before the start run past midnight.")
    return ends.assign(clock=ends.clock.mask(overnight, ends.clock + pd.Timedelta(days=1)))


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
