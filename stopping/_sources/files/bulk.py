"""Parsing large pieces of text with pandas, and declining any that it might misread."""

from __future__ import annotations

import io
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...protocol import Array
from . import cells
from .dialect import Dialect


class Bulk:
    """Several threads may share one, since pandas parses without the GIL."""

    def __init__(
        self, dialect: Dialect, decimal: str, numbers: Sequence[str], labels: Sequence[str]
    ) -> None:
        self._delimiter, self._decimal, self._width = dialect.delimiter, decimal, len(dialect.names)
        self._numbers = {name: dialect.names.index(name) for name in numbers}
        self._labels = {name: dialect.names.index(name) for name in labels}
        last = self._width - 1
        self._places = sorted({*self._numbers.values(), *self._labels.values(), last})
        self._every = len(self._places) == self._width
        # One byte of the last column is enough to show that no row is short.
        self._types = {} if last in self._labels.values() else {last: "S1"}
        self._types |= dict.fromkeys(self._numbers.values(), "float64")
        self._tidy = True  # Looking for empty cells and blank lines is slow, so wait for one.

    def parse(self, piece: bytes) -> tuple[dict[str, Array], int] | None:
        """The columns, and the number of lines that they came from."""
        tidy, last, numeric = self._tidy, self._width - 1, self._numbers.values()
        try:
            frame = self._frame(piece, tidy)
        except (ValueError, TypeError):
            self._tidy = False
            return self.parse(piece) if tidy else None
        if list(frame.columns) != self._places:  # The first row has another length.
            return None
        if any(frame[place].hasnans for place in self._labels.values()):
            return None
        columns = {name: frame[place].to_numpy() for name, place in self._numbers.items()}
        finite = all(np.isfinite(each).all() for each in columns.values())
        if not finite:
            blank = b"\n" + self._delimiter.encode() * last + b"\n" in b"\n" + piece
            if blank or any(np.isinf(each).any() for each in columns.values()):
                return None
        marks = () if tidy and 0 in numeric else (b"#", b"%", b"/")  # Of comments.
        if any(mark in piece and b"\n" + mark in b"\n" + piece for mark in marks):
            return None
        full = (finite and last in numeric) or _filled(frame[last].to_numpy())
        # Asked for every column, pandas itself refuses a row that is longer than the first.
        sure = self._every and full
        if not (sure or _is_rectangle(piece, self._delimiter, len(frame), self._width, full)):
            return None
        labels = {k: cells.labels(frame[place].to_numpy()) for k, place in self._labels.items()}
        return columns | labels, len(frame) if tidy and b'"' not in piece else count(piece, "\n")

    def _frame(self, piece: bytes, tidy: bool) -> Any:
        import pandas

        return pandas.read_csv(
            io.BytesIO(piece),
            sep=r"\s+" if self._delimiter == " " else self._delimiter,
            decimal=self._decimal,
            header=None,
            usecols=None if self._every else self._places,
            dtype=self._types,
            na_values=cells.MISSING,
            keep_default_na=False,
            na_filter=not tidy,
            skip_blank_lines=not tidy,
            skipinitialspace=b" " in piece,  # It costs a third more.
            low_memory=False,
        )


def _filled(column: Array) -> bool:
    if column.dtype.kind in "biuf":
        return not np.isnan(column).any()
    return bool(((column == column) & (column != b"") & (column != "")).all())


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
