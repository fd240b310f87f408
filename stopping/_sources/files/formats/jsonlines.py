"""JSON Lines, with an object for each row; and one JSON document of records or columns."""

from __future__ import annotations

import io
import json
import re
import reprlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ....protocol import Array
from ..tables.chunk import Chunk
from ..tables.dialect import COMMENTS, MARKS
from ..tables.memory import TypedTable, by_name, table_of
from ..tables.pieces import Text, decode
from ..tables.reading import room_for
from ..tables.table import SAMPLE, Table

PARSED = 16
"""About the most bytes of Python objects that one byte of JSON becomes."""


def read(text: Text) -> Table | None:
    """A line that is an object, below whatever title, shows JSON Lines; unless it has columns."""
    head = text.head.strip()
    numbered = re.match(r'\{\s*"[^"\n]*"\s*:\s*\{\s*"\d+"\s*:.*\Z', head)
    if numbered or re.match(r'\[\s*[-{\d]|\{\s*\n|\{\s*"[^"\n]*"\s*:\s*\[.*\Z', head):
        return _document(text)
    return JsonLines(text) if re.match(r'(.*\n){0,9}?\s*\{\s*"[^"\n]*"\s*:', head) else None


class JsonLines(TypedTable):
    def __init__(self, text: Text) -> None:
        self._text, self.reading = text, text.reading
        self.rereadable, self.room = text.rereadable, room_for(text.path)
        records = _records(text.head, 0, [])[0]
        self.names = list(dict.fromkeys(name for record in records for name in record))
        self._first = records[:SAMPLE]

    def first(self, name: str) -> Array:
        return by_name(self._first, [name])[name]

    def batches(self, names: Sequence[str]) -> Iterator[Chunk]:
        start = 0
        for piece in self._text.pieces():
            comments: list[int] = []
            records, lines = _records(decode(piece), start, comments)
            self.reading.count(COMMENTS, len(comments), f"line {min(comments, default=0)}")
            if records:
                yield Chunk(by_name(records, names), np.array(lines))
            start += piece.count(b"\n")

    def _texts(self, name: str) -> Iterator[str]:
        return self._text.more()


def _records(text: str, start: int, comments: list[int]) -> tuple[list[dict[str, Any]], list[int]]:
    records, lines = [], []
    for number, line in enumerate(io.StringIO(text), start + 1):
        if line.startswith(MARKS):
            comments.append(number)
            continue
        if line.isspace():
            continue
        try:
            record = json.loads(line)
            if not isinstance(record, dict):
                raise ValueError
            records.append(_flat(record) if line.count("{") > 1 else record)
        except (ValueError, RecursionError):
            shown = reprlib.repr(line.strip())
            raise ValueError(f"line {number} is not a whole JSON object: {shown}") from None
        lines.append(number)
    return records, lines


def _flat(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """The field b of an object a becomes the column a.b."""
    flat: dict[str, Any] = {}
    for name, value in record.items():
        inner = isinstance(value, dict)
        flat |= _flat(value, f"{prefix}{name}.") if inner else {prefix + name: value}
    return flat


def _document(text: Text) -> Table:
    pieces, size, room = [], 0, room_for(text.path) // PARSED
    for piece in text.pieces():
        if (size := size + len(piece)) > room:
            raise ValueError(
                f"{text.path!r} is one JSON document of more than {room / 2**20:,.0f} MiB, the "
                "limit; write it as JSON Lines, an object on each line"
            )
        pieces.append(piece)
    try:
        data = json.loads(decode(b"".join(pieces)))
        if isinstance(data, dict):
            data = _rows(data)
        if isinstance(data, list):
            data = [_flat(each) if isinstance(each, dict) else each for each in data]
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{text.path!r} is not whole JSON: {error}") from None
    return table_of(data, text.reading)


def _rows(document: dict[str, Any]) -> Any:
    """Columns may be objects by the row's number, as pandas writes them; and one row, bare."""
    parts = document.values()
    if all(isinstance(each, dict) and all(map(str.isdecimal, each)) for each in parts):
        rows = dict.fromkeys(row for each in parts for row in each)
        return [{name: each.get(row) for name, each in document.items()} for row in rows]
    return document if any(isinstance(each, list) for each in parts) else [document]
