"""Whether a log's rows are trips or charging sessions.

Each clue speaks for one kind, with a weight. A kind is chosen if its clues weigh at least twice as much as the other's.
Otherwise the evidence is split, and the user must say.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NoReturn

import pandas as pd

from cosim.errors import InputError
from cosim.notes import Kind
from cosim.readers.log_times import hours_between
from cosim.readers.sniffing import vocabulary
from cosim.readers.sniffing.column_roles import free_headers
from cosim.readers.sniffing.matching import not_saying, saying, says
from cosim.readers.sniffing.named_columns import Roles
from cosim.readers.sniffing.numbers import unit_text
from cosim.readers.sniffing.paired_columns import battery_levels, odometer_readings, places
from cosim.readers.sniffing.table import Table
from cosim.readers.sniffing.time_roles import TIME_ROLES, holds_clocks
from cosim.readers.sniffing.trial import silent_copy, trial_numbers, trial_table
from cosim.readers.sniffing.trip_roles import distance_headers, duty_headers, free_numbers, has_bare_readings
from cosim.readers.sniffing.units import kilo_factor

LogKind = Literal["trips", "sessions"]

_WEAK = 1
_STRONG = 2
_LEAD = 2  # how many times the other's weight the chosen kind needs
_MOST_REASONS = 3  # in one message
_OWN_ROLES: dict[LogKind, set[str]] = {
    "trips": {"from_bus", "to_bus", "odometer", "weekday", "on_duty"},
    "sessions": {"bus", "declared_depart", "declared_kwh"},
}
# A car uses 5 to 25 kW on the road, for minutes. Charging as slowly takes hours, and as briefly needs more power.
_DRIVING_KW = (4, 25)
_LONGEST_USUAL_TRIP_HOURS = 0.75
_FEWEST_ROWS_FOR_A_RATE = 5
_DRIVING_KMH = (23, 130)  # a reading that rises faster counts Wh, and one that rises more slowly may count kWh


@dataclass(frozen=True)
class _Clue:
    kind: LogKind
    weight: int
    reason: str  # follows the word "since"


def kind_of_log(table: Table, roles: Roles, given: LogKind | None) -> LogKind:
    """The kind that is `given`, or else the one that the evidence shows. The user is told what speaks for it."""
    hours = _hours_of_rows(table, roles)
    order = _clue_of_order(table, roles, hours)
    clues = [*_clues_of_headers(table, roles), *_clues_of_values(table, roles)]
    if order and order.weight == _STRONG:  # under the other kind most rows would run backwards, so weak clues yield
        clues = [clue for clue in clues if clue.weight == _STRONG]
    clues = [order, *clues] if order else [*clues, *_clues_of_amounts(table, roles, hours)]
    leader = _leader(clues)
    if order and order.weight == _STRONG and _leader(clues[1:]) in (None, order.kind):
        leader = order.kind

    if given:
        _point_out_other_kind(table, given, leader, clues)
        return given
    if not clues:  # with neither energy nor distance, the message on the missing column explains both kinds
        return "sessions"
    if leader is None:
        _refuse_split(table, clues)
    _tell_choice(table, roles, leader, clues)
    return leader


def _leader(clues: list[_Clue]) -> LogKind | None:
    for_trips = sum(clue.weight for clue in clues if clue.kind == "trips")
    for_sessions = sum(clue.weight for clue in clues if clue.kind == "sessions")
    if for_trips > for_sessions and for_trips >= _LEAD * for_sessions:
        return "trips"
    if for_sessions > for_trips and for_sessions >= _LEAD * for_trips:
        return "sessions"
    return None


# ---- Clues ----


def _hours_of_rows(table: Table, roles: Roles) -> pd.Series:
    try:
        return hours_between(trial_table(table), roles)
    except InputError:  # the rows that were not tried may settle the order of day and month
        return hours_between(silent_copy(table), roles)


def _clue_of_order(table: Table, roles: Roles, hours: pd.Series) -> _Clue | None:
    """A session arrives before it departs, and a trip does the opposite."""
    has = roles.keys() & TIME_ROLES
    if has >= {"arrive", "depart"}:
        arrive, depart = roles["arrive"], roles["depart"]
        if holds_clocks(table, arrive) != holds_clocks(table, depart):
            return None
        shares_a_date = arrive[0] == depart[0] or holds_clocks(table, arrive)
        weight = _WEAK if shares_a_date else _STRONG  # on one date, a stay over midnight seems to depart first
        arriving_first = (hours > 0).sum()
        departing_first = (hours < 0).sum()
        if arriving_first == departing_first:
            return None
        if arriving_first > departing_first:
            return _Clue("sessions", weight, f"{arrive[-1]!r} comes before {depart[-1]!r}")
        return _Clue("trips", weight, f"{depart[-1]!r} comes before {arrive[-1]!r}")
    if has in ({"depart", "end"}, {"start", "arrive"}):
        return _Clue("trips", _WEAK, "a row runs from a departure to an arrival")
    if has in ({"arrive", "end"}, {"start", "depart"}):
        return _Clue("sessions", _WEAK, "a row runs from an arrival to a departure")
    return None


def _clues_of_headers(table: Table, roles: Roles) -> Iterator[_Clue]:
    for kind, own_roles in _OWN_ROLES.items():
        for role in sorted(own_roles & roles.keys())[:1]:
            yield _Clue(kind, _STRONG, f"it has a column for {role}")
    distances = roles.get("distance_km") or distance_headers(table, roles)
    has_only_distance = bool(distances) and "energy_kwh" not in roles
    if "charger" in roles:  # a "Station" may also be where a vehicle is based
        yield _Clue("sessions", _WEAK if has_only_distance else _STRONG, f"{roles['charger'][0]!r} names a charger")

    of_the_row = [header for role in (*TIME_ROLES, "duration", "energy_kwh") for header in roles.get(role, [])]
    for header in saying(of_the_row, vocabulary.AT_A_CHARGER if has_only_distance else vocabulary.SESSION)[:1]:
        yield _Clue("sessions", _STRONG, f"{header!r} speaks of charging")
    for header in not_saying(saying(table.headers, vocabulary.TRIP), vocabulary.ANOTHER_TRIP)[:1]:
        is_the_row = header in of_the_row or says(header, vocabulary.ENDS_IN_ID)
        yield _Clue("trips", _STRONG if is_the_row else _WEAK, f"{header!r} speaks of driving")
    for header in not_saying(saying(free_numbers(table, roles), vocabulary.SPEED), vocabulary.SESSION)[:1]:
        yield _Clue("trips", _WEAK, f"{header!r} holds a speed")
    for header in duty_headers(table, roles)[:1]:
        yield _Clue("trips", _STRONG, f"{header!r} marks the rows that are driven")
    for header in distances[:1]:
        yield _Clue("trips", _WEAK, f"{header!r} holds a distance")


def _clues_of_values(table: Table, roles: Roles) -> Iterator[_Clue]:
    numeric = free_numbers(table, roles)
    if odometer := odometer_readings(table, numeric):
        rise = _rise(table, odometer)
        if _mostly(rise > 0):
            yield _Clue("trips", _STRONG, f"the odometer rises from {odometer[0]!r} to {odometer[1]!r}")
        elif _mostly(rise == 0):
            yield _Clue("sessions", _STRONG, "the odometer stands still")
    if levels := battery_levels(not_saying(numeric, vocabulary.ARRIVE, vocabulary.DEPART)):  # either may be first
        rise = _rise(table, levels)
        if _mostly(rise < 0):
            yield _Clue("trips", _STRONG, f"the battery's level falls from {levels[0]!r} to {levels[1]!r}")
        elif _mostly(rise > 0):
            yield _Clue("sessions", _STRONG, f"the battery's level rises from {levels[0]!r} to {levels[1]!r}")
    if ends := places(table, free_headers(table, roles)):
        cells = trial_table(table).cells
        if _mostly(cells[ends[0]] != cells[ends[1]]):
            yield _Clue("trips", _STRONG, f"{ends[0]!r} and {ends[1]!r} are different places")
    if len(roles.get("energy_kwh", [])) == 1 and _mostly(trial_numbers(table, roles["energy_kwh"][0]) < 0):
        yield _Clue("trips", _STRONG, f"{roles['energy_kwh'][0]!r} is negative, as if it left a battery")


def _clues_of_amounts(table: Table, roles: Roles, hours: pd.Series) -> Iterator[_Clue]:
    """For rows that only start and end: what flows in them, and how fast."""
    if "energy_kwh" not in roles or "distance_km" in roles or distance_headers(table, roles):
        return
    headers = roles["energy_kwh"]
    hours = hours[hours > 0]
    if has_bare_readings(table, roles) and not saying(table.headers, vocabulary.CONNECTOR):
        per_hour = (_rise(table, headers) / hours).dropna().median()
        if _DRIVING_KMH[0] <= per_hour <= _DRIVING_KMH[1]:
            yield _Clue("trips", _WEAK, f"{headers[1]!r} rises by {per_hour:.0f} in an hour, as an odometer does")
            return
    yield _Clue("sessions", _WEAK, "it has an energy and no distance")

    if len(headers) == 1 and len(hours) >= _FEWEST_ROWS_FOR_A_RATE and hours.median() < _LONGEST_USUAL_TRIP_HOURS:
        energy_kwh = trial_numbers(table, headers[0]) * (kilo_factor(unit_text(table, headers[0])) or 1)
        typical_kw = (energy_kwh / hours).dropna().median()
        if _DRIVING_KW[0] <= typical_kw <= _DRIVING_KW[1]:
            yield _Clue("trips", _WEAK, f"its rows are as short as drives, at a typical {typical_kw:.0f} kW")


def _rise(table: Table, pair: list[str]) -> pd.Series:
    return (trial_numbers(table, pair[1]) - trial_numbers(table, pair[0])).dropna()


def _mostly(holds: pd.Series) -> bool:
    return bool(holds.sum() > len(holds) / 2)


# ---- Telling the user ----


def _reasons(clues: list[_Clue], kind: LogKind) -> str:
    strongest_first = sorted((clue for clue in clues if clue.kind == kind), key=lambda clue: -clue.weight)
    return ", and ".join(clue.reason for clue in strongest_first[:_MOST_REASONS])


def _refuse_split(table: Table, clues: list[_Clue]) -> NoReturn:
    table.fail(
        f"its rows may be trips, since {_reasons(clues, 'trips')}; or sessions, since {_reasons(clues, 'sessions')}. "
        f'Set {table.reading.key("kind")} = "trips" or "sessions".'
    )


def _tell_choice(table: Table, roles: Roles, kind: LogKind, clues: list[_Clue]) -> None:
    if any(roles.get(role) == [role] for role in _OWN_ROLES[kind]):  # the user has said it, in our words
        return
    is_a_close_call = has_bare_readings(table, roles) and not any(clue.weight == _STRONG for clue in clues)
    text = f"its rows are taken for {kind}, since {_reasons(clues, kind)}. {table.reading.key('kind')} overrules that."
    table.note(Kind.ASSUMED if is_a_close_call else Kind.READING, text)


def _point_out_other_kind(table: Table, given: LogKind, leader: LogKind | None, clues: list[_Clue]) -> None:
    if leader is None or leader == given:
        return
    if sum(clue.weight for clue in clues if clue.kind == leader) >= _STRONG:
        table.note(Kind.ASSUMED, f"it is read as {given}, but looks like {leader}, since {_reasons(clues, leader)}.")
