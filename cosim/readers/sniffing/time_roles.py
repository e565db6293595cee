"""Which columns of trips or sessions hold which time: one column of stamps, a date and a clock, or a clock alone."""

from dataclasses import dataclass

from cosim.readers.sniffing import vocabulary
from cosim.readers.sniffing.datetimes import Holds, times_held
from cosim.readers.sniffing.matching import best, not_saying, saying, without
from cosim.readers.sniffing.named_columns import Roles
from cosim.readers.sniffing.table import Table

# The roles are sought in this order. "start" and "end" are for headers that do not say what starts: a stay or a trip.
_WORDS = {
    "declared_depart": (vocabulary.DEPART, *vocabulary.END),
    "arrive": (vocabulary.ARRIVE,),
    "depart": (vocabulary.DEPART,),
    "end": vocabulary.END,
    "start": vocabulary.BEGIN,
}
TIME_ROLES = ("arrive", "depart", "start", "end")
_ROLES_OF_KIND = {"sessions": {"start": "arrive", "end": "depart"}, "trips": {"start": "depart", "end": "arrive"}}

Held = dict[str, Holds | None]
"""For each header, the kind of times under it."""


def add_time_roles(table: Table, roles: Roles, free: list[str], held: Held) -> None:
    """Add the times to `roles`, from the headers that are `free`, and complete a known date with its clock."""
    timed = [header for header in free if held[header] or not table.sample(header)]
    headers = not_saying(timed, vocabulary.NOT_A_STAY, vocabulary.ANY_DURATION, vocabulary.TIME_DRIVEN)
    declared = saying(headers, vocabulary.DECLARED)
    actual = [header for header in without(headers, declared) if held[header] or table.cells.empty]
    finder = _Finder(table, held, shared_dates=_dates_of_no_role(actual, held))

    for role, patterns in _WORDS.items():
        if role in ("start", "end") and "arrive" in roles and "depart" in roles:
            continue
        candidates = {"declared_depart": declared, "start": not_saying(actual, vocabulary.PLUG_OUT)}.get(role, actual)
        found = best(candidates, *patterns)
        if role in roles:
            found = finder.completed(roles[role], found)
        if found:
            roles[role] = finder.one_time(role, found)
            actual = without(actual, found)

    if roles.keys().isdisjoint({"arrive", "depart", "start"}):
        plain_times = not_saying(saying(actual, vocabulary.TIME), *vocabulary.DURATION, vocabulary.CHARGING_TIME)
        created = [header for header in saying(timed, vocabulary.CREATED) if held[header] and "end" in roles]
        if plain_times or created:
            roles["start"] = finder.one_time("start", plain_times or created)


def holds_clocks(table: Table, headers: list[str]) -> bool:
    """Whether a role's headers give a time of day with no date."""
    return len(headers) == 1 and times_held(table, headers[0]) is Holds.CLOCKS


def has_only_clocks(table: Table, roles: Roles) -> bool:
    """Whether a log has times, and none of them has a date."""
    times = [roles[role] for role in TIME_ROLES if role in roles]
    return bool(times) and all(holds_clocks(table, headers) for headers in times)


def _dates_of_no_role(headers: list[str], held: Held) -> list[str]:
    """Columns such as "Date", which serve every time of their row."""
    role_words = [pattern for patterns in _WORDS.values() for pattern in patterns]
    return [header for header in not_saying(headers, *role_words) if held[header] is Holds.DATES]


@dataclass(frozen=True)
class _Finder:
    """Narrows the headers that speak of a role down to one time."""

    table: Table
    held: Held
    shared_dates: list[str]

    def completed(self, known: list[str], found: list[str]) -> list[str]:
        """A role's known headers. A date or a clock alone gets its other half, which may have a longer name."""
        if len(known) != 1 or self.held[known[0]] is Holds.STAMPS:
            return known
        other_halves = [header for header in found if self.held[header] is not self.held[known[0]]]
        return known + other_halves

    def one_time(self, role: str, found: list[str]) -> list[str]:
        """A column of stamps, or else a date and a clock, or the one of those two that there is."""
        clocks = [header for header in found if self.held[header] is Holds.CLOCKS]
        dates = without(found, clocks) or self.shared_dates
        stamps = [header for header in dates if self.held[header] is Holds.STAMPS]
        if stamps:
            return [self._one_of(role, stamps)]
        return [self._one_of(role, half) for half in (dates, clocks) if half]

    def _one_of(self, role: str, headers: list[str]) -> str:
        headers = saying(headers, vocabulary.UTC) or headers
        # A log may give the times of the plug and of the charging. The stay is the former.
        headers = not_saying(headers, vocabulary.CHARGING) or headers
        cells = self.table.cells
        if not all(cells[header].equals(cells[headers[0]]) for header in headers):
            cause = f"{len(headers)} columns could hold the {role.replace('_', ' ')} time"
            self.table.reading.ask_to_choose(cause, self._key_of(role), headers)
        return headers[0]

    def _key_of(self, role: str) -> str:
        """The key that names a role's column, in the words of the kind of log if that is set."""
        own_words = _ROLES_OF_KIND.get(self.table.log_keys.kind or "", {})
        return f"columns.{own_words.get(role, role)}"
