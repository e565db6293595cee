"""Columns that come in twos, for a row's start and for its end: readings, battery levels and places.

Each function gives the two headers, or none.
"""

from cosim.readers.sniffing import vocabulary
from cosim.readers.sniffing.datetimes import times_held
from cosim.readers.sniffing.matching import not_saying, saying, says, without
from cosim.readers.sniffing.numbers import is_numeric, unit_text
from cosim.readers.sniffing.table import Table


def odometer_readings(table: Table, numeric: list[str]) -> list[str]:
    return _at_both_ends(_about_distance(table, numeric))


def meter_readings(table: Table, numeric: list[str]) -> list[str]:
    """Readings that do not speak of distance. With no unit they may still be an odometer's."""
    meters = not_saying(saying(numeric, vocabulary.METER), vocabulary.LEVEL, vocabulary.KILOMETRES)
    return _at_both_ends(without(meters, _about_distance(table, numeric)))


def battery_levels(numeric: list[str]) -> list[str]:
    return _at_both_ends(not_saying(saying(numeric, vocabulary.LEVEL), vocabulary.NOT_A_LEVEL))


def places(table: Table, headers: list[str]) -> list[str]:
    """Such as "Start address" and "End address", or a bare "From" and "To" over names."""
    untimed = [header for header in headers if table.sample(header) and not times_held(table, header)]
    bare = [header for header in saying(untimed, vocabulary.BARE_PLACE) if not is_numeric(table, header)]
    if not saying(bare, vocabulary.only("naar")):  # then "Van" is English, and a vehicle
        bare = not_saying(bare, vocabulary.only("van"))
    return _at_both_ends(saying(untimed, vocabulary.PLACE)) or _at_both_ends(bare)


def _about_distance(table: Table, numeric: list[str]) -> list[str]:
    driven = not_saying(numeric, vocabulary.NOT_DRIVEN)
    return [header for header in driven if says(unit_text(table, header), vocabulary.ODOMETER, vocabulary.DISTANCE)]


def _at_both_ends(headers: list[str]) -> list[str]:
    at_start = saying(headers, vocabulary.AT_START)
    at_end = saying(headers, vocabulary.AT_END)
    only_at_start = without(at_start, at_end)
    only_at_end = without(at_end, at_start)
    if not only_at_start or not only_at_end:
        return []
    return [only_at_start[0], only_at_end[0]]
