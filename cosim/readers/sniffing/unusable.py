"""The account of a table's rows that cannot be used."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, order=True)
class Fault:
    row: int
    text: str  # such as "Energy 'lots' is not a number"


class UnusableRows:
    """Each row counts once, under the first cause that was found in it."""

    def __init__(self) -> None:
        self.rows: set[int] = set()
        self.by_cause: dict[str, list[int]] = {}  # such as "Energy is not a number"
        self.first: Fault | None = None  # the one to show in full

    def add(self, rows: list[int], column: pd.Series | None, cause: str) -> None:
        """`column` holds the cells at fault, and is None if the whole row is."""
        new_rows = [row for row in rows if row not in self.rows]
        if not new_rows:
            return
        self.rows.update(new_rows)
        full_cause = cause if column is None else f"{column.name} {cause}"
        self.by_cause.setdefault(full_cause, []).extend(new_rows)

        row = new_rows[0]
        if column is not None and column[row] != "":
            fault = Fault(row, f"{column.name} {column[row]!r} {cause}")
        else:
            fault = Fault(row, full_cause)
        if self.first is None or fault < self.first:
            self.first = fault

    def explain(self, row: int, text: str) -> None:
        """Say more of a row that has been added, in case it is the one to show."""
        if self.first is not None and self.first.row == row:
            self.first = Fault(row, text)
