"""One table to a CSV file that is safe to open in a spreadsheet."""

from pathlib import Path

import numpy as np
import pandas as pd

_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r", "\n")
_TEN_DIGITS = "%.10g"


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write the columns, and the index if it has a name. Times with a zone must be in UTC.

    Text that a spreadsheet would run as a formula gets an apostrophe in front.
    """
    table = table.reset_index(drop=table.index.name is None)
    table = table.rename(columns=_never_a_formula)
    for column in table.select_dtypes([object, "string"]):
        table[column] = table[column].map(_never_a_formula)
    for column in table.select_dtypes("datetimetz"):
        table[column] = _as_utc_text(table[column])
    table.to_csv(path, index=False, float_format=_TEN_DIGITS)


def _never_a_formula(cell: object) -> object:
    if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_MARKS):
        return f"'{cell}"
    return cell


def _as_utc_text(times: pd.Series) -> np.ndarray:
    """Such as "2024-01-17T08:00:00Z". This is many times faster than pandas' own formatting."""
    without_zone = times.dt.tz_localize(None).to_numpy()
    return np.datetime_as_string(without_zone, unit="s", timezone="UTC")
