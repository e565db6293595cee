"""JSON text as Python's lists and dicts: one document or one on each line, within the limits, whole or cut short."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from cosim.errors import blame
from cosim.notes import Kind
from cosim.phrases import count
from cosim.rawfiles import Source, composed
from cosim.readers.sniffing import limits
from cosim.readers.sniffing.sheet import with_plain_spaces
from cosim.readers.sniffing.table import Reading

_BLOCK_CHARACTERS = 4_000_000
_NO_MARKS = bytes(set(range(256)) - set(b'"[]{},'))
_SPACE = re.compile(r"\s*")
_JOINT = re.compile(r"\s*[,:]?\s*")
_PART_OF_A_VALUE = re.compile(r"[\w.+\\-]{0,20}")  # such as "tru", or the point of "1."
_DECODER = json.JSONDecoder()


def parse_json(reading: Reading, text: str) -> object:
    """The document, or a list of them if there are several. Of a download that was cut, the whole records."""
    _check_size(reading.source, text)
    text = with_plain_spaces(composed(text)).strip()
    documents: list[object] = []
    with blame(f"{reading.source}: this is not valid JSON", ValueError):
        position = 0
        while position < len(text) or not documents:
            try:
                document, position = _DECODER.raw_decode(text, position)
            except json.JSONDecodeError as error:
                if not text or not _is_cut(error):
                    raise
                return _before_the_cut(reading, text, documents)
            documents.append(document)
            position = _after(_SPACE, text, position)
    return documents[0] if len(documents) == 1 else documents


def _after(pattern: re.Pattern[str], text: str, position: int) -> int:
    match = pattern.match(text, position)
    return match.end() if match else position


# ---- A download that was cut ----


def _is_cut(error: json.JSONDecodeError) -> bool:
    """Whether all is well until the text ends."""
    return error.msg.startswith("Unterminated string") or bool(_PART_OF_A_VALUE.fullmatch(error.doc, error.pos))


def _before_the_cut(reading: Reading, text: str, documents: list[object]) -> object:
    """`documents` are the whole lines, if there is one on each. Else it is the one document that is cut."""
    name, records = ("", documents) if documents else _cut_list(text, 0, name="")
    if not records:
        reading.fail("this JSON is cut short before its first whole record. Download it again.")
    whole = count(len(records), "whole record")
    reading.note(Kind.LEFT_OUT, f"the file is cut short, so records may be missing. It is read up to there: {whole}.")
    return {name: records}


def _cut_list(text: str, position: int, name: str) -> tuple[str, list[object]]:
    """The key and the whole records of the outermost list that has any, within the cut value at `position`."""
    opener = text[position : position + 1]
    if opener not in ("[", "{"):
        return name, []
    items = []
    position = _after(_SPACE, text, position + 1)
    while True:
        try:
            item, end = _DECODER.raw_decode(text, position)
        except json.JSONDecodeError:
            break
        items.append(item)
        position = _after(_JOINT, text, end)
    if opener == "{":  # its items are keys and values in turn
        return _cut_list(text, position, str(items[-1])) if len(items) % 2 else (name, [])
    if items and all(isinstance(item, dict | list) for item in items):
        return name, items
    return _cut_list(text, position, name)


# ---- Size ----


def _check_size(source: Source, text: str) -> None:
    """By the brackets and commas alone, since parsing can take thirty times the memory of the text."""
    by_depth: dict[int, bytearray] = defaultdict(bytearray)
    depth = 0
    values = 0
    for marks in _marks(text):
        opens = (marks == ord("[")) | (marks == ord("{"))
        closes = (marks == ord("]")) | (marks == ord("}"))
        depths = depth + np.cumsum(opens.astype(np.int8) - closes, dtype=np.int32)
        if depths.min() < 0:  # not valid, as parsing will say
            break
        limits.check_depth(source, depths.max())
        values += int(np.count_nonzero(~closes))
        limits.check_cells(source, values)
        for level in range(depths.min(), depths.max() + 1):
            by_depth[level] += marks[depths == level].tobytes()
        depth = depths[-1]

    limits.check_rows(source, len(by_depth[0]))  # each document closes at depth 0
    most_items = limits.MAX_ROWS + limits.HEAD_ROWS
    for level_marks in by_depth.values():
        commas = level_marks.replace(b"]", b"").replace(b"}", b"")  # now only an opening bracket parts them
        if len(commas) > most_items and b"," * most_items in commas:
            limits.check_rows(source, most_items + 1)


def _marks(text: str) -> Iterator[np.ndarray]:
    """The brackets and commas that stand outside strings, as bytes, many at a time."""
    is_in_string = False
    pending = b""  # a backslash whose character is in the next block
    for start in range(0, len(text), _BLOCK_CHARACTERS):
        block = pending + text[start : start + _BLOCK_CHARACTERS].encode(errors="replace")
        block = block.replace(b"\\\\", b"").replace(b'\\"', b"")
        pending = b"\\" if block.endswith(b"\\") else b""
        marks = np.frombuffer(block.translate(None, _NO_MARKS), np.uint8)
        is_quote = marks == ord('"')
        in_string = np.logical_xor.accumulate(is_quote) ^ is_in_string
        is_in_string ^= bool(np.count_nonzero(is_quote) % 2)
        outside = marks[~in_string & ~is_quote]
        if outside.size:
            yield outside
