"""Writes rows of values in each file format that the readers know. None of it uses their code."""

import csv
import io
from datetime import date, datetime, time, timedelta
from xml.sax.saxutils import escape

import openpyxl
import pandas as pd
import xlwt

_XLS_FORMATS = {datetime: "yyyy-mm-dd hh:mm", date: "dd.mm.yyyy", time: "hh:mm", timedelta: "[h]:mm"}
_XML_SPACE = "urn:schemas-microsoft-com:office:spreadsheet"


def as_csv(rows, **dialect) -> str:
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n", **dialect}).writerows(rows)
    return text.getvalue()


def as_html(rows) -> str:
    lines = ["<tr>" + "".join(f"<td>{escape(str(value))}</td>" for value in row) + "</tr>" for row in rows]
    return "<html><body><table>\n" + "\n".join(lines) + "\n</table></body></html>"


def as_xlsx(rows) -> bytes:
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return saved(book)


def as_xls(rows, dates_1904=False) -> bytes:
    book = xlwt.Workbook()
    book.dates_1904 = dates_1904
    sheet = book.add_sheet("Data")
    styles = {kind: xlwt.easyxf(num_format_str=form) for kind, form in _XLS_FORMATS.items()}
    for line, row in enumerate(rows):
        for column, value in enumerate(row):
            stored = value / timedelta(days=1) if isinstance(value, timedelta) else value
            sheet.write(line, column, stored, styles.get(type(value), xlwt.Style.default_style))
    return saved(book)


def as_xml(rows) -> str:
    """Excel 2003's XML."""
    return xml_workbook("".join("<Row>" + "".join(map(xml_cell, row)) + "</Row>\n" for row in rows))


def xml_workbook(rows_xml: str) -> str:
    return (
        f'<?xml version="1.0"?>\n<Workbook xmlns="{_XML_SPACE}" xmlns:ss="{_XML_SPACE}">'
        f'<Worksheet ss:Name="Data"><Table>\n{rows_xml}</Table></Worksheet></Workbook>'
    )


def xml_cell(value, attributes="") -> str:
    if isinstance(value, time):
        value = datetime.combine(date(1899, 12, 31), value)
    if isinstance(value, datetime):
        kind, text = "DateTime", value.isoformat(timespec="milliseconds")
    else:
        kind, text = "String" if isinstance(value, str) else "Number", escape(str(value))
    return f'<Cell {attributes}><Data ss:Type="{kind}">{text}</Data></Cell>'


def as_frame(rows) -> pd.DataFrame:
    return pd.DataFrame(rows[1:], columns=rows[0])


def saved(book) -> bytes:
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
