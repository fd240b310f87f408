"""From a file or a pipe, however it is packed and encoded, to pieces made of whole lines."""

from __future__ import annotations

import codecs
import itertools
import math
import os
import re
import select
import sys
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import BinaryIO

from .reading import Reading

PIECE = 2**22
LONGEST_LINE = 2**22


class Text:
    """Lines whose first few can be looked at before they are read, even on a pipe."""

    def __init__(self, path: str, reading: Reading, blocks: Callable[[], Iterator[bytes]]) -> None:
        self.path, self.reading, self._blocks = path, reading, blocks
        self.rereadable = path != "-" and os.path.isfile(path)
        start, rest = b"", self._read()
        for piece in rest:
            start += piece
            lines = re.findall(rb"(?m)^[^#\n][^\n0-9]*+[0-9]|^[0-9]", start[: 2**16])
            if len(lines) >= 10 or len(start) > 2**18:
                break
        end = start.find(b"\n", 2**18) + 1
        for _ in range(10 - start.count(b"\n", 0, end)):  # The lines may be very long.
            end = end and start.find(b"\n", end) + 1
        self.head = decode(start[: end or None])
        self._first: Iterator[bytes] | None = itertools.chain([start], rest)

    def pieces(self) -> Iterator[bytes]:
        """Pieces in which digits and delimiters are ASCII and lines end in a line feed."""
        pieces, self._first = self._first or self._read(), None
        return pieces

    def more(self) -> Iterator[str]:
        """As much of the text as can be looked through without using it up."""
        yield from map(decode, self._read()) if self.rereadable else [self.head]

    def _read(self) -> Iterator[bytes]:
        return _whole_lines(self._blocks(), self.path, self.reading)


def text_of(path: str, reading: Reading) -> Text:
    """A file or, for "-", the standard input."""

    def blocks() -> Iterator[bytes]:
        start, blocks = _peek(_standard_input(reading) if path == "-" else _file(path))
        if start.startswith(b"\x1f\x8b"):
            start, blocks = _peek(_unzipped(blocks, path, reading))
        if encoding := _wide_encoding(start):
            return (text.encode() for text in codecs.iterdecode(blocks, encoding, "replace"))
        return blocks

    return Text(path, reading, blocks)


def decode(piece: bytes) -> str:
    """Only names and labels depend on the code page, and Windows' Western one is the commonest."""
    try:
        return piece.decode()
    except UnicodeDecodeError:
        return piece.decode("cp1252", "replace")


def _file(path: str) -> Iterator[bytes]:
    with open(path, "rb") as file:
        while block := file.read(PIECE + _to_line_end(file)):
            yield block


def _to_line_end(file: BinaryIO) -> int:
    """The bytes past a full piece that would finish its last line, and save copying it twice."""
    if not file.seekable():
        return 0
    here = file.tell()
    file.seek(here + PIECE)
    more = len(file.readline(2**10))
    file.seek(here)
    return more


def _standard_input(reading: Reading) -> Iterator[bytes]:
    """Whatever has come so far, never waiting for a buffer to fill."""
    while True:
        if reading.deadline < math.inf and os.name == "posix":
            wait = max(reading.deadline - time.monotonic(), 0)
            if not select.select([sys.stdin], [], [], wait)[0]:
                reading.cut_short = True
                return
        if not (block := sys.stdin.buffer.read1(PIECE)):  # type: ignore[union-attr]
            return
        yield block + _close_behind()


def _close_behind() -> bytes:
    """A pipe holds too little to parse efficiently, so give a fast producer a moment more."""
    blocks, end = list[bytes](), time.monotonic() + 0.02
    with suppress(OSError):  # Not every standard input can be polled.
        while (
            len(blocks) < 64
            and time.monotonic() < end
            and select.select([sys.stdin], [], [], 0.002)[0]
        ):
            blocks.append(sys.stdin.buffer.read1(2**16))  # type: ignore[union-attr]
    return b"".join(blocks)


def _peek(blocks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    start = b""
    for block in blocks:
        if len(start := start + block) >= 4:
            break
    return start[:4], itertools.chain([start], blocks)


def _unzipped(blocks: Iterator[bytes], path: str, reading: Reading) -> Iterator[bytes]:
    stream = zlib.decompressobj(wbits=31)
    try:
        for block in blocks:
            while block:
                if stream.eof:  # Files joined end to end are one gzip file.
                    stream = zlib.decompressobj(wbits=31)
                yield stream.decompress(block, PIECE)
                block = stream.unused_data if stream.eof else stream.unconsumed_tail
        yield stream.flush()
    except zlib.error as error:
        raise ValueError(f"{path!r} is a damaged gzip file ({error})") from None
    if not stream.eof and not reading.cut_short:
        raise ValueError(f"{path!r} is a truncated gzip file")


def _wide_encoding(start: bytes) -> str | None:
    if start in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE):
        return "utf-32"
    if start[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        return "utf-16"
    zeros = "".join("0" if byte == 0 else "x" for byte in start)
    return {"x0x0": "utf-16-le", "0x0x": "utf-16-be"}.get(zeros)


def _whole_lines(blocks: Iterator[bytes], path: str, reading: Reading) -> Iterator[bytes]:
    rest, first = b"", True
    for block in blocks:
        if not first and block and reading.late():
            return
        rest += block
        if first and len(rest) >= 3:
            rest, first = rest.removeprefix(codecs.BOM_UTF8), False
        if b"\r" in rest:  # One at the very end may be half of a pair.
            body, last = (rest[:-1], b"\r") if rest.endswith(b"\r") else (rest, b"")
            rest = body.replace(b"\r\n", b"\n").replace(b"\r", b"\n") + last
        if b"\0" in block:
            raise ValueError(f"{path!r} is not a text file, a workbook, Parquet or a .npy array")
        if rest.find(b"\n", 0, LONGEST_LINE) < 0 and len(rest) > LONGEST_LINE:
            raise ValueError(f"{path!r} has a line of more than {LONGEST_LINE:,} bytes, the limit")
        if end := last_break(rest):
            yield rest[:end]
            rest = rest[end:]
    # When time runs out on a pipe, the last line may be half written.
    if rest.strip(b"\r\x1a") and not reading.cut_short:
        yield rest.rstrip(b"\r\n\x1a") + b"\n"


def last_break(data: bytes) -> int:
    """The end of the last line that is not inside a quoted cell."""
    last = end = data.rfind(b"\n") + 1
    quotes = data.count(b'"', 0, end) if b'"' in data else 0
    for _ in range(100):
        if quotes % 2 == 0:
            return end
        earlier = data.rfind(b"\n", 0, end - 1) + 1
        quotes, end = quotes - data.count(b'"', earlier, end), earlier
    return last  # No cell has so many lines: the quote was a stray one.
