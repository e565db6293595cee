"""A column that says on which phases a charger or a session draws."""

import re

import pandas as pd

from cosim.readers.sniffing.table import Table, rows_where
from fleets.outlets import PHASE_ORDERS

_SEPARATORS = r"[\s,;/+_-]"
_COUNTS_OF_PHASES = ("1", "2", "3")
_A_PHASE = re.compile(r"\s*L\s*\d", re.IGNORECASE)


def may_hold_phases(table: Table, header: str) -> bool:
    """Whether a column is spelled as ours, or names a phase. Elsewhere a "Phase" may be that of a building project."""
    return header == "phase" or any(_A_PHASE.match(cell) for cell in table.sample(header))


def read_phases(table: Table, header: str) -> pd.Series:
    """One of `PHASE_ORDERS` for each row, or NaN. "l2-l3-l1" is read as "L2L3L1", and an unknown phase is refused."""
    cells = table.text(header).astype(object)
    orders = cells.map({cell: re.sub(_SEPARATORS, "", cell).upper() for cell in cells.dropna().unique()})
    if rows := rows_where(orders.notna() & ~orders.isin(PHASE_ORDERS)):
        advice = "Write L1, L2, L3, or an order such as L2L3L1."
        if orders[rows[0]] in _COUNTS_OF_PHASES:
            advice += " A number of phases goes in chargers.phases, or in phases in the table of vehicles."
        way_out = f'If the column means something else, set {table.reading.key("columns.phase")} = "".'
        table.fail(f"{table.quoted(header, rows[0])} is an unknown phase. {advice} {way_out}", rows[0])
    return orders.astype(object)
