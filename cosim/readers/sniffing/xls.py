"""A workbook of Excel 2003 or earlier as sheets. Its values come out as those of an xlsx workbook do."""

import io
from collections.abc import Iterator
from functools import partial
from typing import Any

from cosim.rawfiles import Source
from cosim.readers.sniffing import limits
from cosim.readers.sniffing.sheet import Row, Sheet, typed_rows
from cosim.readers.sniffing.xlsx import guarded_rows, workbook_faults

_ADVICE = "Save it as xlsx or CSV, with no password."


def xls_sheets(source: Source, data: bytes) -> list[Sheet]:
    import xlrd  # seldom needed

    with workbook_faults(source, "xls", _ADVICE):
        if data.startswith(xlrd.compdoc.SIGNATURE):
            _check_chains(xlrd.compdoc.CompDoc(data, logfile=io.StringIO()))
        book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), formatting_info=True, ragged_rows=True)
    limits.check_tables(source, book.nsheets)
    return [Sheet(partial(_rows, source, sheet), sheet.name, is_text=False) for sheet in book.sheets()]


def _check_chains(container: Any) -> None:
    """A small workbook is stored as a chain of pieces. xlrd would follow one that runs in a circle for ever."""
    next_piece = container.SSAT
    for entry in container.dirlist:
        if entry.name.lower() not in ("workbook", "book") or entry.tot_size >= container.min_size_std_stream:
            continue
        seen = set()
        piece = entry.first_SID
        while piece >= 0:
            if piece in seen:
                raise ValueError("it is damaged")
            seen.add(piece)
            piece = next_piece[piece]


def _rows(source: Source, sheet: Any) -> Iterator[Row]:
    values = ([_value(cell, sheet.book) for cell in row] for row in sheet.get_rows())
    return guarded_rows(source, "xls", _ADVICE, typed_rows(source, values, first_line=1))


def _value(cell: Any, book: Any) -> object:
    import xlrd

    if cell.ctype == xlrd.XL_CELL_DATE:
        return _time(cell, book)
    if cell.ctype == xlrd.XL_CELL_ERROR:  # its value is a code, which would pass for a number
        return xlrd.error_text_from_code[cell.value]
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    return cell.value


def _time(cell: Any, book: Any) -> object:
    """A date, a time of day or a duration, as the cell's format says."""
    from openpyxl.styles.numbers import is_timedelta_format
    from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

    written = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
    try:
        return from_excel(cell.value, MAC_EPOCH if book.datemode else WINDOWS_EPOCH, is_timedelta_format(written))
    except (OverflowError, ValueError):
        return "#VALUE!"
