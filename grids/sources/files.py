"""pandapower nets from and to files. Nothing is unpickled, and pandapower's checks of what it loads stay on."""

import json
import math
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path

import pandapower as pp
import pandas as pd
from packaging.version import InvalidVersion, Version

from grids.errors import GridError
from grids.sources.nesting import TOO_DEEP, check_nesting

_PICKLE_START = b"\x80"
_PICKLE_SUFFIXES = (".p", ".pkl", ".pickle")
_WORKBOOK_START = b"PK"  # a workbook is a zip archive
_BYTES_PER_MB = 1e6


def read_net(path: Path, max_bytes: float = math.inf) -> pp.pandapowerNet:
    """Read a file from `pandapower.to_json` or `to_excel`. A workbook may unpack to at most `max_bytes`."""
    data = path.read_bytes()
    if data.startswith(_PICKLE_START) or path.suffix.lower() in _PICKLE_SUFFIXES:
        raise GridError("a pickle can run any code, so it is never opened. Save the net with pandapower.to_json.")
    if data.startswith(_WORKBOOK_START):
        return _read_workbook(path, max_bytes)
    return parse_net(data)


def parse_net(data: bytes) -> pp.pandapowerNet:
    """The net in the bytes of a file from `pandapower.to_json`."""
    try:
        text = data.decode(json.detect_encoding(data))
        document = json.loads(text)
    except ValueError as error:
        raise GridError(f"this is not valid JSON ({error}).") from error
    except RecursionError:
        raise GridError(TOO_DEEP) from None
    check_nesting([document])
    _check_document(document)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of old formats, which are converted
            return pp.from_json_string(text, convert=True)
    except Exception as error:  # pandapower signals a malformed file with many types
        raise GridError(f"pandapower {pp.__version__} cannot read this file: {error}") from error


def write_net(net: pp.pandapowerNet, path: Path) -> None:
    """Write a net as JSON."""
    path.write_text(pp.to_json(net), encoding="utf-8")


def _read_workbook(path: Path, max_bytes: float) -> pp.pandapowerNet:
    try:
        _check_unpacked_size(path, max_bytes)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of old formats, which are converted
            net = pp.from_excel(str(path), convert=False)
            _check_version(net)
            check_nesting(_cells_with_text(net))
            pp.convert_format(net)
    except GridError:
        raise
    except RecursionError:
        raise GridError(TOO_DEEP) from None
    except Exception as error:  # pandapower signals a malformed file with many types
        raise GridError(
            f"pandapower {pp.__version__} cannot read this workbook as a net ({error!r}). "
            "Look for text in a column of numbers."
        ) from error
    if net.bus.empty:
        raise GridError("this workbook holds no pandapower net.")
    return net


def _cells_with_text(net: pp.pandapowerNet) -> Iterator[object]:
    """Those of the columns that can hold it, such as a bus's GeoJSON."""
    for table in net.values():
        if isinstance(table, pd.DataFrame):
            yield from table.select_dtypes([object, "string"]).to_numpy().ravel()


def _check_unpacked_size(path: Path, max_bytes: float) -> None:
    with zipfile.ZipFile(path) as archive:
        unpacked_bytes = sum(member.file_size for member in archive.infolist())
    if unpacked_bytes > max_bytes:
        raise GridError(f"it unpacks to more than {max_bytes / _BYTES_PER_MB:.0f} MB, which is the limit.")


def _check_document(document: object) -> None:
    """A net's tables stand under "_object". Older formats have them at the top, or there as one text."""
    tables = document.get("_object", document) if isinstance(document, dict) else None
    if isinstance(tables, str):
        return
    if not isinstance(tables, dict) or "bus" not in tables:
        raise GridError("this JSON file holds no pandapower net.")
    _check_version(tables)


def _check_version(net: Mapping[str, object]) -> None:
    """Refuse a format that is newer than the installed pandapower's."""
    try:
        format_version = Version(str(net.get("format_version", "0")))
    except InvalidVersion as error:
        raise GridError(f"its format_version cannot be read ({error}).") from error
    if format_version > Version(pp.__format_version__):
        raise GridError(
            f"it was saved by pandapower {net.get('version')} in format {net['format_version']}, but "
            f"pandapower {pp.__version__} here reads up to format {pp.__format_version__}. Save it with that version."
        )
