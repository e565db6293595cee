"""A DataFrame, a Series or a pandapower net, given where a key takes a file, frozen as that file."""

import io
import sys
from typing import Literal

import pandas as pd

from cosim.errors import InputError
from cosim.rawfiles import MemoryFile

Content = Literal["table", "prices", "power", "net"]
"""What a key's file holds, and so which object may stand in for it."""


def is_object(value: object) -> bool:
    """Whether a value is one of the objects that stand in for files."""
    return isinstance(value, pd.DataFrame | pd.Series) or _is_net(value)


def freeze(value: object, key: str, content: Content) -> MemoryFile:
    """The object as a file in memory, named after its key. The object itself is not changed."""
    if content == "net" and _is_net(value):
        import pandapower

        return MemoryFile(f"{key} (a net)", f"{key}.json", pandapower.to_json(value).encode())
    if content == "table" and isinstance(value, pd.DataFrame):
        return MemoryFile(f"{key} (a DataFrame)", f"{key}.parquet", _as_parquet(value))
    if content in ("prices", "power") and isinstance(value, pd.Series):
        header = "price (per kWh)" if content == "prices" else "power (kW)"
        table = pd.DataFrame({"time": value.index, header: value.to_numpy()})
        return MemoryFile(f"{key} (a Series)", f"{key}.parquet", _as_parquet(table))
    raise InputError(f"{key}: it cannot be a {type(value).__name__}.")


def _is_net(value: object) -> bool:
    pandapower = sys.modules.get("pandapower")  # whoever has a net has imported it, and nobody else should wait for it
    return pandapower is not None and isinstance(value, pandapower.pandapowerNet)


def _as_parquet(table: pd.DataFrame) -> bytes:
    file = io.BytesIO()
    table.to_parquet(file, index=False)
    return file.getvalue()
