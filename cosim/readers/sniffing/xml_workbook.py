"""A workbook in Excel 2003's XML, which many portals export under the name xls, as sheets."""

import re
from collections.abc import Iterator
from datetime import datetime, time
from functools import partial
from xml.etree.ElementTree import Element, XMLPullParser

from cosim.rawfiles import Source
from cosim.readers.sniffing import limits
from cosim.readers.sniffing.sheet import Sheet, typed_rows
from cosim.readers.sniffing.xlsx import workbook_faults

_SPACE = "{urn:schemas-microsoft-com:office:spreadsheet}"
_BLOCK_CHARACTERS = 100_000
_DAY_ZERO = datetime(1899, 12, 31)  # on which a time of day is written
_LAST_DURATION = datetime(1900, 3, 1)  # a "date" before it is a duration of a day or more
_WIDE_NUMBER = re.compile(r'<(?:\w+:)?Cell\s[^<>]*?(?:Index|MergeAcross)="(\d{2,18})"')

_Values = list[object]
_NO_VALUES: _Values = []


def xml_sheets(source: Source, text: str) -> list[Sheet]:
    limits.check_rows(source, text.count("<Row") + text.count("<ss:Row"))
    limits.check_cells(source, text.count("<") - text.count("</") - text.count("Data>"))
    for number in _WIDE_NUMBER.finditer(text):
        limits.check_columns(source, int(number[1]))
    with workbook_faults(source, "XML", "Save it as xlsx or CSV."):
        if "<!ENTITY" in text:  # which could unfold to any size
            raise ValueError("it defines entities")
        worksheets = _worksheets(source, text)
    return [Sheet(partial(typed_rows, source, rows, first_line=1), name) for name, rows in worksheets]


def _worksheets(source: Source, text: str) -> list[tuple[str, list[_Values]]]:
    """Each one's name and rows."""
    worksheets = []
    rows: list[_Values] = []
    row_count = 0
    cell_count = 0
    for element in _closed_elements(source, text):
        if element.tag == f"{_SPACE}Row":
            skipped = max(int(_attribute(element, "Index") or 0) - 1 - len(rows), 0)
            row_count += skipped + 1
            limits.check_rows(source, row_count)
            rows += [_NO_VALUES] * skipped
            rows.append(_row_values(source, element, row=len(rows) + 1))
            cell_count += len(rows[-1])
            limits.check_cells(source, cell_count)
            element.clear()
        elif element.tag == f"{_SPACE}Worksheet":
            worksheets.append((_attribute(element, "Name"), rows))
            limits.check_tables(source, len(worksheets))
            rows = []
            element.clear()
    return worksheets


def _closed_elements(source: Source, text: str) -> Iterator[Element]:
    parser: XMLPullParser = XMLPullParser(["start", "end"])
    text = text.lstrip()
    depth = 0
    children = 0  # elements since the last row ended
    for start in range(0, len(text), _BLOCK_CHARACTERS):
        parser.feed(text[start : start + _BLOCK_CHARACTERS])
        for event, element in parser.read_events():  # type: ignore[misc]
            assert isinstance(element, Element)
            depth += 1 if event == "start" else -1
            limits.check_depth(source, depth)
            if event == "end":
                children = 0 if element.tag == f"{_SPACE}Row" else children + (element.tag == f"{_SPACE}Cell")
                limits.check_columns(source, children)
                yield element
    parser.close()


def _row_values(source: Source, element: Element, row: int) -> _Values:
    values: _Values = []
    for cell in element.iterfind(f"{_SPACE}Cell"):
        skipped = max(int(_attribute(cell, "Index") or 0) - 1 - len(values), 0)
        merged = max(int(_attribute(cell, "MergeAcross") or 0), 0)
        limits.check_columns(source, len(values) + skipped + 1 + merged, row)
        values += [None] * skipped
        values.append(_value(cell.find(f"{_SPACE}Data")))
        values += [None] * merged
    return values


def _value(data: Element | None) -> object:
    if data is None:
        return None
    text = "".join(data.itertext())
    kind = _attribute(data, "Type")
    try:
        if kind == "Number" and "." in text:  # a whole number may be an id with more digits than a float has
            return float(text)
        if kind == "DateTime":
            return _time(datetime.fromisoformat(text))
    except ValueError:
        return text
    return text


def _time(moment: datetime) -> object:
    """A date, a time of day or a duration."""
    if moment.tzinfo or moment >= _LAST_DURATION:
        return moment
    if moment.date() <= _DAY_ZERO.date():
        return time(moment.hour, moment.minute, moment.second)
    return moment - _DAY_ZERO


def _attribute(element: Element, name: str) -> str:
    return element.get(_SPACE + name) or element.get(name, "")
