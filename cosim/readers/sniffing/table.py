"""The table in a file: its header, its cells as text, and an account of every row that is not used."""

import re
from collections.abc import Iterable
from itertools import islice
from typing import NoReturn

import numpy as np
import pandas as pd

from cosim.config.schema import FileKeys
from cosim.errors import InputError
from cosim.notes import Kind, Note, Report
from cosim.phrases import count, some, suggest
from cosim.rawfiles import Source
from cosim.readers.sniffing import vocabulary
from cosim.readers.sniffing.formats import Sheet, open_sheets
from cosim.readers.sniffing.stamps import parse_stamp

_MISSING = {
    "",
    "-",
    "–",
    "—",
    "--",
    "---",
    ".",
    "?",
    "\\n",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "#na",
    "#nv",
    "n/e",
    "nan",
    "nat",
}
_MISSING |= {
    "<na>",
    "null",
    "(null)",
    "none",
    "nil",
    "missing",
    "unknown",
    "k.a.",
    "n.v.",
    "n/d",
    "nd",
    "#value!",
    "#wert!",
}
_NUMBER = {
    mark: rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    for mark, group in (".,", ",.")
}
_UNIT = r"^([€£$])\s*|\s*((?:[^\W\d_]|[€£$%/])+)$"
_ROLES = [
    (vocabulary.TIME, vocabulary.ARRIVE, *vocabulary.BEGIN),
    (vocabulary.DEPART, *vocabulary.END),
    (vocabulary.ENERGY, vocabulary.PRICE, vocabulary.DISTANCE, vocabulary.RATING),
    vocabulary.VEHICLE,
    (*vocabulary.CHARGER, r"\bbus\b"),
]
_HEAD_ROWS = 100


class Table:
    """`cells` is indexed by line number. `section` is where the file's keys stand, such as "prices."."""

    def __init__(self, path: Source, keys: FileKeys, section: str, expected: str, report: Report) -> None:
        self.path, self.keys, self.section, self.report = path, keys, section and f"{section}.", report
        self._faults: dict[str, list[int]] = {}
        self.first_fault: tuple[int, str] | None = None
        self.cells: pd.DataFrame
        self._unusable: set[int] = set()
        sheet, top = self._find_header(open_sheets(path, keys.encoding, report), expected)
        self._separator, rows = sheet.separator, list(sheet.rows())
        self.title = " ".join(cell for _, row in rows[: max(top, 0)] for cell in row)
        self._lay_out(rows[top][1] if top >= 0 else [], rows[top + 1 :])
        for name, wanted in keys.where.items():
            self.keep(self.column(name, "where"), wanted if isinstance(wanted, list) else [wanted])

    def fail(self, cause: str, row: object = None) -> NoReturn:
        raise InputError(f"{self.path}{'' if row is None else f', row {row}'}: {cause}")

    def column(self, name: str, key: str) -> str:
        """The header that a key names, whole or by a unique part."""
        found = self.matching(name, self.cells)
        if len(found) != 1:
            cause = f'{len(found)} columns match "{name}"' if found else f'no column matches "{name}"'
            self.choose(cause, key, found or self.cells)
        return found[0]

    def choose(self, cause: str, key: str, headers: Iterable[str]) -> NoReturn:
        choices = "".join(f"\n  {header}" for header in islice(headers, 40))
        self.fail(f"{cause}. Set {self.section}{key} to a unique part of one of these:{choices}")

    @staticmethod
    def matching(name: str, headers: Iterable[str]) -> list[str]:
        folded, part = (
            {header: " ".join(header.casefold().split()) for header in headers},
            " ".join(name.casefold().split()),
        )
        found = [header for header in folded if folded[header] == part] or [
            header for header in folded if part in folded[header]
        ]
        return found or [
            header
            for header in folded
            if vocabulary.spaced(name) and vocabulary.spaced(name) in vocabulary.spaced(header)
        ]

    def named(self, roles: Iterable[str]) -> dict[str, list[str]]:
        """The columns that the `columns` key gives to each role. An empty name turns a role off."""
        roles, named = list(roles), {}
        for role, names in self.keys.columns.items():
            if role not in roles:
                raise InputError(f'{self.section}columns: there is no role "{role}". {suggest(role, roles)}')
            named[role] = [
                self.column(name, f"columns.{role}") for name in (names if isinstance(names, list) else [names]) if name
            ]
            if len(named[role]) > 1 + (role in ("time", "arrive", "depart", "declared_depart", "energy_kwh")):
                raise InputError(f"{self.section}columns.{role} names too many columns.")
        return named

    def keep(self, column: str, wanted: list[str]) -> None:
        kept = self.cells[column].str.casefold().isin([value.casefold() for value in wanted])
        if not kept.any():
            self.fail(f"no row has {column} = {' or '.join(wanted)}. It holds {some(self.cells[column].unique(), 10)}.")
        self.report(
            Note(
                Kind.READING,
                f"{self.path}: kept the {kept.sum():,} of {count(len(kept), 'row')} where {column} is "
                f"{' or '.join(wanted)}.",
            )
        )
        self.cells = self.cells[kept]

    def text(self, column: str) -> pd.Series:
        """A column, with NaN for the usual marks of a missing value."""
        return self.cells[column].where(~self.cells[column].str.lower().isin(_MISSING))

    def sample(self, column: str) -> list[str]:
        return list(islice((cell for cell in self.cells[column] if cell.lower() not in _MISSING), 60))

    def is_numeric(self, column: str) -> bool:
        sample = self.sample(column)
        return 2 * sum(_is_number(cell) for cell in sample) >= len(sample) > 0

    def unit_text(self, column: str) -> str:
        """The header, and the unit that the cells repeat."""
        return f"{column} {self._cell_unit(column)}".strip()

    def numbers(self, column: str) -> pd.Series:
        text = _ascii_marks(self.text(column).dropna())
        if unit := self._cell_unit(column):
            text = text.str.replace(unit, "", regex=False).str.strip()
        decimal = self.keys.decimal or self._decimal_mark(column, text)
        readable = text.str.fullmatch(_NUMBER[decimal]).astype(bool)
        digits = (
            text[readable].str.replace(r"[, ']" if decimal == "." else r"[. ']", "", regex=True).str.replace(",", ".")
        )
        numbers = digits.astype(float).replace([np.inf, -np.inf], np.nan).reindex(text.index)
        self.set_aside(numbers.isna(), column, "is not a number")
        return numbers.reindex(self.cells.index)

    def set_aside(self, faulty: pd.Series, column: str, cause: str) -> None:
        """Mark rows as unusable. Each counts under its first fault."""
        rows = [
            row for row in faulty.index[faulty.to_numpy(bool, na_value=False)].tolist() if row not in self._unusable
        ]
        if rows:
            self._unusable.update(rows)
            self._faults.setdefault(f"{column} {cause}".strip(), []).extend(rows)
            value = self.cells[column][rows[0]] if column else ""
            first = rows[0], f"{column} {f'{value!r} ' if value else ''}{cause}".strip()
            self.first_fault = min(self.first_fault or first, first)

    def usable(self) -> pd.Series:
        return pd.Series(~self.cells.index.isin(self._unusable), self.cells.index)

    def settle(self) -> pd.Series:
        """Report the unusable rows, or fail if there are too many. Returns which rows are usable."""
        usable = self.usable()
        faults = {
            cause: kept
            for cause, rows in self._faults.items()
            if (kept := self.cells.index.intersection(rows).tolist())
        }
        share = 1 - usable.mean() if faults else 0
        if share > self.keys.max_unusable and self.first_fault:
            reasons = "".join(f"\n  {len(rows):,}: {cause} (row {some(rows)})" for cause, rows in faults.items())
            accepted = min(np.floor(100 * share + 1) / 100, 1)
            advice = f"Mend them, or accept leaving them out: {self.section}max_unusable = {accepted:g}"
            self.fail(
                f"{self.first_fault[1]}. In all, {(~usable).sum():,} of {count(len(usable), 'row')} cannot be "
                f"used:{reasons}\n" + (advice if share < 1 else ""),
                self.first_fault[0],
            )
        for cause, rows in faults.items():
            self.report(
                Note(
                    Kind.UNUSABLE_ROWS,
                    f"{self.path}: left out {len(rows):,} of {count(len(usable), 'row')}: {cause} "
                    f"(row {some(rows, 20)}).",
                    {"file": str(self.path), "cause": cause, "rows": rows},
                )
            )
        return usable

    def _find_header(self, sheets: list[Sheet], expected: str) -> tuple[Sheet, int]:
        """The sheet or separator, and the row, that look most like a header over data. Row -1 means none."""
        if self.keys.sheet is not None and any(sheet.name for sheet in sheets):
            names = [sheet.name for sheet in sheets]
            sheets = [sheet for sheet in sheets if sheet.name.casefold() == self.keys.sheet.casefold()]
            if not sheets:
                self.fail(f'it has no sheet "{self.keys.sheet}". {suggest(self.keys.sheet, names)}')
        heads = [[row for _, row in islice(sheet.rows(), _HEAD_ROWS)] for sheet in sheets]
        ranked = sorted(
            (
                (score, -number, -top)
                for number, head in enumerate(heads)
                for top in range(-1, len(head))
                if (score := _score(head, top))
            ),
            reverse=True,
        )
        if not ranked:
            first = next((" ".join(head[0])[:120] for head in heads if head), None)
            self.fail(f"expected {expected}, but {f'it begins with {first!r}' if first else 'it is empty'}.")
        best, number, top = ranked[0]
        if len(rivals := {sheets[-other].name: 0 for score, other, _ in ranked if score[:2] == best[:2]}) > 1:
            self.fail(f"it holds {len(rivals)} tables. Set {self.section}sheet to one of: {', '.join(rivals)}.")
        return sheets[-number], -top

    def _lay_out(self, header: list[str], body: list[tuple[int, list[str]]]) -> None:
        written = header
        while body and header and _is_units(body[0][1]):
            units, header = body.pop(0)[1], header.copy()
            header += [""] * (len(units) - len(header))
            header[: len(units)] = [
                f"{name} [{unit.strip('[]()')}]".strip() if unit else name
                for name, unit in zip(header, units, strict=False)
            ]
        dated = any(_has_date(row) for _, row in body[:5])  # in a list of names, only the last row can be a total
        asides = (
            line
            for line, row in body
            if row == written or ((dated or line == body[-1][0]) and not _has_date(row) and _is_aside(row))
        )
        if other := list(asides):
            self.report(
                Note(
                    Kind.READING,
                    f"{self.path}, row {some(other, 20)}: skipped as a total, a remark or a repeated header.",
                )
            )
            body = [
                entry
                for entry, skipped in zip(body, np.isin([line for line, _ in body], other), strict=True)
                if not skipped
            ]
        width = len(header) or max(len(row) for _, row in body)
        header = [name or f"column {number + 1}" for number, name in enumerate(header or [""] * width)]
        header = [f"{name} ({number + 1})" if header.count(name) > 1 else name for number, name in enumerate(header)]
        rows = [row if len(row) == width else (row + [""] * width)[:width] for _, row in body]
        self.cells = pd.DataFrame(rows, pd.Index([line for line, _ in body], dtype=int), header, dtype=object)
        too_long = pd.Series([len(row) > width for _, row in body], self.cells.index, bool)
        self.set_aside(
            too_long, "", f"it has more cells than the header; put quotes around a value that holds {self._separator!r}"
        )

    def _cell_unit(self, column: str) -> str:
        found = [re.search(_UNIT, cell.removeprefix("-")) for cell in self.sample(column) if _is_number(cell)]
        units = [unit[1] or unit[2] if unit else "" for unit in found]
        return max(dict.fromkeys(units), key=units.count) if units else ""

    def _decimal_mark(self, column: str, text: pd.Series) -> str:
        marked = text[text.str.contains("[.,]").astype(bool)]
        marked = marked[marked.str.fullmatch("|".join(_NUMBER.values())).astype(bool)]
        if marked.empty:
            return "."
        mark = _evident_mark(marked) or (self._separator and _evident_mark(_ascii_marks(self.cells.head(2000).stack())))
        if mark or (self._separator in (",", "") and not marked.str.contains(",").any()):
            return mark or "."
        if self._separator == ";" and not marked.str.contains(".", regex=False).any():  # the reason for semicolons
            self.report(
                Note(
                    Kind.READING,
                    f"{self.path}: the comma in {marked.iloc[0]} is read as a decimal mark. "
                    f'decimal = "." overrules that.',
                )
            )
            return ","
        self.fail(
            f'{column} {marked.iloc[0]!r} may hold a decimal mark or a thousands mark. Set decimal = "." or ",".',
            marked.index[0],
        )


def _is_number(cell: str) -> bool:
    cell = cell.replace("−", "-").replace("’", "'").removeprefix("-")  # noqa: RUF001
    unit = re.search(_UNIT, cell)
    if unit and not set(vocabulary.spaced(unit[0]).split() or [""]) <= vocabulary.UNITS:
        return False
    return any(re.fullmatch(pattern, re.sub(_UNIT, "", cell)) for pattern in _NUMBER.values())


def _has_date(row: list[str]) -> bool:
    return any((stamp := parse_stamp(cell, interval=True)) and stamp.year > 0 for cell in row if len(cell) > 5)


def _is_data(row: list[str]) -> bool:
    return sum(map(bool, row)) > 1 and (_has_date(row) or any(map(_is_number, row)))


def _is_units(row: list[str]) -> bool:
    known = vocabulary.UNITS - vocabulary.CENTS | {"utc", "cet", "yyyy", "hh", "mm"}
    return not (_has_date(row) or any(map(_is_number, row))) and any(
        known.intersection(vocabulary.spaced(cell).split()) for cell in row
    )


def _is_aside(row: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    total = any(re.fullmatch(rf"({vocabulary.TOTAL})( [a-z ]*)?", vocabulary.spaced(cell)) for cell in filled[:2])
    return total or filled[0].startswith("#") or (len(filled) == 1 and not re.fullmatch(r"[\w-]*\d[\w-]*", filled[0]))


def _score(head: list[list[str]], top: int) -> tuple[int, ...] | None:
    """Whether data follows; how many kinds of column the row names; and how well the rows below fit it."""
    below = head[top + 1 :]
    if top < 0:
        return (1, 0, 0, 0) if below and _has_date(below[0]) and _is_data(below[0]) else None
    row = head[top]
    filled = [cell for cell in row if cell]
    if len(row) < 2 or 2 * sum(map(_is_number, filled)) > len(filled) or _has_date(row):
        return None
    while below and _is_units(below[0]):
        below = below[1:]
    roles = sum(any(vocabulary.says(cell, *patterns) for cell in filled) for patterns in _ROLES)
    fitting = sum(_is_data(other) and len(other) <= len(row) + 1 for other in below[:5])
    return (int(fitting > 0), min(roles, len(filled)), fitting, len(filled)) if fitting or roles > 1 else None


def _ascii_marks(text: pd.Series) -> pd.Series:
    return text.astype(object).str.replace("−", "-").str.replace("’", "'")  # noqa: RUF001


def _evident_mark(text: pd.Series) -> str | None:
    """The decimal mark, if some values can be read only one way. Values that disagree are set aside later."""
    point, comma = (text.str.fullmatch(_NUMBER[mark]).astype(bool) for mark in ".,")
    points, commas = (point & ~comma).sum(), (comma & ~point).sum()
    return None if points == commas == 0 else "." if points >= commas else ","
