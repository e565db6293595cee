"""The tables in a JSON file, at any depth. Each is a header and rows, and is named after the key that holds it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from cosim.rawfiles import Source
from cosim.readers.sniffing import limits, vocabulary
from cosim.readers.sniffing.json_text import parse_json
from cosim.readers.sniffing.sheet import Sheet, typed_rows
from cosim.readers.sniffing.table import Reading

_Rows = list[Sequence[object]]


@dataclass(frozen=True)
class _Found:
    name: str
    rows: _Rows  # the header first, so that the records count from 1


def json_sheets(reading: Reading, text: str) -> list[Sheet]:
    source = reading.source
    document = parse_json(reading, text)
    tables = []
    for table in _tables_in(source, document, name=""):
        tables.append(table)
        limits.check_tables(source, len(tables))
    if not tables and _is_lone_record(document):
        tables = [_Found("", _from_records(source, [_unwrapped(document)]))]
    return [Sheet(partial(typed_rows, source, table.rows, first_line=0), table.name) for table in tables]


def _tables_in(source: Source, node: Any, name: str) -> Iterator[_Found]:
    if _is_ocpi_record(node):
        node = [node]
    if _is_list_of(node, dict):
        yield _Found(name, _from_records(source, node))
        for key, items in _joined_inner_lists(node).items():
            yield from _tables_in(source, items, key)
    elif _is_list_of(node, list):
        yield _Found(name, node)
    elif _is_split(node):
        yield _Found(name, _from_split(node))
    elif isinstance(node, dict):
        columns = {key: value for key, value in node.items() if _is_column(value) and not _is_ocpi_record(value)}
        if rows := _from_columns(source, node, columns):
            yield _Found(name, rows)
        for key, value in node.items():
            if key not in columns and isinstance(value, list | dict):
                yield from _tables_in(source, value, key)


def _is_list_of(node: object, kind: type) -> bool:
    return isinstance(node, list) and len(node) > 0 and all(isinstance(item, kind) for item in node)


def _is_flat(values: list | dict) -> bool:
    """Whether it holds no further list or object."""
    items = values.values() if isinstance(values, dict) else values
    return not any(isinstance(item, list | dict) for item in items)


# ---- Records: [{"time": ..., "price": ...}, ...] ----


def _from_records(source: Source, records: list[dict]) -> _Rows:
    header: dict[str, object] = {}
    flat_records = []
    for record in records:
        limits.check_columns(source, len(record))
        flat_records.append(_flattened(record))
        if not flat_records[-1].keys() <= header.keys():
            header |= flat_records[-1]
            limits.check_shape(source, len(records), len(header))
    rows = [list(map(record.get, header)) for record in flat_records]
    return [list(header), *rows]


def _flattened(record: dict, prefix: str = "") -> dict[str, object]:
    """A record's single values, with nested ones under keys such as "meter.start"."""
    flat: dict[str, object] = {}
    for key, value in record.items():
        if key == vocabulary.ACN_INPUTS and isinstance(value, list) and value:
            value = value[0]
        if isinstance(value, dict):
            flat |= _flattened(value, f"{prefix}{key}.")
        elif value is not None and not isinstance(value, list):
            flat[prefix + key] = value
    return flat


def _joined_inner_lists(records: list[dict]) -> dict[str, list]:
    """The lists of records within the records, joined by their key. Each is a table of its own."""
    joined: dict[str, list] = {}
    for record in records:
        _collect_lists(record, joined)
    return joined


def _collect_lists(record: dict, joined: dict[str, list]) -> None:
    for key, value in record.items():
        if isinstance(value, dict):
            _collect_lists(value, joined)
        elif isinstance(value, list) and key != vocabulary.ACN_INPUTS and not _is_flat(value):
            joined.setdefault(key, []).extend(value)


# ---- One record: {"start": ..., "end": ..., "kwh": ...}, or {"data": {...}, "status_code": 1000} ----


def _is_ocpi_record(node: object) -> bool:
    """Whether it is a session or a charge detail record. Its lists are then its parts, and it is no mere envelope."""
    return isinstance(node, dict) and any(keys <= node.keys() for keys in vocabulary.OCPI_RECORD_KEYS)


def _is_lone_record(document: object) -> bool:
    """For a document with no table. One with a list is an answer that found nothing, and its totals are no record."""
    return isinstance(document, dict) and not any(isinstance(value, list) for value in _unwrapped(document).values())


def _unwrapped(document: Any) -> dict:
    inner = document.get(vocabulary.ENVELOPE)
    return inner if isinstance(inner, dict) else document


# ---- pandas' "split": {"columns": [...], "index": [...], "data": [[...], ...]} ----


def _is_split(node: object) -> bool:
    return isinstance(node, dict) and isinstance(node.get("columns"), list) and isinstance(node.get("data"), list)


def _from_split(node: dict) -> _Rows:
    labels = node.get("index")
    if not isinstance(labels, list) or len(labels) < len(node["data"]):
        labels = [None] * len(node["data"])
    rows = [[label, *row] for label, row in zip(labels, node["data"], strict=False) if isinstance(row, list)]
    return [["", *node["columns"]], *rows]


# ---- Columns: {"time": [...], "price": [...], "unit": "EUR/MWh"}, or {"price": {label: value, ...}, ...} ----


def _is_column(value: object) -> bool:
    return isinstance(value, list | dict) and len(value) > 0 and _is_flat(value)


def _from_columns(source: Source, node: dict, columns: dict[str, list | dict]) -> _Rows:
    """No rows if the columns of the node do not make a table."""
    lists = {key: column for key, column in columns.items() if isinstance(column, list)}
    lengths = {len(column) for column in lists.values()}
    if len(lists) > 1 and len(lengths) == 1:
        limits.check_shape(source, lengths.pop(), len(lists))
        unit = [node["unit"]] if isinstance(node.get("unit"), str) else []
        rows = [[*values, *unit] for values in zip(*lists.values(), strict=True)]
        return [[*lists, "unit"], *rows]
    if columns and not lists and len(columns) == len(node):
        labelled = [column for column in columns.values() if isinstance(column, dict)]
        labels = dict.fromkeys(label for column in labelled for label in column)
        limits.check_shape(source, len(labels), len(columns))
        rows = [[label, *(column.get(label) for column in labelled)] for label in labels]
        return [["", *columns], *rows]
    return []
