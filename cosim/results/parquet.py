"""Reads the Parquet files in which result tables are saved."""

from pathlib import Path

import pandas as pd
import pyarrow as pa


def read_parquet(path: Path) -> pd.DataFrame:
    """Read through a file of pyarrow's own.

    Given a path, pandas opens a Python file. pyarrow's threads may still hold that at exit, and then abort Python.
    """
    with pa.OSFile(str(path)) as file:
        return pd.read_parquet(file)
