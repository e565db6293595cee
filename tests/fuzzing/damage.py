"""Makes a case from a seed: changes its cells, writes it in some format, and changes the bytes."""

import gzip
import io
import json
import re
import zipfile
from dataclasses import dataclass
from datetime import datetime
from random import Random

import pyarrow as pa
import pyarrow.parquet as pq

from tests.fuzzing import seeds
from tests.support.table_files import as_csv, as_html, as_xls, as_xlsx, as_xml

READERS = sorted({seed.reader for seed in seeds.SEEDS})
_MARKS = [
    *(b'"', b",", b";", b"\n", b"\r", b"\0", b"\xff", b"\xff\xff\xff\x7f", b"[", b"]", b"{", b"}", b"\\", b"\\ud800"),
    *(b"null", b"-", b"99999999999", b"<", b">", b"&", b"<![", b"<!--", b"<table>", b"</table>", b"<tr>", b"<td>"),
    *(b" colspan=3", b" rowspan=3", b' ss:Index="7"', b' ss:MergeAcross="2"'),
]


@dataclass(frozen=True)
class Case:
    reader: str
    keys: dict
    data: bytes


def make_case(rng: Random) -> Case:
    seed = rng.choice(seeds.SEEDS)
    rows = seed.rows()
    for _ in range(rng.choice([0, 1, 1, 2, 3, 6])):
        _change_table(rng, rows)
    data = _written(rng, rows)
    is_only_opened = rng.random() < 0.6  # which tries the formats in a tenth of the time that a reader takes
    if is_only_opened or rng.random() < 0.2:
        data = _changed_file(rng, data)
    if rng.random() < 0.05:
        data = rng.choice([bytes, lambda packed: _changed_bytes(rng, packed)])(gzip.compress(data, mtime=0))
    if is_only_opened:
        return Case("cells", {}, data)
    reader = seed.reader if rng.random() < 0.9 else rng.choice(READERS)
    return Case(reader, {**seed.keys, **_some_keys(rng, reader, rows[0])}, data)


def _some_keys(rng: Random, reader: str, header: list) -> dict:
    choices = seeds.KEYS | (seeds.SERIES_KEYS if reader in ("prices", "series") else {})
    chance = {"max_unusable": 0.6, "timezone": 0.4}  # these lead further into the readers, and the others seldom do
    keys = {key: rng.choice(values) for key, values in choices.items() if rng.random() < chance.get(key, 0.03)}
    if rng.random() < 0.08:
        keys["columns"] = {rng.choice(seeds.ROLES): [str(name) for name in rng.choices(header, k=rng.choice([1, 2]))]}
    return keys


# ---- Cells ----


def _change_table(rng: Random, rows: list[list]) -> None:
    """One change, in place. No row is left empty."""
    row = rng.choice(rows)
    column = rng.randrange(len(row))
    long_rows = [other for other in rows if len(other) > column]
    match rng.randrange(12):
        case 0 | 1 | 2:
            row[column] = _odd_value(rng)
        case 3:
            value = _odd_value(rng)
            for other in long_rows[1:]:
                other[column] = value
        case 4:
            long_rows[0][column] = rng.choice(seeds.ODD_HEADERS)
        case 5:
            row[column] = re.sub(r"\d+", lambda digits: _other_digits(rng, digits[0]), str(row[column]))
        case 6:
            for other in long_rows:
                other.append(other[column])
            long_rows[0][-1] = rng.choice(seeds.ODD_HEADERS)
        case 7:
            for other in long_rows:
                if len(other) > 1:
                    del other[column]
        case 8:
            rows.insert(rng.randrange(len(rows) + 1), list(row))
        case 9 if len(rows) > 1:
            rows.remove(row)
        case 10:
            row[column] = rng.choice(rng.choice(rng.choice(seeds.SEEDS).rows()))
        case 11:
            rows[1:] = rng.sample(rows[1:], len(rows) - 1)


def _odd_value(rng: Random) -> object:
    return rng.choice(seeds.ODD_TEXTS if rng.random() < 0.8 else seeds.ODD_VALUES)


def _other_digits(rng: Random, digits: str) -> str:
    return digits if rng.random() < 0.6 else "".join(rng.choices("0011223456789", k=len(digits)))


# ---- Formats ----


def _written(rng: Random, rows: list[list]) -> bytes:
    if rng.random() < 0.5:
        text = as_csv(rows, delimiter=rng.choice(",;\t|"))
        return text.encode(rng.choice(["utf-8", "utf-8", "utf-16", "cp1252"]), errors="replace")
    typed = [list(map(_typed, row)) for row in rows]
    write = rng.choice([as_xlsx, as_xls, as_xml, as_html, _as_parquet, _as_json, _as_json])
    try:
        content = write(typed, rng) if write is _as_json else write(typed)
    except Exception:  # the format cannot hold one of the values
        content = as_csv(rows)
    return content.encode() if isinstance(content, str) else content


def _typed(value: object) -> object:
    if isinstance(value, str) and re.fullmatch(r"-?\d{1,15}(\.\d+)?", value):
        return float(value)
    if isinstance(value, str) and re.fullmatch(r"20\d\d-0[1-9]-[12]\d [01]\d:[0-5]\d", value):
        return datetime.fromisoformat(value)
    return value


def _columns(rows: list[list]) -> dict[str, list]:
    return {str(name): [row[at] if at < len(row) else None for row in rows[1:]] for at, name in enumerate(rows[0])}


def _as_parquet(rows: list[list]) -> bytes:
    columns = {}
    for name, values in _columns(rows).items():
        is_of_one_type = len({type(value) for value in values if value is not None}) == 1
        columns[name] = values if is_of_one_type else list(map(str, values))
    file = io.BytesIO()
    pq.write_table(pa.table(columns), file, compression="none")
    return file.getvalue()


def _as_json(rows: list[list], rng: Random) -> str:
    records = [dict(zip(map(str, rows[0]), row, strict=False)) for row in rows[1:]]
    shapes = [
        records,
        rows,
        {"_meta": {"site": None}, "_items": records},
        {"data": {**records[0], "total_energy": 11, "charging_periods": records}},
        {"columns": rows[0], "index": _odd_value(rng), "data": rows[1:]},
        _columns(rows),
        {name: dict(enumerate(values)) for name, values in _columns(rows).items()},
    ]
    documents = rng.choice([records, *([shape] for shape in shapes)])
    return "\n".join(json.dumps(document, default=str) for document in documents)


# ---- Bytes ----


def _changed_file(rng: Random, data: bytes) -> bytes:
    """In an xlsx workbook the change is mostly within a part, since its checksums would give any other away."""
    if not data.startswith(b"PK") or rng.random() < 0.2:
        return _changed_bytes(rng, data)
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(changed, "w") as target:
        chosen = rng.choice([rng.choice(source.namelist()), "xl/worksheets/sheet1.xml"])
        for name in source.namelist():
            target.writestr(name, _changed_bytes(rng, source.read(name)) if name == chosen else source.read(name))
    return changed.getvalue()


def _changed_bytes(rng: Random, data: bytes) -> bytes:
    changed = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 5])):
        start = rng.randrange(len(changed) + 1)
        end = start + rng.randrange(1, 20)
        mark = rng.choice(_MARKS)
        match rng.randrange(8):
            case 0 | 1:
                changed[start : start + 1] = rng.randbytes(1)
            case 2 | 3:
                changed[start : start + len(mark)] = mark
            case 4:
                changed[start:start] = mark
            case 5:
                del changed[start:end]
            case 6:
                changed[start:end] *= rng.choice([2, 3, 2000])
            case 7:
                del changed[start:]
    return bytes(changed)
