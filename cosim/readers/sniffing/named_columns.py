"""The columns and rows that the user names, with the keys `columns` and `where`."""

from collections.abc import Sequence

from cosim.errors import InputError
from cosim.notes import Kind
from cosim.phrases import count, some, suggest
from cosim.readers.sniffing.matching import called
from cosim.readers.sniffing.table import Table

_PAIRED_ROLES = (
    *("time", "start", "end", "arrive", "depart", "declared_depart"),  # a date and a time
    *("energy_kwh", "distance_km"),  # two readings
    "vehicle",  # a household and its member
)
_VALUES_SHOWN = 10

Roles = dict[str, list[str]]
"""For each role, such as "arrive", its header or its pair of headers."""


def named_roles(table: Table, known_roles: Sequence[str]) -> Roles:
    """The headers that the `columns` key gives to each role. A role that it turns off has none."""
    columns_key = table.reading.key("columns")
    roles = {}
    for role, names in table.keys.columns.items():
        if role not in known_roles:
            raise InputError(f'{columns_key}: there is no role "{role}". {suggest(role, known_roles)}')
        roles[role] = [_header_called(table, name, f"columns.{role}") for name in _as_list(names) if name]
        most = 2 if role in _PAIRED_ROLES else 1
        if len(roles[role]) > most:
            raise InputError(f"{columns_key}.{role} names too many columns.")
    return roles


def apply_where(table: Table) -> None:
    for name, wanted in table.keys.where.items():
        keep_rows(table, _header_called(table, name, "where"), _as_list(wanted))


def keep_rows(table: Table, header: str, wanted: list[str]) -> None:
    """Drop the rows whose cell is none of the wanted values, in upper or lower case."""
    cells = table.cells[header]
    is_kept = cells.str.casefold().isin([value.casefold() for value in wanted])
    values = " or ".join(wanted)
    if not is_kept.any():
        table.fail(f"no row has {header} = {values}. It holds {some(cells.unique(), _VALUES_SHOWN)}.")
    table.note(Kind.READING, f"kept the {is_kept.sum():,} of {count(len(cells), 'row')} where {header} is {values}.")
    table.cells = table.cells[is_kept]


def the_one_match(table: Table, name: str, found: list[str], key: str, choices: list[str]) -> str:
    """The header that was `found` for the name in a key. With none or several, the user is asked to choose."""
    if not found:
        table.reading.ask_to_choose(f'no column matches "{name}"', key, choices)
    if len(found) > 1:
        table.reading.ask_to_choose(f'{len(found)} columns match "{name}"', key, found)
    return found[0]


def headers_called(table: Table, names: str | list[str], key: str) -> list[str]:
    """The header for each name in a key."""
    return [_header_called(table, name, key) for name in _as_list(names)]


def _header_called(table: Table, name: str, key: str) -> str:
    return the_one_match(table, name, called(name, table.headers), key, table.headers)


def _as_list(names: str | list[str]) -> list[str]:
    return names if isinstance(names, list) else [names]
