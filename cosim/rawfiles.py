"""A user's file as bytes or as text, from disk or from memory, within the limit on size."""

import gzip
import io
import json
import re
import unicodedata
import zlib
from pathlib import Path

from cosim.errors import InputError, blame
from cosim.notes import Kind, Note, Report

MAX_FILE_BYTES = 500_000_000
_GZIP_MARK = b"\x1f\x8b"
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"
_WINDOWS_ENCODING = "cp1252"
_BYTE_ORDER_MARK = "\ufeff"
_DOS_END_MARK = "\x1a"


class MemoryFile:
    """A DataFrame, a Series or a net, frozen as the file that would hold it.

    So an object meets the same reader and the same checks as a file, the user's own is never touched again, and it
    can be saved with the results or sent to a worker as it is. Messages call it by its `label`.
    """

    def __init__(self, label: str, name: str, data: bytes) -> None:
        self.label = label  # such as "fleet.source (a DataFrame)"
        self.name = name  # such as "fleet.source.parquet"
        self.data = data

    def __repr__(self) -> str:
        return self.label

    def __eq__(self, other: object) -> bool:
        return isinstance(other, MemoryFile) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash((self.name, self.data))


Source = Path | MemoryFile
"""What a reader reads. In a message, either prints as the user knows it."""


def as_source(value: str | Source) -> Source:
    """The value of a key that names a file."""
    return value if isinstance(value, MemoryFile) else Path(value)


def check_file(path: Path) -> None:
    """Refuse what is missing, is no file, or is too large."""
    with blame(path, OSError):
        size_bytes = path.stat().st_size
    if not path.is_file():
        raise InputError(f"{path} is not a file.")
    check_bytes(path, size_bytes)


def check_bytes(source: Source, size_bytes: int) -> None:
    """Refuse content that is too large, packed or unpacked."""
    if size_bytes > MAX_FILE_BYTES:
        raise InputError(
            f"{source}: it holds more than {MAX_FILE_BYTES / 1e6:.0f} MB, which is the limit. "
            "Keep the part that you need."
        )


def read_bytes(source: Source) -> bytes:
    """The content, unpacked if it is gzipped."""
    if isinstance(source, MemoryFile):
        check_bytes(source, len(source.data))
        return source.data
    check_file(source)
    with blame(source, OSError, EOFError, zlib.error):
        data = source.read_bytes()
        if data.startswith(_GZIP_MARK):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_FILE_BYTES + 1)
    check_bytes(source, len(data))
    if data.startswith(_OLD_EXCEL_MARK):
        raise InputError(f"{source}: this is an old or locked Excel file. Save it as xlsx or CSV.")
    return data


def decode(source: Source, data: bytes, encoding: str | None, report: Report) -> str:
    """Text with plain line ends: in `encoding`, or in the Unicode form that the bytes show, or else in Windows-1252."""
    unicode_form = json.detect_encoding(data)  # by the byte order mark, or by where the zero bytes stand
    candidates = [encoding] if encoding else [unicode_form, _WINDOWS_ENCODING]
    for candidate in candidates:
        try:
            text = data.decode(candidate)
        except UnicodeError:
            continue
        except LookupError:
            raise InputError(f'{source}: "{encoding}" is no encoding. Give a name such as "cp1250".') from None
        if "\0" in text:
            continue
        if candidate == _WINDOWS_ENCODING and not encoding:
            guess = f"{source} is not UTF-8, and is read as Windows-1252. If names look wrong, set encoding."
            report(Note(Kind.ASSUMED, guess))
        return _tidied(text)
    wanted = encoding or "a known encoding"
    raise InputError(f"{source}: this is not text in {wanted}. Save it as UTF-8, or set encoding.")


def _tidied(text: str) -> str:
    text = re.sub("\r\r?\n?", "\n", text)  # a file that passed through Windows twice has two returns
    text = unicodedata.normalize("NFC", text)
    return text.lstrip(_BYTE_ORDER_MARK).rstrip(_DOS_END_MARK)
