"""Parsing large pieces of text with pandas, and declining any that it might misread."""

from __future__ import annotations

import io
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ....protocol import Array
from . import cells
from .chunk import Chunk
from .dialect import Dialect
from .summaries import LEADING, is_numbered, is_word


class Bulk:
    """Several threads may share one, since pandas parses without the GIL."""

    def __init__(
        self, dialect: Dialect, decimal: str, numbers: Mapping[str, int], labels: Mapping[str, int]
    ) -> None:
        """`numbers` and `labels` give the place of each column by its name."""
        self._delimiter, self._decimal, self._width = dialect.delimiter, decimal, len(dialect.names)
        self._numbers, self._labels = numbers, labels
        samples = {
            place: [row[place].strip() for row in dialect.sample if place < len(row)]
            for place in (0, *labels.values())
        }
        # A word in one of these may label a summary.
        self._numbered = [
            place
            for place, sample in samples.items()
            if place < LEADING and place not in numbers.values() and is_numbered(sample)
        ]
        last = self._width - 1
        # One byte is enough to show that no row is short, or has a word for its number.
        self._types: dict[int, str] = dict.fromkeys([*self._numbered, last], "S1")
        for place in labels.values():
            counter = all(map(str.isdecimal, samples[place])) and len(set(samples[place])) > 50
            self._types[place] = "int64" if counter else "category"
        self._types |= dict.fromkeys(numbers.values(), "float64")
        self._places = sorted(self._types)
        self._missing = {
            place: cells.NO_LABEL if kind == "category" else cells.MISSING
            for place, kind in self._types.items()
        }
        self._every = len(self._places) == self._width
        self._tidy = True  # Looking for empty cells and blank lines is slow, so wait for one.

    def parse(self, piece: bytes) -> tuple[Chunk, int] | None:
        """The rows, numbered from 1, and the number of lines that they came from."""
        tidy, last, numeric = self._tidy, self._width - 1, self._numbers.values()
        try:
            frame = self._frame(piece, tidy)
        except (ValueError, TypeError, OverflowError):
            self._tidy = False
            return self.parse(piece) if tidy else None
        if list(frame.columns) != self._places:  # The first row has another length.
            return None
        columns = {name: frame[place].to_numpy() for name, place in self._numbers.items()}
        finite = all(np.isfinite(each).all() for each in columns.values())
        if not (finite and columns):
            blank = b"\n" + self._delimiter.encode() * last + b"\n" in b"\n" + piece
            if blank or any(np.isinf(each).any() for each in columns.values()):
                return None
        marks = () if tidy and 0 in numeric else (b"#", b"%", b"/")  # Of comments.
        if any(mark in piece and b"\n" + mark in b"\n" + piece for mark in marks):
            return None
        full = (finite and last in numeric) or _filled(frame[last])
        # Asked for every column, pandas itself refuses a row that is longer than the first.
        sure = self._every and full
        if not (sure or _is_rectangle(piece, self._delimiter, len(frame), self._width, full)):
            return None
        if any(_has_words(frame[place]) for place in self._numbered):
            return None
        for name, place in self._labels.items():
            columns[name] = self._label(frame[place])
        total = len(frame) if tidy and numeric and b'"' not in piece else count(piece, "\n")
        lines = range(1, total + 1) if total == len(frame) else _filled_lines(piece)
        return (Chunk(columns, lines), total) if len(lines) == len(frame) else None

    def _label(self, column: Any) -> Array:
        if column.dtype != "category":
            return column.to_numpy()
        return cells.decoded(column.cat.codes.to_numpy(), column.cat.categories, self._decimal)

    def _frame(self, piece: bytes, tidy: bool) -> Any:
        import pandas

        return pandas.read_csv(
            io.BytesIO(piece),
            sep=r"\s+" if self._delimiter == " " else self._delimiter,
            decimal=self._decimal,
            header=None,
            usecols=None if self._every else self._places,
            dtype=self._types,
            na_values=self._missing,
            keep_default_na=False,
            na_filter=not tidy,
            skip_blank_lines=not tidy,
            skipinitialspace=b" " in piece,  # It costs a third more.
            low_memory=False,
        )


def _filled(column: Any) -> bool:
    if column.dtype == "category":
        return not column.hasnans and "" not in column.cat.categories
    values = column.to_numpy()
    if values.dtype.kind in "biuf":
        return not np.isnan(values).any()
    return bool(((values == values) & (values != b"") & (values != "")).all())


def _has_words(column: Any) -> bool:
    if column.dtype == "category":
        return any(map(is_word, column.cat.categories))
    if column.dtype.kind == "i":
        return False
    initials = column.to_numpy().astype("S1").view(np.uint8)
    return bool(((initials > ord("9")) & (initials != ord("N"))).any())  # N is for NA.


def _filled_lines(piece: bytes) -> Array:
    ends = np.flatnonzero(np.frombuffer(piece, np.uint8) == ord("\n"))
    return np.flatnonzero(np.diff(ends, prepend=-1) > 1) + 1


def _is_rectangle(piece: bytes, delimiter: str, height: int, width: int, full: bool) -> bool:
    """Asked for some columns only, pandas lets a row have any number of cells.

    If the last column is `full` no row is short, and a count shows that none is long.
    """
    if delimiter == " ":
        codes = np.frombuffer(b"\n" + piece, np.uint8)
        filled = codes > ord(" ")
        starts = np.flatnonzero(filled[1:] > filled[:-1])
        counts = np.diff(np.searchsorted(starts, np.flatnonzero(codes == ord("\n"))))
        return bool(((counts == width) | (counts == 0)).all())
    gap = delimiter.encode()
    if gap not in piece:
        return width == 1
    if full and count(piece, delimiter) == height * (width - 1):
        return True
    outline = piece.translate(None, bytes(set(range(256)) - set(gap + b'"\n')))
    if b'"' in outline:
        outline = b"".join(outline.replace(b'""', b"").split(b'"')[::2])
    row = gap * (width - 1) + b"\n"
    return outline == row * height or re.sub(rb"(?m)^\n", b"", outline) == row * height


def count(piece: bytes, character: str) -> int:
    """Several times faster than `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(piece, np.uint8) == ord(character)))
