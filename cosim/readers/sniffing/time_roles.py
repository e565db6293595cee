"""Which columns of trips or sessions hold which time. A time is one column of stamps, or a date and a clock."""

from dataclasses import dataclass

from cosim.readers.sniffing import vocabulary
from cosim.readers.sniffing.datetimes import Holds
from cosim.readers.sniffing.matching import best, not_saying, saying, without
from cosim.readers.sniffing.named_columns import Roles
from cosim.readers.sniffing.table import Table

# The roles are sought in this order. "begin" and "end" are for headers that do not say what begins: a stay or a trip.
_WORDS = {
    "declared_depart": (vocabulary.DEPART, *vocabulary.END),
    "arrive": (vocabulary.ARRIVE,),
    "depart": (vocabulary.DEPART,),
    "end": vocabulary.END,
    "begin": vocabulary.BEGIN,
}
_ROLE_IN_KEYS = {"begin": "arrive", "end": "depart"}

Held = dict[str, Holds | None]
"""For each header, the kind of times under it."""


def add_time_roles(table: Table, roles: Roles, free: list[str], held: Held) -> None:
    """Add the times to `roles`, from the headers that are `free`, and complete a known date with its clock."""
    headers = [header for header in free if held[header] or not table.sample(header)]
    headers = not_saying(headers, vocabulary.NOT_A_STAY, vocabulary.ANY_DURATION)
    declared = saying(headers, vocabulary.DECLARED)
    actual = [header for header in without(headers, declared) if held[header] or table.cells.empty]
    beginnings = not_saying(actual, vocabulary.PLUG_OUT)
    finder = _Finder(table, held, shared_dates=_dates_of_no_role(actual, held))

    for role, patterns in _WORDS.items():
        if role in ("begin", "end") and "arrive" in roles and "depart" in roles:
            continue
        candidates = {"declared_depart": declared, "begin": beginnings}.get(role, actual)
        found = best(candidates, *patterns)
        if role in roles:
            found = finder.completed(roles[role], found)
        if found:
            roles[role] = finder.one_time(role, found)
            actual = without(actual, found)

    if roles.keys().isdisjoint({"arrive", "depart", "begin"}):
        plain_times = not_saying(saying(actual, vocabulary.TIME), *vocabulary.DURATION, vocabulary.CHARGING_TIME)
        if plain_times:
            roles["begin"] = finder.one_time("begin", plain_times)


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
        """A column of stamps, or else a date, with its clock if there is one."""
        clocks = [header for header in found if self.held[header] is Holds.CLOCKS]
        dates = without(found, clocks) or self.shared_dates
        stamps = [header for header in dates if self.held[header] is Holds.STAMPS]
        if stamps:
            return [self._one_of(role, stamps)]
        if not dates:
            key = self.table.reading.key(_key_of(role))
            self.table.fail(f'{clocks[0]} holds no date. Name both: {key} = ["the date", "{clocks[0]}"].')
        if not clocks:
            return [self._one_of(role, dates)]
        return [self._one_of(role, dates), self._one_of(role, clocks)]

    def _one_of(self, role: str, headers: list[str]) -> str:
        headers = saying(headers, vocabulary.UTC) or headers
        # A log may give the times of the plug and of the charging. The stay is the former.
        headers = not_saying(headers, vocabulary.CHARGING) or headers
        cells = self.table.cells
        if not all(cells[header].equals(cells[headers[0]]) for header in headers):
            cause = f"{len(headers)} columns could hold the {role.replace('_', ' ')} time"
            self.table.reading.ask_to_choose(cause, _key_of(role), headers)
        return headers[0]


def _key_of(role: str) -> str:
    return f"columns.{_ROLE_IN_KEYS.get(role, role)}"
