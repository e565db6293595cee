"""A Parquet file as a sheet."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from cosim.errors import InputError
from cosim.rawfiles import Source, check_bytes
from cosim.readers.sniffing import limits
from cosim.readers.sniffing.sheet import Sheet, typed_rows

if TYPE_CHECKING:
    from pyarrow import Array
    from pyarrow.parquet import ParquetFile

PARQUET_MARK = b"PAR1"
_ROWS_AT_A_TIME = 256  # few enough to fit in memory even if each repeats a huge text


def parquet_sheet(source: Source, data: bytes) -> Sheet:
    file = open_parquet(source, data)
    return Sheet(lambda: typed_rows(source, _values(source, file), first_line=0), is_text=False)


def open_parquet(source: Source, data: bytes) -> ParquetFile:
    """A Parquet file that is within the limits."""
    import pyarrow as pa  # slow to import, and seldom needed
    import pyarrow.parquet as pq

    with parquet_faults(source):
        # With a Python file object in place of its own buffer, pyarrow's threads can abort the interpreter at exit.
        file = pq.ParquetFile(pa.BufferReader(data))
        groups = [file.metadata.row_group(number) for number in range(file.num_row_groups)]
        limits.check_shape(source, sum(group.num_rows for group in groups), file.metadata.num_columns)
        check_bytes(source, sum(group.total_byte_size for group in groups))
        _check_unpacked_size(source, file)
    return file


@contextmanager
def parquet_faults(source: Source) -> Iterator[None]:
    """Turns into an InputError what pyarrow raises, and what Python does for a value that it cannot hold."""
    import pyarrow as pa

    try:
        yield
    except (InputError, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError, KeyError) as error:
        raise InputError(f"{source}: this Parquet file cannot be read: {error}") from error


def _check_unpacked_size(source: Source, file: ParquetFile) -> None:
    """Parquet stores a repeated value once, so a small file can hold long lists and any amount of text."""
    import pyarrow as pa

    size_bytes = 0
    cells = 0
    for batch in file.iter_batches(_ROWS_AT_A_TIME, use_threads=False):
        for values in (values for column in batch.columns for values in _single_values(column)):
            cells += len(values)
            size_bytes += 0 if pa.types.is_primitive(values.type) else values.nbytes
        check_bytes(source, size_bytes)
        limits.check_cells(source, cells)


def _single_values(column: Array) -> list[Array]:
    """A column's values, or those of each part if it holds lists or records."""
    import pyarrow as pa

    if pa.types.is_dictionary(column.type):
        return [column.dictionary_decode()]
    if pa.types.is_struct(column.type):
        return [values for part in column.flatten() for values in _single_values(part)]
    if pa.types.is_nested(column.type):
        return _single_values(column.values)
    return [column]


def _values(source: Source, file: ParquetFile) -> Iterator[Sequence[object]]:
    with parquet_faults(source):
        yield ["" if name.startswith("__index") else name for name in file.schema_arrow.names]  # pandas' unnamed index
        for batch in file.iter_batches(_ROWS_AT_A_TIME, use_threads=False):
            yield from zip(*(column.to_pylist() for column in batch.columns), strict=True)
