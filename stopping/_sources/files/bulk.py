"""Parsing large pieces of text with pandas, and declining any that it might misread."""

from __future__ import annotations

import io
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from attrs import define

from ...protocol import Array
from . import cells
from .dialect import Dialect


@define
class Bulk:
    """Several threads may share one, since pandas parses without the GIL."""

    dialect: Dialect
    decimal: str
    numbers: Sequence[str]
    labels: Sequence[str]
    tidy: bool = True
    """No empty cell or blank line has been met. Looking for them is slow, so we wait for one."""

    def parse(self, piece: bytes) -> tuple[dict[str, Array], int] | None:
        """The columns, and the number of lines that they came from."""
        names, delimiter, tidy = self.dialect.names, self.dialect.delimiter, self.tidy
        try:
            frame = self._frame(piece, tidy)
        except (ValueError, TypeError):
            self.tidy = False
            return self.parse(piece) if tidy else None
        if list(frame.columns) != self._places:  # The first row has another length.
            return None
        if any(frame[names.index(name)].hasnans for name in self.labels):
            return None
        columns = {k: frame[names.index(k)].to_numpy() for k in [*self.labels, *self.numbers]}
        columns |= {name: cells.labels(columns[name]) for name in self.labels}
        finite = all(np.isfinite(columns[name]).all() for name in self.numbers)
        if not finite:
            blank = b"\n" + delimiter.encode() * (len(names) - 1) + b"\n" in b"\n" + piece
            if blank or any(np.isinf(columns[name]).any() for name in self.numbers):
                return None
        marks = () if tidy and names[0] in self.numbers else (b"#", b"%", b"/")  # Of comments.
        if any(mark in piece and b"\n" + mark in b"\n" + piece for mark in marks):
            return None
        full = (finite and names[-1] in self.numbers) or _filled(frame[len(names) - 1].to_numpy())
        # Asked for every column, pandas itself refuses a row that is longer than the first.
        every = len(frame.columns) == len(names)
        if not (every and full) and not _is_rectangle(
            piece, delimiter, len(frame), len(names), full
        ):
            return None
        return columns, len(frame) if tidy and b'"' not in piece else count(piece, "\n")

    @property
    def _places(self) -> list[int]:
        names = self.dialect.names
        return sorted({names.index(name) for name in [*self.labels, *self.numbers, names[-1]]})

    def _frame(self, piece: bytes, tidy: bool) -> Any:
        import pandas

        names, delimiter = self.dialect.names, self.dialect.delimiter
        # One byte of the last column is enough to show that no row is short.
        types = {} if names[-1] in self.labels else {len(names) - 1: np.dtype("S1")}
        return pandas.read_csv(
            io.BytesIO(piece),
            sep=r"\s+" if delimiter == " " else delimiter,
            decimal=self.decimal,
            header=None,
            usecols=self._places if len(self._places) < len(names) else None,
            dtype=types | {names.index(name): np.dtype(float) for name in self.numbers},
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
