"""From a file or a pipe, however it is packed and encoded, to pieces made of whole lines."""

from __future__ import annotations

import codecs
import csv
import io
import itertools
import math
import os
import select
import sys
import time
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO

from ..._extras import require

PIECE = 2**22
LONGEST_LINE = 2**22


def pieces(path: str, deadline: float = math.inf) -> Iterator[bytes]:
    """Pieces in which digits and delimiters are ASCII and lines end in a line feed."""
    blocks = _standard_input(deadline) if path == "-" else _file(path)
    start, blocks = _peek(blocks)
    if start.startswith(b"PK\x03\x04") and path != "-":
        blocks = _sheet(path)
    elif start.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{path!r} is an old Excel file; save it as .xlsx or .csv")
    elif start.startswith(b"\x1f\x8b"):
        blocks = _unzipped(blocks, path)
    start, blocks = _peek(blocks)
    if encoding := _wide_encoding(start):
        blocks = (text.encode() for text in codecs.iterdecode(blocks, encoding, "replace"))
    return _whole_lines(blocks, path, deadline)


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


def _standard_input(deadline: float) -> Iterator[bytes]:
    """Whatever has come so far, never waiting for a buffer to fill."""
    while True:
        if deadline < math.inf and os.name == "posix":
            wait = max(deadline - time.monotonic(), 0)
            if not select.select([sys.stdin], [], [], wait)[0]:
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


def _unzipped(blocks: Iterator[bytes], path: str) -> Iterator[bytes]:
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
    if not stream.eof:
        raise ValueError(f"{path!r} is a truncated gzip file")


def _sheet(path: str) -> Iterator[bytes]:
    """The sheet that was showing when the workbook was saved, as CSV with a line for each row."""
    openpyxl = require("openpyxl", extra="xlsx")
    with open(path, "rb") as file:
        try:
            sheet = openpyxl.load_workbook(file, read_only=True, data_only=True).active
        except (zipfile.BadZipFile, KeyError, OSError):
            raise ValueError(f"{path!r} is a zip file, but not a whole .xlsx workbook") from None
        rows = sheet.iter_rows(min_row=1, min_col=1, values_only=True)
        while some := list(itertools.islice(rows, 10_000)):
            text = io.StringIO()
            csv.writer(text, delimiter="\t").writerows(some)
            yield text.getvalue().encode()


def _wide_encoding(start: bytes) -> str | None:
    if start in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE):
        return "utf-32"
    if start[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        return "utf-16"
    zeros = "".join("0" if byte == 0 else "x" for byte in start)
    return {"x0x0": "utf-16-le", "0x0x": "utf-16-be"}.get(zeros)


def _whole_lines(blocks: Iterator[bytes], path: str, deadline: float) -> Iterator[bytes]:
    rest, first = b"", True
    for block in blocks:
        rest += block
        if first and len(rest) >= 3:
            rest, first = rest.removeprefix(codecs.BOM_UTF8), False
        if b"\r" in rest:  # One at the very end may be half of a pair.
            body, last = (rest[:-1], b"\r") if rest.endswith(b"\r") else (rest, b"")
            rest = body.replace(b"\r\n", b"\n").replace(b"\r", b"\n") + last
        if b"\0" in block:
            raise ValueError(f"{path!r} is not a text file, a workbook or a .npy array")
        if rest.find(b"\n", 0, LONGEST_LINE) < 0 and len(rest) > LONGEST_LINE:
            raise ValueError(f"{path!r} has a line of more than {LONGEST_LINE:,} bytes, the limit")
        if end := _last_break(rest):
            yield rest[:end]
            rest = rest[end:]
    # When time runs out on a pipe, the last line may be half written.
    if rest.strip(b"\r\x1a") and time.monotonic() < deadline:
        yield rest.rstrip(b"\r\n\x1a") + b"\n"


def _last_break(data: bytes) -> int:
    """The end of the last line that is not inside a quoted cell."""
    last = end = data.rfind(b"\n") + 1
    quotes = data.count(b'"', 0, end) if b'"' in data else 0
    for _ in range(100):
        if quotes % 2 == 0:
            return end
        earlier = data.rfind(b"\n", 0, end - 1) + 1
        quotes, end = quotes - data.count(b'"', earlier, end), earlier
    return last  # No cell has so many lines: the quote was a stray one.
