"""The tables in a JSON file, at any depth. Each is a header and rows, and is named after the key that holds it."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from cosim.errors import blame
from cosim.rawfiles import Source
from cosim.readers.sniffing import vocabulary
from cosim.readers.sniffing.sheet import Sheet, check_rows, typed_rows

_Rows = list[Sequence[object]]


@dataclass(frozen=True)
class _Found:
    name: str
    rows: _Rows  # the header first, so that the records count from 1


def json_sheets(source: Source, text: str) -> list[Sheet]:
    with blame(f"{source}: this is not valid JSON", ValueError, RecursionError):
        tables = list(_tables_in(_parsed(text), name=""))
    check_rows(source, max((len(table.rows) for table in tables), default=0))
    return [Sheet(partial(typed_rows, table.rows, first_line=0), table.name) for table in tables]


def _parsed(text: str) -> object:
    """One document, or one on each line."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":  # json gives no other sign that a second document follows
            raise
    return [json.loads(line) for line in text.splitlines() if line.strip()]


def _tables_in(node: Any, name: str) -> Iterator[_Found]:
    if _is_list_of(node, dict):
        yield _Found(name, _from_records(node))
        for key, items in _joined_inner_lists(node).items():
            yield from _tables_in(items, key)
    elif _is_list_of(node, list):
        yield _Found(name, node)
    elif _is_split(node):
        yield _Found(name, _from_split(node))
    elif isinstance(node, dict):
        columns = {key: value for key, value in node.items() if _is_column(value)}
        if rows := _from_columns(node, columns):
            yield _Found(name, rows)
        for key, value in node.items():
            if key not in columns:
                yield from _tables_in(value, key)


def _is_list_of(node: object, kind: type) -> bool:
    return isinstance(node, list) and len(node) > 0 and all(isinstance(item, kind) for item in node)


def _is_flat(values: list | dict) -> bool:
    """Whether it holds no further list or object."""
    items = values.values() if isinstance(values, dict) else values
    return not any(isinstance(item, list | dict) for item in items)


# ---- Records: [{"time": ..., "price": ...}, ...] ----


def _from_records(records: list[dict]) -> _Rows:
    flat_records = [_flattened(record) for record in records]
    header = list(dict.fromkeys(key for record in flat_records for key in record))
    rows = [[record.get(key) for key in header] for record in flat_records]
    return [header, *rows]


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


# ---- pandas' "split": {"columns": [...], "index": [...], "data": [[...], ...]} ----


def _is_split(node: object) -> bool:
    return isinstance(node, dict) and isinstance(node.get("columns"), list) and isinstance(node.get("data"), list)


def _from_split(node: dict) -> _Rows:
    labels = node.get("index") or [None] * len(node["data"])
    rows = [[label, *row] for label, row in zip(labels, node["data"], strict=False) if isinstance(row, list)]
    return [["", *node["columns"]], *rows]


# ---- Columns: {"time": [...], "price": [...], "unit": "EUR/MWh"}, or {"price": {label: value, ...}, ...} ----


def _is_column(value: object) -> bool:
    return isinstance(value, list | dict) and len(value) > 0 and _is_flat(value)


def _from_columns(node: dict, columns: dict[str, list | dict]) -> _Rows:
    """No rows if the columns of the node do not make a table."""
    lists = {key: column for key, column in columns.items() if isinstance(column, list)}
    lengths = {len(column) for column in lists.values()}
    if len(lists) > 1 and len(lengths) == 1:
        unit = [node["unit"]] if isinstance(node.get("unit"), str) else []
        rows = [[*values, *unit] for values in zip(*lists.values(), strict=True)]
        return [[*lists, "unit"], *rows]
    if columns and not lists and len(columns) == len(node):
        frame = pd.DataFrame(columns, dtype=object)
        return [["", *frame.columns], *frame.itertuples(name=None)]
    return []
