"""Delimited text, read a piece at a time."""

from __future__ import annotations

import functools
import itertools
import math
import os
import re
import reprlib
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import numpy as np
from attrs import frozen

from ....protocol import Array
from . import cells, spellings, summaries
from .bulk import Bulk, count
from .chunk import Chunk
from .dialect import COMMENTS, MARKS, Dialect, Row, headed, rows, sniff
from .pieces import PIECE, Text, decode, last_break
from .reading import room_for
from .table import Table

T = TypeVar("T")
THREADS = min((os.cpu_count() or 1) + 1, 6)
SMALL = 2**19
"""Loading pandas takes longer than reading this many bytes does."""
_MARKED = "Counted as data, though it starts like a comment: {rows}, from {first}."
_ABOVE = "Left out for standing above the table: {rows} of numbers, from {first}."
_SWALLOWED = "A quoted cell runs over lines that look like data in {rows}, from {first}."


@frozen
class _Piece:
    data: bytes
    start: int
    """The bytes of data before it."""
    closing: bool
    """It is the last, or on a pipe may be."""

    def parts(self) -> Iterator[_Piece]:
        data, at = self.data, 0
        while len(data) - at > 2 * SMALL and (size := last_break(data[at : at + SMALL])):
            yield _Piece(data[at : at + size], self.start + at, closing=False)
            at += size
        yield _Piece(data[at:], self.start + at, self.closing)


@frozen
class _Wanted:
    numbers: Mapping[str, Callable[[str], float]]
    labels: Sequence[str]
    decimal: str
    strict: bool


class TextTable(Table):
    """pandas parses the bulk. Whatever it might misread, or cannot read, is parsed cell by cell."""

    quick = True
    """Whether a piece in which pandas finds nothing odd can be trusted to hold only data."""

    def __init__(self, text: Text, header: re.Match[str] | None = None) -> None:
        self._text, self.reading = text, text.reading
        self.rereadable, self.room = text.rereadable, room_for(text.path)
        delimiter = self.reading.delimiter
        self.dialect: Dialect = (
            headed(text.head, header, delimiter)
            if header
            else sniff(text.head, delimiter, self.reading.decimal)
        )
        self.names, self._titled = self.dialect.names, header is None
        self._places = {name: place for place, name in reversed(list(enumerate(self.names)))}
        if not self.dialect.sample:
            raise ValueError(f"there is no data below line {self.dialect.skip}")

    def sample(self, name: str) -> list[str]:
        return _column(self.dialect.sample, self._places[name])

    def chunks(
        self, numbers: Sequence[str], labels: Sequence[str] = (), *, strict: bool = True
    ) -> Iterator[Chunk]:
        labels = [name for name in labels if name not in numbers]
        wanted, spelled = self._wanted(numbers, labels, strict)
        plain = {name: self._places[name] for name in numbers if name not in spelled}
        bulk = Bulk(self.dialect, wanted.decimal, plain, {k: self._places[k] for k in labels})
        sample = list(enumerate(self.dialect.sample))
        summed = strict and self._summaries(sample, numbers, closing=False)[0]
        quick = self.quick and not (spelled or summed)
        self._note_titles()

        def attempt(piece: _Piece) -> tuple[_Piece, tuple[Chunk, int] | None]:
            if piece.data.isspace():
                return piece, (Chunk({}, range(0)), count(piece.data, "\n"))
            large = piece.start + len(piece.data) > SMALL and len(piece.data) > 2**13
            if not (quick and large) or (piece.closing and self._ends_in_summary(piece, numbers)):
                return piece, None
            return piece, bulk.parse(piece.data)

        # Reading ahead on a pipe would wait for lines that may never be needed.
        each, line = _ahead if self.rereadable else map, self.dialect.skip
        for piece, found in each(attempt, self._body()):
            if found:
                chunk, lines = found
                yield from filter(len, [chunk.after(line)])
                line += lines
                continue
            # In parts, so that a budget is heard, and the rows as lists take little memory.
            for part in piece.parts():
                if part.start and self.reading.late():
                    return
                yield self._carefully(part, line, wanted)
                line += count(part.data, "\n")

    def _wanted(
        self, numbers: Sequence[str], labels: Sequence[str], strict: bool
    ) -> tuple[_Wanted, list[str]]:
        """How to read each column, and which are not plain numbers."""
        given = self.reading.decimal
        found = (
            given
            or cells.decimal_mark(cell for name in numbers for cell in self.sample(name))
            or cells.decimal_mark(itertools.chain.from_iterable(self.dialect.sample))
        )
        plain = functools.partial(cells.number, decimal=found or ".", sure=bool(given))
        readers, spelled = dict.fromkeys(numbers, plain), {}
        for name in numbers:
            if spelling := spellings.of_column(self, name, self._text.more()):
                spelled[name] = spelling.read
                self.reading.note(spelling.note(name))
        return _Wanted({**readers, **spelled}, labels, found or ".", strict), list(spelled)

    def _body(self) -> Iterator[_Piece]:
        """The pieces below the header. In a file, small ones are joined, and the last is known."""
        skip, start, held = self.dialect.skip, 0, b""
        for data in self._text.pieces():
            if skip:
                *lines, data = data.split(b"\n", skip)
                skip -= len(lines)
            if not self.rereadable:
                yield _Piece(data, start, closing=True)
                start += len(data)
            elif not held or ((len(data) < 2**16 or data.isspace()) and len(held) < 2 * PIECE):
                held += data
            else:
                yield _Piece(held, start, closing=False)
                start, held = start + len(held), data
        if held:
            yield _Piece(held, start, closing=True)

    def _ends_in_summary(self, piece: _Piece, numbers: Collection[str]) -> bool:
        tail = decode(piece.data.rstrip()[-(2**12) :].partition(b"\n")[2])
        try:
            return any(self._summaries(list(self.dialect.rows(tail, 0)), numbers, closing=True))
        except ValueError:
            return True

    def _note_titles(self) -> None:
        above = "\n".join(self._text.head.split("\n", self.dialect.skip)[: self.dialect.skip])
        found = rows(above, self.dialect.delimiter) if self._titled else ()
        numeric = [line for line, row in found if all(map(cells.is_number, filter(None, row)))]
        if self.names[:2] != ["", "0"]:
            self._count(_ABOVE, numeric)

    def _count(self, template: str, lines: Collection[int]) -> None:
        if lines:
            self.reading.count(template, len(lines), f"line {min(lines)}")

    def _summaries(
        self, found: list[Row], numbers: Collection[str], *, closing: bool
    ) -> tuple[set[int], set[int]]:
        """The indices of the rows that are summaries, and of those that may be."""
        sure, doubtful = set[int](), set[int]()
        for place, name in enumerate(self.names[: summaries.LEADING]):
            if name not in numbers and (self._numbered[place] or place == 0):
                column = [row[place].strip() if place < len(row) else "" for _, row in found]
                if self._numbered[place]:
                    numbering = closing and place == 0 and self._counts_rows
                    sure |= summaries.among_numbers(column, closing=numbering)
                else:
                    sure, doubtful = summaries.among_texts(column, closing=closing)
        return sure, doubtful - sure

    @functools.cached_property
    def _numbered(self) -> list[bool]:
        samples = (_column(self.dialect.sample, place) for place in range(summaries.LEADING))
        return list(map(summaries.is_numbered, samples))

    @functools.cached_property
    def _counts_rows(self) -> bool:
        """Whether the first column has no fractions, which would make it a measurement."""
        return not any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", c) for c in self.sample(self.names[0]))

    def _carefully(self, piece: _Piece, start: int, wanted: _Wanted) -> Chunk:
        comments: list[int] = []
        found = list(self.dialect.rows(decode(piece.data), start, comments))
        self._count(COMMENTS, comments)
        chunk = self._converted(self._data(found, wanted, piece.closing), wanted)
        whole = piece.closing and not piece.start and self.rereadable
        return self._without_total(chunk, wanted) if whole else chunk

    def _data(self, found: list[Row], wanted: _Wanted, closing: bool) -> list[Row]:
        """Leave out the summaries, and see that the other rows are whole."""
        delimiter, width = self.dialect.delimiter, len(self.names)
        if wanted.strict:
            sure, doubtful = self._summaries(found, wanted.numbers, closing=closing)
            self._count(summaries.LEFT_OUT, [found[index][0] for index in sure])
            self._count(summaries.COUNTED, [found[index][0] for index in doubtful])
            found = [row for index, row in enumerate(found) if index not in sure]
            if self.dialect.named_rows:
                self._count(_MARKED, [line for line, row in found if row[0].startswith(MARKS)])
        swallowed, before = [], 0
        for line, row in found:
            if line > before + 1 and any(_holds_rows(cell, delimiter, width) for cell in row):
                swallowed.append(line)
            before = line
            if len(row) < width and not wanted.strict:
                row.extend([""] * (width - len(row)))
            if len(row) != width and (len(row) < width or any(map(str.strip, row[width:]))):
                raise ValueError(
                    f"line {line} has {len(row)} cells where {width} are expected: "
                    f"{reprlib.repr(delimiter.join(row))}"
                )
        self._count(_SWALLOWED, swallowed)
        return found

    def _converted(self, found: list[Row], wanted: _Wanted) -> Chunk:
        columns: dict[str, Array] = {}
        for name in wanted.labels:
            place = self._places[name]
            column = np.array([row[place] for _, row in found], dtype=object)
            columns[name] = cells.labels(column, wanted.decimal)
        for name, read in wanted.numbers.items():
            place, values = self._places[name], []
            for line, row in found:
                try:
                    values.append(read(row[place]))
                    if wanted.strict and math.isinf(values[-1]):
                        raise ValueError("which is not finite")
                except ValueError as error:
                    cell = reprlib.repr(row[place].strip())
                    raise ValueError(f"line {line}, column {name!r} has {cell}, {error}") from None
            columns[name] = np.array(values, dtype=float)
        return Chunk(columns, np.array([line for line, _ in found], dtype=int))

    def _without_total(self, chunk: Chunk, wanted: _Wanted) -> Chunk:
        """A sum or an average with no label can be told only by its value."""
        columns = [chunk.columns[name] for name in wanted.numbers]
        if self.reading.keep_total or not (wanted.strict and columns):
            return chunk
        closing, sure = summaries.unlabelled(columns, np.asarray(chunk.lines))
        self._count(
            summaries.LEFT_OUT if sure else summaries.APART, [chunk.lines[row] for row in closing]
        )
        return chunk.take(np.arange(closing.start)) if sure else chunk


def _column(found: list[list[str]], place: int) -> list[str]:
    return [row[place].strip() for row in found if place < len(row)]


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    """A quote that is never closed takes the following rows into its cell."""
    return "\n" in cell and cell.partition("\n")[2].count(delimiter) >= width - 1


def _ahead(function: Callable[[_Piece], T], pieces: Iterable[_Piece]) -> Iterator[T]:
    """`map` on threads, with only a few results in hand at a time."""
    with ThreadPoolExecutor(THREADS) as pool:
        pending: deque[Future[T]] = deque()
        for piece in pieces:
            if (
                piece.closing and not pending
            ):  # A thread would cost a small file more than it saves.
                yield function(piece)
                return
            pending.append(pool.submit(function, piece))
            if len(pending) > THREADS:
                yield pending.popleft().result()
        yield from (each.result() for each in pending)
