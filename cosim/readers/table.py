"""A delimited text file as a table of strings that remembers its line numbers."""

import csv
import io
import json
import re
import unicodedata
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

import numpy as np
import pandas as pd

from cosim.errors import InputError, Report, blame, some

_MISSING = ("", "-", "–", "--", "na", "n/a", "#n/a", "n/e", "nan", "null", "none")
_NUMBER = {
    mark: rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    for mark, group in (".,", ",.")
}


@dataclass(frozen=True)
class Table:
    path: Path
    cells: pd.DataFrame  # strings, indexed by line number
    separator: str

    def fail(self, cause: str, row: object = None) -> NoReturn:
        raise InputError(f"{self.path}{'' if row is None else f', row {row}'}: {cause}")

    def refuse(self, faulty: pd.Series, column: str, cause: str) -> None:
        """Fail on the first faulty row, if there is one, and list the others."""
        rows = faulty.index[faulty].tolist()
        if rows:
            others = f" The same goes for row {some(rows[1:])}." if rows[1:] else ""
            value = self.cells[column][rows[0]]
            self.fail(f"{column} {f'{value!r} {cause}' if value else 'is empty.'}{others}", rows[0])

    def find(self, name: str) -> str | None:
        """The column with this name, whatever its case, spaces and brackets."""
        found = [header for header in self.cells if plain(header) == name]
        if len(found) > 1:
            self.fail(f'it has {len(found)} columns named "{name}".')
        return found[0] if found else None

    def text(self, column: str) -> pd.Series:
        """A column, with NaN for the usual marks of a missing value."""
        return self.cells[column].mask(self.cells[column].str.lower().isin(_MISSING))

    def numbers(self, column: str, decimal: str | None) -> pd.Series:
        text = _ascii_marks(self.text(column).dropna())
        decimal = decimal or self._decimal_mark(column, text)
        self.refuse(~text.str.fullmatch(_NUMBER[decimal]), column, "is not a number.")
        digits = text.str.replace(r"[, ']" if decimal == "." else r"[. ']", "", regex=True).str.replace(",", ".")
        numbers = digits.astype(float)
        self.refuse(~np.isfinite(numbers), column, "is too large.")
        return numbers.reindex(self.cells.index)

    def _decimal_mark(self, column: str, text: pd.Series) -> str:
        marked = text[text.str.contains("[.,]")]
        if marked.empty:
            return "."
        mark = _evident_mark(marked) or _evident_mark(_ascii_marks(self.cells.head(2000).stack()))
        if mark or (self.separator == "," and not marked.str.contains(",").any()):
            return mark or "."
        self.fail(
            f'{column} {marked.iloc[0]!r} may hold a decimal mark or a thousands mark. Set decimal = "." or ",".',
            marked.index[0],
        )


def plain(header: str) -> str:
    """ "Energy (kWh)" becomes "energy_kwh"."""
    return re.sub(r"[\W_]+", "_", header.casefold()).strip("_")


def warn(note: str) -> None:
    warnings.warn(note, stacklevel=2)


def read_text(path: Path, encoding: str | None = None, report: Report = warn) -> str:
    """UTF-8, UTF-16 or UTF-32 where the bytes show it. Anything else is read as Windows-1252, and reported."""
    with blame(path, OSError):
        data = path.read_bytes()
    if data.startswith((b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(f"{path}: this is not a text file. Save it as CSV.")
    for candidate in [encoding] if encoding else [json.detect_encoding(data), "cp1252"]:  # by the mark or zero bytes
        try:
            text = data.decode(candidate)
        except UnicodeError:
            continue
        except LookupError:
            raise InputError(f'{path}: "{encoding}" is no encoding. Give a name such as "cp1250".') from None
        if "\0" not in text:
            if candidate == "cp1252" and not encoding:
                report(f"{path} is not UTF-8, and is read as Windows-1252. If names look wrong, set encoding.")
            return unicodedata.normalize("NFC", re.sub("\r\n?", "\n", text)).lstrip("\ufeff").rstrip("\x1a")
    raise InputError(
        f"{path}: this is not text in {encoding or 'a known encoding'}. Save it as UTF-8, or set encoding."
    )


def read_table(
    path: str | Path, is_header: Callable[[list[list[str]]], bool], expected: str, encoding: str | None, report: Report
) -> Table:
    """Find the separator and the header: `is_header` is shown the rows from each candidate on."""
    path = Path(path)
    text = read_text(path, encoding, report).replace("\xa0", " ").replace("\u202f", " ")
    with blame(path, csv.Error):
        for separator in ";\t,|":
            head = [row for _, row in _rows(text[:50_000], separator)][:40]
            top = next((top for top, row in enumerate(head) if len(row) > 1 and is_header(head[top:])), None)
            if top is not None:
                break
        else:
            first = text.strip().partition("\n")[0][:120]
            raise InputError(
                f"{path}: expected {expected}, but {f'it begins with {first!r}' if first else 'it is empty'}."
            )
        (_, header), *body = _rows(text, separator)[top:]
    for line, row in body:
        if len(row) > len(header):
            raise InputError(
                f"{path}, row {line}: it has {len(row)} cells, but the header has {len(header)}. "
                f"Put quotes around a value that holds {separator!r}."
            )
        row += [""] * (len(header) - len(row))
    header = [name or f"column {number + 1}" for number, name in enumerate(header)]
    for name in {name for name in header if header.count(name) > 1}:
        raise InputError(f'{path}: it has {header.count(name)} columns named "{name}".')
    cells = pd.DataFrame([row for _, row in body], [line for line, _ in body], header, dtype=object)
    return Table(path, cells, separator)


def _rows(text: str, separator: str) -> list[tuple[int, list[str]]]:
    """The rows that hold anything, trimmed, each with its line number."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows = []
    for row in reader:
        cells = [cell.strip() for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append((reader.line_num, cells))
    return rows


def _ascii_marks(text: pd.Series) -> pd.Series:
    return text.str.replace("−", "-").str.replace("’", "'")  # noqa: RUF001


def _evident_mark(text: pd.Series) -> str | None:
    """The decimal mark, if some values can be read only one way. Values that disagree are refused later."""
    point, comma = (text.str.fullmatch(_NUMBER[mark]) for mark in ".,")
    points, commas = (point & ~comma).sum(), (comma & ~point).sum()
    return None if points == commas == 0 else "." if points >= commas else ","
