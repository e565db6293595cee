"""Tells a file's format by its content, since exports are often misnamed, and has it turned into sheets of text."""

import codecs
import re
from pathlib import Path

from cosim.notes import Kind
from cosim.rawfiles import Content, composed, plain_text
from cosim.readers.sniffing.delimited import check_lines, delimited_sheets
from cosim.readers.sniffing.html_tables import html_sheets
from cosim.readers.sniffing.json_tables import json_sheets
from cosim.readers.sniffing.parquet import PARQUET_MARK, parquet_sheet
from cosim.readers.sniffing.sheet import Sheet
from cosim.readers.sniffing.table import Reading
from cosim.readers.sniffing.xls import xls_sheets
from cosim.readers.sniffing.xlsx import xlsx_sheets
from cosim.readers.sniffing.xml_workbook import xml_sheets

_ZIP_MARK = b"PK\x03\x04"  # an xlsx workbook is a zip file
_XLS_MARK = re.compile(rb"\xd0\xcf\x11\xe0|\x09[\x00\x02\x04\x08][\x04\x06\x08\x10]\x00")  # in a container, or bare
_JSON_OPENING = re.compile(r"\s*(\{\s*[\"}]|\[\s*[\[{\]])")  # {" or [{ or [[, but not a title such as [Export]
_MARKUP_OPENING = re.compile(r"\s*<")
_XML_WORKBOOK = re.compile(r"<(\w+:)?Workbook\s")
_HTML = re.compile(r"(?i)<(!doctype html|html|head|meta|style|body|table)[\s>]")  # but not a header such as <DATE>
_DECLARED_ENCODING = re.compile(rb"(?i)<(?:meta|\?xml)[^<>]*(?:charset|encoding)=[\"']?((?:windows|iso)-[\d-]+)")
_OPENING_LENGTH = 4096  # in which markup shows what it is


def open_sheets(reading: Reading, content: Content) -> list[Sheet]:
    """Each way to read a file."""
    source = reading.source
    data = content.data
    if content.is_cut:
        reading.note(Kind.LEFT_OUT, "the gzip file is cut short. Only the whole rows before the cut are read.")
    if data.startswith(_ZIP_MARK):
        return xlsx_sheets(source, data)
    if _XLS_MARK.match(data):
        return xls_sheets(source, data)
    if data.startswith(PARQUET_MARK):
        return [parquet_sheet(source, data)]
    return _text_sheets(reading, content)


def _text_sheets(reading: Reading, content: Content) -> list[Sheet]:
    source = reading.source
    encoding = reading.keys.encoding or _declared_encoding(content.data)
    text = plain_text(source, content, encoding, reading.report)
    if _MARKUP_OPENING.match(text):
        opening = text[:_OPENING_LENGTH]
        if _XML_WORKBOOK.search(opening):
            return xml_sheets(source, text)
        if _HTML.search(opening):
            return html_sheets(reading, text)
    if Path(source.name).suffix.lower() == ".json" or _JSON_OPENING.match(text):
        return json_sheets(reading, text)
    if content.is_cut:
        text = text[: text.rfind("\n") + 1]
    check_lines(source, text)
    return delimited_sheets(source, composed(text))


def _declared_encoding(data: bytes) -> str | None:
    """The encoding other than Unicode that HTML or XML names, unless the bytes belie it."""
    declared = _DECLARED_ENCODING.search(data[:_OPENING_LENGTH])
    if declared is None:
        return None
    try:
        data.decode("utf-8")
    except UnicodeError:
        name = declared[1].decode()
    else:
        return None
    try:
        name = codecs.lookup(name).name
    except LookupError:
        return None
    return "cp1252" if name == "iso8859-1" else name  # as browsers read it, with the euro sign
