"""Opens a file, or an object that was frozen as one, as a table of text."""

from contextlib import suppress

from cosim.notes import Kind
from cosim.rawfiles import Content, read_content
from cosim.readers.sniffing.body import lay_out
from cosim.readers.sniffing.formats import open_sheets
from cosim.readers.sniffing.header_row import find_header
from cosim.readers.sniffing.named_columns import apply_where
from cosim.readers.sniffing.split_dates import fill_dates_down, join_split_times
from cosim.readers.sniffing.table import Reading, Table
from cosim.readers.sniffing.thawing import thaw


def open_table(reading: Reading, expected: str) -> Table:
    """The rows that the `where` key keeps. `expected` describes the table, for the message if there is none."""
    table = None
    with suppress(MemoryError):  # what was read is let go before the message is made
        content = read_content(reading.source)
        table = thaw(reading, content.data) or _sniff(reading, content, expected)
    if table is None:
        reading.fail("it does not fit in memory. Keep the rows and columns that you need.")
    if not table.is_series:  # which has no columns to choose by
        fill_dates_down(table)
        apply_where(table)
        join_split_times(table)
    return table


def note_unused_format_keys(table: Table) -> None:
    """Point out the keys that only files of other formats need."""
    if table.keys.sheet is not None and not table.sheet_name:
        table.reading.note_unused("sheet", "it has no sheets")
    if table.keys.encoding is not None and not table.is_text:
        table.reading.note_unused("encoding", "it is no text file")


def _sniff(reading: Reading, content: Content, expected: str) -> Table:
    header = find_header(reading, open_sheets(reading, content), expected)
    if doubt := header.sheet.doubt:
        reading.note(Kind.LEFT_OUT if doubt.is_left_out else Kind.ASSUMED, doubt.text, doubt.line)
    return lay_out(reading, header)
