"""Excel workbooks, whose sheets are read as tab-separated text.

openpyxl streams the rows. python-calamine is quicker, but holds the whole rectangle out to the
furthest cell: gigabytes, or a refusal, for a small sheet with one stray space.
"""

from __future__ import annotations

import csv
import io
import itertools
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...._extras import require
from ..tables.pieces import Text
from ..tables.reading import Reading
from ..tables.spellings import is_value
from ..tables.table import SAMPLE, Table

FREE = 2**23
"""Each part of a workbook may unpack to this many bytes, or to EXPANSION times its packed size."""
EXPANSION = 50
LAST_ROW = 2**20


class Damaged(ValueError):
    pass


def read(
    path: str,
    reading: Reading,
    table_of: Callable[[Text], Table],
    suits: Callable[[Table], bool] | None,
) -> Table:
    """The sheet asked for; else the one that was showing, unless another has the data."""
    sheets = _sheets(path)

    def table(name: str) -> Table:
        return table_of(Text(path, reading, lambda: _lines(path, sheets[name])))

    if reading.sheet is not None:
        return table(_named(reading.sheet, list(sheets), path))
    book = next(iter(sheets.values())).parent
    order = sorted(sheets, key=lambda k: (sheets[k] is not book.active, _is_hidden(sheets[k])))
    tables, errors = dict[str, Table](), list[ValueError]()
    for name in order:
        try:
            tables[name] = table(name)
        except Damaged:
            raise
        except ValueError as error:
            errors.append(error)
            continue
        if suits(tables[name]) if suits else _numeric_rows(tables[name]) >= 20:
            break
    else:
        if not any(map(_numeric_rows, tables.values())) and errors:
            raise errors[0]
        name = max(tables, key=lambda each: _numeric_rows(tables[each]))
    if len(sheets) > 1:
        others = ", ".join(repr(each) for each in list(sheets)[:10] if each != name)
        reading.note(f"The sheet {name!r} was read, and not {others}; sheet= chooses.")
    return tables[name]


def _sheets(path: str) -> dict[str, Any]:
    openpyxl = require("openpyxl", extra="xlsx")
    content = io.BytesIO(Path(path).read_bytes())
    try:
        parts = zipfile.ZipFile(content).infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        parts = []
    if "[Content_Types].xml" not in (part.filename for part in parts):
        raise ValueError(f"{path!r} is a zip file, but not a whole .xlsx workbook")
    # zipfile unpacks no more than a part's stated size, so that can be trusted.
    packed = len(content.getbuffer())
    for part in parts:
        allowed = max(FREE, EXPANSION * min(part.compress_size, packed))
        if part.file_size > allowed:
            raise ValueError(
                f"{part.filename} in {path!r} unpacks to {part.file_size / 2**20:,.0f} MiB, and "
                f"the limit is {FREE // 2**20} MiB or {EXPANSION} times its packed size; "
                "save the sheet as CSV"
            )
    with _whole(path):
        book = openpyxl.load_workbook(content, read_only=True, data_only=True, keep_links=False)
    if not book.worksheets:
        raise ValueError(f"{path!r} has no sheet of cells")
    return {sheet.title: sheet for sheet in book.worksheets}


def _named(sheet: str | int, names: list[str], path: str) -> str:
    """By name in any letter case, or else by its position from 1."""
    for name in sorted(names, key=lambda each: each != sheet):
        if name.strip().casefold() == str(sheet).strip().casefold():
            return name
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise ValueError(f"{path!r} has no sheet {sheet!r}; counting from 1, its sheets are {names}")


def _is_hidden(sheet: Any) -> bool:
    return getattr(sheet, "sheet_state", "visible") != "visible"


def _numeric_rows(table: Table) -> int:
    return max((sum(map(is_value, table.sample(name))) for name in table.names[:50]), default=0)


def _lines(path: str, sheet: Any) -> Iterator[bytes]:
    """A line for each row, as wide as the first rows: cells further out have no heading."""
    sheet.reset_dimensions()  # The stated size may be stale, or take in cells that are only styled.
    rows, first, filled = sheet.iter_rows(min_row=1, min_col=1, values_only=True), [], 0
    with _whole(path):
        for row in itertools.islice(rows, LAST_ROW):
            first.append(row[: _used(row)])
            if (filled := filled + bool(first[-1])) == SAMPLE:
                break
    width, rest = max(map(len, first), default=0), itertools.islice(rows, LAST_ROW - len(first))
    yield _tabbed(first, width)
    while True:
        with _whole(path):
            some = [row[:width] for row in itertools.islice(rest, 2**16 // (width + 6) + 1)]
            if not some and next(rows, None) is not None:
                raise ValueError(f"it has rows past Excel's last, {LAST_ROW:,}")
        if not some:
            return
        yield _tabbed(some, width)


def _used(row: Sequence[Any]) -> int:
    end = len(row)
    while end and (row[end - 1] is None or not str(row[end - 1]).strip()):
        end -= 1
    return end


def _tabbed(rows: Sequence[Sequence[Any]], width: int) -> bytes:
    if not any(rows):
        return b"\n" * len(rows)
    text = io.StringIO()
    padded = ([*map(_cell, row), *[""] * (width - len(row))] if row else () for row in rows)
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(padded)
    return text.getvalue().encode()


def _cell(value: Any) -> Any:
    """On one line, so that the number of a line is that of its row."""
    return " ".join(value.splitlines()) if isinstance(value, str) else value


@contextmanager
def _whole(path: str) -> Iterator[None]:
    """openpyxl meets damage with whatever error its XML or zip reader gives, or its own code."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # Of styles and charts that it drops.
            yield
    except MemoryError:
        raise
    except Exception as error:
        raise Damaged(f"{path!r} is a damaged workbook ({str(error)[:200]})") from None
