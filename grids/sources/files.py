"""pandapower nets from and to files, and pandapower's examples by name."""

import difflib
import inspect
import json
import math
import warnings
import zipfile
from pathlib import Path

import pandapower as pp
import pandapower.networks
from packaging.version import InvalidVersion, Version

from grids.errors import GridError


def read_net(path: Path, max_bytes: float = math.inf) -> pp.pandapowerNet:
    """Read a file from `pandapower.to_json` or `to_excel`. Nothing is unpickled, and pandapower's checks stay on."""
    data = path.read_bytes()
    if data.startswith(b"\x80") or path.suffix.lower() in (".p", ".pkl", ".pickle"):
        raise GridError("a pickle can run any code, so it is never opened. Save the net with pandapower.to_json.")
    if not data.startswith(b"PK"):
        return parse_net(data)
    try:
        with warnings.catch_warnings(), zipfile.ZipFile(path) as archive:
            warnings.simplefilter("ignore")  # of old formats, which are converted
            if sum(member.file_size for member in archive.infolist()) > max_bytes:
                raise GridError(f"it unpacks to more than {max_bytes / 1e6:.0f} MB, which is the limit.")
            net = pp.from_excel(str(path), convert=False)
            _check_version(net)
            pp.convert_format(net)
    except GridError:
        raise
    except Exception as error:  # pandapower signals a malformed file with many types
        raise GridError(
            f"pandapower {pp.__version__} cannot read this workbook as a net ({error!r}). "
            f"Look for text in a column of numbers."
        ) from error
    if net.bus.empty:
        raise GridError("this workbook holds no pandapower net.")
    return net


def parse_net(data: bytes) -> pp.pandapowerNet:
    try:
        text = data.decode(json.detect_encoding(data))
        content = json.loads(text)
    except ValueError as error:
        raise GridError(f"this is not valid JSON ({error}).") from error
    content = content.get("_object", content) if isinstance(content, dict) else None
    if not (isinstance(content, str) or (isinstance(content, dict) and "bus" in content)):
        raise GridError("this JSON file holds no pandapower net.")
    if isinstance(content, dict):
        _check_version(content)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of old formats, which are converted
            return pp.from_json_string(text, convert=True)
    except Exception as error:  # pandapower signals a malformed file with many types
        raise GridError(f"pandapower {pp.__version__} cannot read this file: {error}") from error


def write_net(net: pp.pandapowerNet, path: Path) -> None:
    path.write_text(pp.to_json(net), encoding="utf-8")


def example_net(name: str) -> pp.pandapowerNet:
    """The net that a function of `pandapower.networks` builds, such as "mv_oberrhein"."""
    builders = {
        key: function
        for key, function in inspect.getmembers(pandapower.networks, inspect.isfunction)
        if function.__module__.startswith("pandapower.networks") and not key.startswith("_")
    }
    if name not in builders:
        close = difflib.get_close_matches(name, builders, n=3, cutoff=0.4) or ["mv_oberrhein"]
        raise GridError(f'pandapower has no example net "{name}". Did you mean {" or ".join(close)}?')
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            net = builders[name]()
        except TypeError as error:
            raise GridError(f"pandapower.networks.{name} needs arguments; save its net with to_json.") from error
    if not isinstance(net, pp.pandapowerNet):
        raise GridError(f"pandapower.networks.{name} builds no net.")
    return net


def _check_version(content: dict) -> None:
    try:
        newer = Version(str(content.get("format_version", "0"))) > Version(pp.__format_version__)
    except InvalidVersion as error:
        raise GridError(f"its format_version cannot be read ({error}).") from error
    if newer:
        raise GridError(
            f"it was saved by pandapower {content.get('version')} in format {content['format_version']}, but "
            f"pandapower {pp.__version__} here reads up to format {pp.__format_version__}. Save it with that version."
        )
