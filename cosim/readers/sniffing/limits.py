"""The limits on a table's size, which each format checks before it does the costly work. `rawfiles` limits bytes."""

from typing import NoReturn

from cosim.errors import InputError
from cosim.rawfiles import Source

MAX_ROWS = 5_000_000
MAX_COLUMNS = 10_000
MAX_CELLS = 50_000_000  # rows times columns, empty cells included
MAX_ROW_CHARACTERS = 1_000_000
MAX_DEPTH = 100  # of JSON's lists and objects, and of tables within tables
MAX_TABLES = 1000  # sheets of a workbook, or lists of records
HEAD_ROWS = 100  # where the header is looked for; they are allowed on top of MAX_ROWS


def refuse(source: Source, excess: str, advice: str, row: int | None = None) -> NoReturn:
    """`excess` follows the words "more than", as "500 rows" does."""
    place = source if row is None else f"{source}, row {row}"
    raise InputError(f"{place}: it has more than {excess}, which is the limit. {advice}")


def check_rows(source: Source, rows: int) -> None:
    if rows > MAX_ROWS + HEAD_ROWS:
        refuse(source, f"{MAX_ROWS:,} rows", "Keep the rows that you need.")


def check_columns(source: Source, columns: int, row: int | None = None) -> None:
    if columns > MAX_COLUMNS:
        refuse(source, f"{MAX_COLUMNS:,} columns", "Keep the columns that you need, and clear any stray value.", row)


def check_cells(source: Source, cells: int, row: int | None = None) -> None:
    if cells > MAX_CELLS:
        advice = "Keep the rows and columns that you need, and clear any stray value."
        refuse(source, f"{MAX_CELLS:,} cells, empty ones included", advice, row)


def check_shape(source: Source, rows: int, columns: int) -> None:
    check_rows(source, rows)
    check_columns(source, columns)
    check_cells(source, rows * columns)


def check_row_length(source: Source, characters: int, row: int) -> None:
    if characters > MAX_ROW_CHARACTERS:
        refuse(source, f"{MAX_ROW_CHARACTERS:,} characters in a row", "Check its line ends and its longest text.", row)


def check_depth(source: Source, depth: int) -> None:
    if depth > MAX_DEPTH:
        refuse(source, f"{MAX_DEPTH} levels of nesting", "Save the table by itself.")


def check_tables(source: Source, tables: int) -> None:
    if tables > MAX_TABLES:
        refuse(source, f"{MAX_TABLES:,} tables", "Save the one that you need by itself.")
