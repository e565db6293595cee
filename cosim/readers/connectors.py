"""A table of chargers that has a row for each connector."""

import pandas as pd

from cosim.notes import Kind
from cosim.phrases import count, some
from cosim.readers.sniffing.table import Table, rows_where


def has_connector_rows(table: Table, name_header: str) -> bool:
    """Whether a charger stands more than once."""
    names = table.cells[name_header]
    return bool((names.duplicated() & (names != "")).any())


def one_row_for_each_charger(
    table: Table, name_header: str, connector_headers: list[str], values: pd.DataFrame
) -> pd.DataFrame:
    """The `values` of each charger, under the number of its first row. Its connectors are its `plugs`.

    A log does not say which connector a session used, so the rating is the highest. Other values must agree. Ratings
    may differ only between rows that the `connector_headers` tell apart: otherwise one of them is a mistake.
    """
    names = table.cells[name_header]
    for column in values:
        same_thing = [name_header, *connector_headers] if column == "power_kw" else [name_header]
        first = values[column].groupby([table.cells[header] for header in same_thing]).transform("first")
        if rows := rows_where(values[column].notna() & (values[column] != first)):
            _refuse(table, name_header, column, rows[0], has_connectors=bool(connector_headers))

    by_charger = values.groupby(names, sort=False).transform("first")
    if "power_kw" in values:
        by_charger["power_kw"] = values.power_kw.groupby(names, sort=False).transform("max")
    connectors = names.map(names.value_counts()).astype(float)
    by_charger["plugs"] = by_charger.plugs.fillna(connectors) if "plugs" in values else connectors
    _note_ratings(table, names, by_charger)
    return by_charger[~names.duplicated()]


def _refuse(table: Table, name_header: str, column: str, row: int, has_connectors: bool) -> None:
    cause = f"{table.quoted(name_header, row)} stands twice, with another {column}."
    if column == "power_kw" and not has_connectors:
        cause += f" If the rows are its connectors, name their column in {table.reading.key('columns.connector')}."
    table.fail(cause, row)


def _note_ratings(table: Table, names: pd.Series, by_charger: pd.DataFrame) -> None:
    has_several = names.duplicated(keep=False) & ~names.duplicated()
    text = f"it has a row for each connector of {count(int(has_several.sum()), 'charger')}, and so counts their plugs."
    if "power_kw" in by_charger:
        ratings_kw = by_charger.power_kw[has_several].dropna()
        examples = some([f"{names[row]} {rating_kw:g} kW" for row, rating_kw in ratings_kw.items()])
        text += f" Each gets the rating of its strongest, which its plugs share: {examples}."
    table.note(Kind.READING, text)
