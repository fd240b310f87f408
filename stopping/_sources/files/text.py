"""Delimited text, read a piece at a time."""

from __future__ import annotations

import functools
import io
import itertools
import math
import os
import re
import reprlib
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from ...protocol import Array
from . import cells
from .chunk import Chunk
from .dialect import rows, sniff
from .pieces import decode, pieces

THREADS = min(os.cpu_count() or 1, 6)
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
        self._has_missing = False  # Looking for NA in every cell is slow, so wait until one is met.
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

        def parse(piece: bytes, line: int, large: bool) -> Chunk:
            self._refuse_totals(piece, line, labels)
            columns = self._quickly(piece, numbers, labels, decimal) if large else None
            if columns is None:
                columns = self._carefully(piece, line, numbers, labels, decimal, finite)
            return Chunk(columns, functools.partial(self._place, piece, line))

        jobs = (functools.partial(parse, *each) for each in self._body())
        # Reading ahead on a pipe would wait for lines that may never be needed.
        return _ahead(jobs) if self.rereadable else (job() for job in jobs)

    def _body(self) -> Iterator[tuple[bytes, int, bool]]:
        """The pieces below the header, the lines before each, and whether it is one for pandas."""
        source, self._pieces = self._pieces or pieces(self._path), None
        line, seen = 0, 0
        for piece in source:
            while line < self._dialect.skip and piece:
                piece, line = piece.partition(b"\n")[2], line + 1
            seen += len(piece)
            # Loading pandas takes longer than reading a small file does.
            yield piece, line, seen > 2**19 and len(piece) > 2**13
            line += _count(piece, "\n")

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

    def _quickly(
        self, piece: bytes, numbers: Sequence[str], labels: Sequence[str], decimal: str
    ) -> dict[str, Array] | None:
        import pandas

        delimiter, gaps, has_missing = (
            self._dialect.delimiter,
            len(self.names) - 1,
            self._has_missing,
        )
        places = {name: self.names.index(name) for name in [*labels, *numbers]}
        try:
            frame = pandas.read_csv(
                io.BytesIO(piece),
                sep=r"\s+" if delimiter == " " else delimiter,
                decimal=decimal,
                header=None,
                usecols=list(places.values()),
                dtype={places[name]: float for name in numbers},
                na_values=cells.MISSING,
                keep_default_na=False,
                na_filter=has_missing,
                skipinitialspace=b" " in piece,  # It costs a third more.
                low_memory=False,
            )
        except (ValueError, TypeError):
            if has_missing:
                return None
            self._has_missing = True
            return self._quickly(piece, numbers, labels, decimal)
        columns = {name: frame[place].to_numpy() for name, place in places.items()}
        finite = {name: bool(np.isfinite(columns[name]).all()) for name in numbers}
        full = finite.get(self.names[-1], False)
        if not _is_rectangle(piece, delimiter, len(frame), len(self.names), full=full):
            return None
        if any(frame[places[name]].hasnans for name in labels):
            return None
        columns |= {name: cells.labels(columns[name]) for name in labels}
        if not all(finite.values()):
            blank = b"\n" + delimiter.encode() * gaps + b"\n" in b"\n" + piece
            if blank or any(np.isinf(columns[name]).any() for name in numbers):
                return None
        comments = any(
            mark in piece and b"\n" + mark in b"\n" + piece for mark in (b"#", b"%", b"/")
        )
        return None if comments else columns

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


def _ahead(jobs: Iterator[Callable[[], Chunk]]) -> Iterator[Chunk]:
    """In order, with a few in hand at a time. pandas parses without the GIL."""
    with ThreadPoolExecutor(THREADS) as pool:
        pending: deque[Future[Chunk]] = deque()
        for job in jobs:
            pending.append(pool.submit(job))
            if len(pending) > THREADS:
                yield pending.popleft().result()
        yield from (each.result() for each in pending)


def _is_rectangle(piece: bytes, delimiter: str, height: int, width: int, *, full: bool) -> bool:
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
    if full and _count(piece, delimiter) == height * (width - 1):
        return True
    outline = piece.translate(None, bytes(set(range(256)) - set(gap + b'"\n')))
    if b'"' in outline:
        outline = b"".join(outline.replace(b'""', b"").split(b'"')[::2])
    row = gap * (width - 1) + b"\n"
    return outline == row * height or re.sub(rb"(?m)^\n", b"", outline) == row * height


def _count(piece: bytes, character: str) -> int:
    """Several times faster than `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(piece, np.uint8) == ord(character)))
