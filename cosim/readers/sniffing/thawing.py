"""The table of a DataFrame or a Series, from the Parquet file that `config.frozen_table` made of it.

Its header and its rows are known, so nothing is taken for a title, a row of units or a total.
"""

import pandas as pd

from cosim.config.frozen_table import LABEL_COLUMN, METADATA_KEY, ROW_NAME_COLUMN, Facts, cell_text
from cosim.errors import blame
from cosim.readers.sniffing.parquet import PARQUET_MARK, open_parquet, parquet_faults
from cosim.readers.sniffing.table import Reading, Table


def thaw(reading: Reading, data: bytes) -> Table | None:
    """None if the bytes are those of any other file."""
    if not data.startswith(PARQUET_MARK):
        return None
    file = open_parquet(reading.source, data)
    metadata = file.metadata.metadata or {}
    if METADATA_KEY not in metadata:
        return None

    changed = f"{reading.source}: this saved object has been changed, and cannot be read"
    with parquet_faults(reading.source):
        stored = file.read(use_threads=False)
    with blame(changed, KeyError, TypeError, ValueError):
        facts = Facts.from_json(metadata[METADATA_KEY])
        frame = stored.to_pandas(use_threads=False)
        rows = pd.Index(frame.index.to_numpy(), dtype=int)

    texts = {header: [cell_text(value) for value in column] for header, column in frame.items()}
    cells = pd.DataFrame(texts, index=rows, dtype=object)
    labels = cells.pop(LABEL_COLUMN) if LABEL_COLUMN in cells else None
    name_of_row = cells.pop(ROW_NAME_COLUMN) if ROW_NAME_COLUMN in cells else None
    return Table(reading, cells, frozen=facts, labels=labels, name_of_row=name_of_row)
