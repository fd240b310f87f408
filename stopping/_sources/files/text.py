"""Delimited text, read a piece at a time."""

from __future__ import annotations

import functools
import itertools
import math
import os
import re
import reprlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

from ...protocol import Array
from . import cells
from .bulk import Bulk, count
from .chunk import Chunk
from .dialect import rows, sniff
from .pieces import decode, pieces

T = TypeVar("T")
THREADS = min((os.cpu_count() or 1) + 1, 6)
_TOTALS = re.compile(rb'(?im)^"?(grand total|totals?|sum|mean|average):?"? *[,;\t|]')


class TextTable:
    """pandas parses the bulk. Whatever it might misread, or cannot read, is parsed cell by cell."""

    independent = False

    def __init__(
        self, path: str, delimiter: str | None, decimal: str | None, deadline: float = math.inf
    ) -> None:
        if decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', not {decimal!r}")
        if delimiter is not None and len(delimiter := delimiter.replace(r"\t", "\t")) != 1:
            raise ValueError(f"delimiter must be one character, not {delimiter!r}")
        self._path, self._decimal = path, decimal
        self.rereadable = os.path.isfile(path) and path != "-"
        head, rest = b"", pieces(path, deadline)
        for piece in rest:
            head += piece
            if len(re.findall(rb"(?m)^[^#\n]*[0-9]", head[: 2**16])) >= 10 or len(head) > 2**16:
                break
        self._dialect = sniff(
            decode(head[: head.find(b"\n", 2**18) + 1 or None]), delimiter, decimal
        )
        self._pieces: Iterator[bytes] | None = itertools.chain([head], rest)
        self.names = self._dialect.names
        if not self._dialect.sample:
            raise ValueError(f"there is no data below line {self._dialect.skip}")

    def sample(self, name: str) -> list[str]:
        index = self.names.index(name)
        return [row[index].strip() for row in self._dialect.sample if index < len(row)]

    def chunks(
        self, numbers: Sequence[str], labels: Sequence[str] = (), *, finite: bool = True
    ) -> Iterator[Chunk]:
        decimal = (
            self._decimal
            or cells.decimal_mark(cell for name in numbers for cell in self.sample(name))
            or cells.decimal_mark(itertools.chain.from_iterable(self._dialect.sample))
            or "."
        )
        bulk, line = Bulk(self._dialect, decimal, numbers, labels), self._dialect.skip

        def attempt(piece: bytes, seen: int) -> tuple[bytes, tuple[dict[str, Array], int] | None]:
            # Loading pandas takes longer than reading a small file does.
            return piece, bulk.parse(piece) if seen > 2**19 and len(piece) > 2**13 else None

        # Reading ahead on a pipe would wait for lines that may never be needed.
        starmap = _ahead if self.rereadable else itertools.starmap
        for piece, found in starmap(attempt, self._body()):
            self._refuse_totals(piece, line, labels)
            columns, lines = found or (
                self._carefully(piece, line, numbers, labels, decimal, finite),
                count(piece, "\n"),
            )
            yield Chunk(columns, functools.partial(self._place, piece, line))
            line += lines

    def _body(self) -> Iterator[tuple[bytes, int]]:
        """The pieces below the header, each with the bytes in all of them so far."""
        source, self._pieces = self._pieces or pieces(self._path), None
        skip, seen = self._dialect.skip, 0
        for piece in source:
            while skip and piece:
                piece, skip = piece.partition(b"\n")[2], skip - 1
            seen += len(piece)
            yield piece, seen

    def _refuse_totals(self, piece: bytes, start: int, labels: Sequence[str]) -> None:
        """A spreadsheet's last line may be a sum, which would pass for one more observation."""
        first = self.names[0]
        found = _TOTALS.search(piece, max(len(piece) - 2**12, 0))
        if found and (first not in labels or any(map(cells.is_number, self.sample(first)))):
            line = start + piece.count(b"\n", 0, found.end()) + 1
            raise ValueError(f"line {line} looks like a summary of the others; remove it")

    def _place(self, piece: bytes, start: int, row: int) -> str:
        found = rows(decode(piece), self._dialect.delimiter, start)
        return f"line {next(itertools.islice(found, row, None))[0]}"

    def _carefully(
        self,
        piece: bytes,
        start: int,
        numbers: Sequence[str],
        labels: Sequence[str],
        decimal: str,
        finite: bool,
    ) -> dict[str, Array]:
        found, width = list(rows(decode(piece), self._dialect.delimiter, start)), len(self.names)
        for line, row in found:
            if len(row) != width and (len(row) < width or any(map(str.strip, row[width:]))):
                raise ValueError(
                    f"line {line} has {len(row)} cells where {width} are expected: "
                    f"{reprlib.repr(self._dialect.delimiter.join(row))}"
                )
        columns: dict[str, Array] = {}
        for name in labels:
            index = self.names.index(name)
            columns[name] = np.array([cells.label(row[index]) for _, row in found], dtype=object)
        for name in numbers:
            index, values = self.names.index(name), []
            for line, row in found:
                try:
                    values.append(cells.number(row[index], decimal, sure=bool(self._decimal)))
                    if finite and math.isinf(values[-1]):
                        raise ValueError("which is not finite")
                except ValueError as error:
                    cell = reprlib.repr(row[index].strip())
                    raise ValueError(f"line {line}, column {name!r} has {cell}, {error}") from None
            columns[name] = np.array(values, dtype=float)
        return columns


def _ahead(function: Callable[..., T], arguments: Iterable[tuple[Any, ...]]) -> Iterator[T]:
    """`itertools.starmap` on threads, with only a few results in hand at a time."""
    with ThreadPoolExecutor(THREADS) as pool:
        pending: deque[Future[T]] = deque()
        for each in arguments:
            pending.append(pool.submit(function, *each))
            if len(pending) > THREADS:
                yield pending.popleft().result()
        yield from (each.result() for each in pending)
