"""A first look at a table's values, to choose between readings. It leaves no note, and sets no row aside."""

import math
from dataclasses import replace

import pandas as pd

from cosim.errors import InputError
from cosim.readers.sniffing.numbers import read_numbers
from cosim.readers.sniffing.table import Table
from cosim.readers.sniffing.unusable import UnusableRows

_TRIAL_ROWS = 2000


def silent_copy(table: Table) -> Table:
    """The same cells, which can be read without a trace."""
    return replace(table, reading=replace(table.reading, report=lambda note: None), unusable=UnusableRows())


def trial_table(table: Table) -> Table:
    """A silent copy of a table, of which a long one keeps only some evenly spread rows."""
    every = max(1, math.ceil(len(table.cells) / _TRIAL_ROWS))
    return replace(silent_copy(table), cells=table.cells.iloc[::every])


def trial_numbers(table: Table, header: str) -> pd.Series:
    """A column's numbers in the trial rows. All are NaN if they need a key, which is asked for if they are used."""
    trial = trial_table(table)
    try:
        return read_numbers(trial, header)
    except InputError:
        return pd.Series(math.nan, trial.cells.index)
