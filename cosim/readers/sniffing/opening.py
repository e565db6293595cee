"""Opens a file, or an object that was frozen as one, as a table of text."""

from cosim.rawfiles import read_bytes
from cosim.readers.sniffing.body import lay_out
from cosim.readers.sniffing.formats import open_sheets
from cosim.readers.sniffing.header_row import find_header
from cosim.readers.sniffing.named_columns import apply_where
from cosim.readers.sniffing.table import Reading, Table
from cosim.readers.sniffing.thawing import thaw


def open_table(reading: Reading, expected: str) -> Table:
    """The rows that the `where` key keeps. `expected` describes the table, for the message if there is none."""
    data = read_bytes(reading.source)
    table = thaw(reading, data) or _sniff(reading, data, expected)
    if not table.is_series:  # which has no columns to choose by
        apply_where(table)
    return table


def note_unused_format_keys(table: Table) -> None:
    """Point out the keys that only files of other formats need."""
    if table.keys.sheet is not None and not table.sheet_name:
        table.reading.note_unused("sheet", "it has no sheets")
    if table.keys.encoding is not None and not table.is_text:
        table.reading.note_unused("encoding", "it is no text file")


def _sniff(reading: Reading, data: bytes, expected: str) -> Table:
    sheets = open_sheets(reading.source, data, reading.keys.encoding, reading.report)
    return lay_out(reading, find_header(reading, sheets, expected))
