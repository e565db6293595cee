"""A user's file as bytes or as text, from disk or from memory, within the limit on size."""

import codecs
import gzip
import io
import json
import unicodedata
import zlib
from dataclasses import dataclass
from pathlib import Path

from cosim.errors import InputError, blame
from cosim.notes import Kind, Note, Report

MAX_FILE_BYTES = 500_000_000
_GZIP_MARK = b"\x1f\x8b"
_BLOCK_BYTES = 1_000_000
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


@dataclass(frozen=True)
class Content:
    """A file's bytes, unpacked if it is gzipped."""

    data: bytes
    is_cut: bool = False  # whether the gzip file ends too soon, so that this is only the beginning


def read_content(source: Source) -> Content:
    """As much as the file holds."""
    if isinstance(source, MemoryFile):
        check_bytes(source, len(source.data))
        return Content(source.data)
    check_file(source)
    with blame(source, OSError, zlib.error):
        data = source.read_bytes()
        check_bytes(source, len(data))
        return _unpacked(source, data) if data.startswith(_GZIP_MARK) else Content(data)


def read_bytes(source: Source) -> bytes:
    """The content of a file that is of no use unless it is whole."""
    content = read_content(source)
    if content.is_cut:
        raise InputError(f"{source}: the gzip file is cut short.")
    return content.data


def _unpacked(source: Source, packed: bytes) -> Content:
    file = gzip.GzipFile(fileobj=io.BytesIO(packed))
    data = io.BytesIO()
    try:
        while block := file.read1(_BLOCK_BYTES):
            data.write(block)
            check_bytes(source, data.tell())
    except EOFError:
        return Content(data.getvalue(), is_cut=True)
    return Content(data.getvalue())


def decode(source: Source, data: bytes, encoding: str | None, report: Report) -> str:
    """The `plain_text` of a whole file, `composed`."""
    return composed(plain_text(source, Content(data), encoding, report))


def composed(text: str) -> str:
    """Each accent as one character with its letter, so that names which look equal are."""
    return unicodedata.normalize("NFC", text)


def plain_text(source: Source, content: Content, encoding: str | None, report: Report) -> str:
    """Text with plain line ends: in `encoding`, or in the Unicode form that the bytes show, or else in Windows-1252."""
    unicode_form = json.detect_encoding(content.data)  # by the byte order mark, or by where the zero bytes stand
    candidates = [encoding] if encoding else [unicode_form, _WINDOWS_ENCODING]
    for candidate in candidates:
        try:
            text = _decoded(content, candidate)
        except UnicodeError:
            continue
        except (LookupError, ValueError):
            raise InputError(f'{source}: "{encoding}" is no encoding. Give a name such as "cp1250".') from None
        if "\0" in text:
            continue
        if candidate == _WINDOWS_ENCODING and not encoding:
            guess = f"{source} is not UTF-8, and is read as Windows-1252. If names look wrong, set encoding."
            report(Note(Kind.ASSUMED, guess))
        return _tidied(text)
    wanted = encoding or "a known encoding"
    raise InputError(f"{source}: this is not text in {wanted}. Save it as UTF-8, or set encoding.")


def _decoded(content: Content, encoding: str) -> str:
    """A download may be cut within a character, which is then left out."""
    try:
        return content.data.decode(encoding)
    except UnicodeDecodeError:
        text = codecs.getincrementaldecoder(encoding)().decode(content.data, final=False)
        may_be_another_encoding = encoding == "utf-8" and text.isascii()  # with one accent, at its very end
        if may_be_another_encoding and not content.is_cut:
            raise
        return text


def _tidied(text: str) -> str:
    if "\r" in text and "\n" in text:
        text = text.replace("\r\r\n", "\n")  # a file that passed through Windows twice has two returns
        text = text.replace("\r\n", "\n")
    text = text.replace("\r", "\n")
    return text.lstrip(_BYTE_ORDER_MARK).rstrip(_DOS_END_MARK)
