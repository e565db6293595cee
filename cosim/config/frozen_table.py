"""A DataFrame or a Series as a Parquet file, which `readers.sniffing.thawing` reads.

The file has a column for each of the object's, and for each level of its index that means something. Its own index
holds the rows' numbers, and its metadata the `Facts`. So it reads the same from disk as from memory.
"""

import json
import unicodedata
from dataclasses import asdict, dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Self

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype, is_scalar

from cosim.config.series_attrs import currency_of, was_per_kwh, with_empty_rows
from cosim.errors import InputError, blame
from fleets.units import SECONDS_PER_HOUR, SECONDS_PER_MINUTE

METADATA_KEY = b"cosim"
LABEL_COLUMN = "index label"  # an index with no name, and of neither whole numbers nor times
ROW_NAME_COLUMN = "row in messages"  # the index's labels as text, if they are no whole numbers
_PLAIN_INDEX_NAMES = (None, "", "row", "index")  # these say nothing; the readers call theirs "row"
_TIME_TYPES = ("datetime64", "datetime", "date", "period")  # as pandas infers them
_LARGEST_ROW_NUMBER = 2**53  # up to which a float holds every whole number

_Columns = dict[str, pd.Series]
"""By their headers, each on a plain index."""


@dataclass(frozen=True)
class Facts:
    """What is certain of an object, and would have to be guessed of a file."""

    is_series: bool
    number_columns: list[str]  # that hold floats, alone or among other values
    time_columns: list[str]  # that hold times, and no text
    series_name: str  # it may mention a unit
    currency: str
    was_per_kwh: bool

    @classmethod
    def from_json(cls, text: bytes) -> Self:
        return cls(**json.loads(text))

    def to_json(self) -> bytes:
        return json.dumps(asdict(self)).encode()


@dataclass(frozen=True)
class FrozenTable:
    data: bytes
    rows_by_position: bool  # since the index's labels do not tell them apart; the user must be told


def freeze_frame(frame: pd.DataFrame, place: str, rows_by_time: bool) -> FrozenTable:
    """Rows are named by their labels if those differ, or are times and `rows_by_time` is set; else by position."""
    if frame.columns.empty:
        raise InputError(f"{place}: it has no columns.")
    index_columns = _index_columns(frame)
    own_columns = [(_header_of(name, number), column) for number, (name, column) in enumerate(frame.items(), 1)]
    columns = _distinct_columns([*index_columns.items(), *own_columns], place)

    row_numbers = _row_numbers(frame.index)
    if row_numbers is None:
        if not index_columns and frame.index.nlevels == 1:
            columns[LABEL_COLUMN] = _as_column(frame.index)
        row_names = _row_names(frame.index)
        if row_names.is_unique or (rows_by_time and _holds_times(frame.index)):
            columns[ROW_NAME_COLUMN] = row_names
    data = _as_parquet(columns, row_numbers, _facts_of(frame, columns), place)
    return FrozenTable(data, rows_by_position=row_numbers is None and ROW_NAME_COLUMN not in columns)


def freeze_series(series: pd.Series, place: str) -> FrozenTable:
    """Two columns: the times, which also name the rows, and "value"."""
    if series.empty:
        raise InputError(f"{place}: it is empty.")
    if series.index.nlevels > 1:
        raise InputError(f"{place}: its index has {series.index.nlevels} levels. Keep only the times, as with xs.")
    if is_numeric_dtype(series.index.dtype):
        raise InputError(f"{place}: its index holds numbers, not times. Give it a DatetimeIndex.")

    complete = with_empty_rows(series)
    name = series.index.name
    time_header = name if isinstance(name, str) and name not in ("", "value") else "time"  # a name may state the zone
    columns = {
        time_header: _as_column(complete.index),
        "value": _as_column(complete),
        ROW_NAME_COLUMN: _row_names(complete.index),
    }
    data = _as_parquet(columns, row_numbers=None, facts=_facts_of(series, columns), place=place)
    return FrozenTable(data, rows_by_position=False)


def cell_text(value: object) -> str:
    """A value as the text that the readers turn back into just that value. A missing one is empty."""
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value).replace("\N{NO-BREAK SPACE}", " ").strip()  # as in a file
    if is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, float | np.floating):
        number = float(value)
        return str(int(number)) if number.is_integer() else repr(number)  # a gap turns the id 7 into 7.0
    if isinstance(value, pd.Period):
        return str(value.asfreq("s", how="start"))
    if isinstance(value, datetime):
        return value.isoformat(" ")
    if isinstance(value, timedelta):
        return duration_text(value)
    return str(value)


def duration_text(duration: timedelta) -> str:
    """To the second, as "26:05:00"."""
    sign = "-" if duration < timedelta(0) else ""
    hours, rest_s = divmod(abs(round(duration.total_seconds())), SECONDS_PER_HOUR)
    minutes, seconds = divmod(rest_s, SECONDS_PER_MINUTE)
    return f"{sign}{hours}:{minutes:02}:{seconds:02}"


# ---- The index ----


def _row_numbers(index: pd.Index) -> pd.Index | None:
    """The labels, if they are distinct whole numbers."""
    if index.empty:
        return pd.RangeIndex(0)
    if index.inferred_type not in ("integer", "floating") or index.hasnans or not index.is_unique:
        return None
    numbers = index.to_numpy(float)
    if np.abs(numbers).max() >= _LARGEST_ROW_NUMBER or (numbers % 1 != 0).any():
        return None
    return pd.Index(numbers.astype(np.int64))


def _row_names(index: pd.Index) -> pd.Series:
    """Each label as text, such as "van-3", or "(van-3, 2)" for two levels. A missing one gives way to its position."""
    names = []
    for position, label in enumerate(index):
        name = f"({', '.join(map(cell_text, label))})" if isinstance(label, tuple) else cell_text(label)
        names.append(name or f"at position {position}")
    return pd.Series(names, dtype=object)


def _index_columns(frame: pd.DataFrame) -> _Columns:
    """The levels of the index that mean something: those that have a name, or hold times."""
    columns = {}
    for position in range(frame.index.nlevels):
        level = frame.index.get_level_values(position)
        if level.name not in _PLAIN_INDEX_NAMES:
            columns[_header_of(level.name, position + 1)] = _as_column(level)
        elif _holds_times(level):
            header = "time index" if "time" in [*frame.columns, *columns] else "time"
            columns[header] = _as_column(level)
    return columns


def _holds_times(index: pd.Index) -> bool:
    return index.inferred_type in _TIME_TYPES


# ---- The columns ----


def _header_of(name: object, number: int) -> str:
    """A column's name as text: ("energy", "kWh") becomes "energy kWh", and none "column 3"."""
    parts = name if isinstance(name, tuple) else (name,)
    text = " ".join(cell_text(part) for part in parts).strip()
    return text or f"column {number}"


def _distinct_columns(named: list[tuple[str, pd.Series]], place: str) -> _Columns:
    """A column that stands twice counts once, as after set_index(drop=False). Two that differ are refused."""
    columns: _Columns = {}
    for header, values in named:
        column = _as_column(values)
        if header in columns and not column.equals(columns[header]):
            raise InputError(f'{place}: it has two different columns named "{header}". Rename or drop one.')
        columns[header] = column
    return columns


def _as_column(values: pd.Series | pd.Index) -> pd.Series:
    """The values on a plain index: in their own type if Parquet holds it safely, else as Python's objects."""
    column = pd.Series(values.array)
    return column if _has_plain_type(column) else column.astype(object)


def _has_plain_type(column: pd.Series) -> bool:
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        return True
    name = str(column.dtype).lower()  # so that the nullable Int64 counts as int64
    return name in ("int32", "int64", "float32", "float64") or name.startswith(("datetime64", "timedelta64"))


def _facts_of(value: pd.Series | pd.DataFrame, columns: _Columns) -> Facts:
    name = value.name if isinstance(value, pd.Series) else None
    return Facts(
        is_series=isinstance(value, pd.Series),
        number_columns=[header for header, column in columns.items() if _has_floats(column)],
        time_columns=[header for header, column in columns.items() if _has_only_times(column)],
        series_name=name if isinstance(name, str) else "",
        currency=currency_of(value),
        was_per_kwh=was_per_kwh(value),
    )


def _has_floats(column: pd.Series) -> bool:
    if _has_plain_type(column):
        return column.dtype.kind == "f"
    return any(isinstance(value, float | np.floating | Decimal) for value in column.dropna())


def _has_only_times(column: pd.Series) -> bool:
    if _has_plain_type(column):
        return column.dtype.kind == "M"
    return all(isinstance(value, date | np.datetime64 | pd.Period) for value in column.dropna())


# ---- The file ----


def _as_parquet(columns: _Columns, row_numbers: pd.Index | None, facts: Facts, place: str) -> bytes:
    import pyarrow as pa  # slow to import, and seldom needed
    import pyarrow.parquet as pq

    frame = pd.DataFrame({header: _storable(column) for header, column in columns.items()})
    if row_numbers is not None:
        frame.index = row_numbers
    file = pa.BufferOutputStream()
    with blame(f"{place}: it cannot be saved as Parquet", pa.ArrowException, ValueError):
        table = pa.Table.from_pandas(frame, nthreads=1)
        metadata = table.schema.metadata | {METADATA_KEY: facts.to_json()}
        pq.write_table(table.replace_schema_metadata(metadata), file)
    return file.getvalue().to_pybytes()


def _storable(column: pd.Series) -> pd.Series:
    """Parquet takes one type for each column, so all but the plain ones become text."""
    if _has_plain_type(column):
        return column
    return pd.Series([cell_text(value) for value in column], dtype=object)
