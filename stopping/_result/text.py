"""A result as plain text, in 80 columns."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING

from . import content
from .content import Columns
from .spelling import cell_width, printable

if TYPE_CHECKING:
    from .records import Result

WIDTH = 80
GAP = 2
CORNER = "metric"


def render(result: Result) -> str:
    names = [printable(name) for name in result]
    parts, remarks = [[content.headline(result)]], list(content.remarks(result))
    if names:
        groups = [content.answers(result), content.details(result)]
        if _span(together := groups[0] | groups[1]) + _widest([CORNER, *names]) <= WIDTH:
            groups = [together]
        elif list(groups[1]) == ["variance cut"]:  # Not worth a table of its own.
            groups.pop()
            remarks[0] += f" {content.reductions(result)}"
        parts += [list(_table(names, columns)) for group in groups for columns in _split(group)]
    # Windows code pages have no minus sign, so printing one to a file would fail there.
    parts.append([line for each in remarks for line in _wrap(each.replace("−", "-"))])
    return "\n\n".join("\n".join(lines) for lines in parts)


def _split(columns: Columns) -> Iterator[Columns]:
    """Columns that would not fit go to a further table."""
    table: Columns = {}
    for heading, cells in columns.items():
        if table and _span(table | {heading: cells}) + len(CORNER) > WIDTH:
            yield table
            table = {}
        table[heading] = cells
    if table:
        yield table


def _table(names: list[str], columns: Columns) -> Iterator[str]:
    """A name too long for its row has the line above to itself."""
    room = WIDTH - _span(columns)
    margin = _widest([CORNER, *(name for name in names if _widest([name]) <= room)])
    widths = [GAP + _widest([heading, *cells]) for heading, cells in columns.items()]
    rows = [tuple(columns), *zip(*columns.values(), strict=True)]
    for index, (name, row) in enumerate(zip([CORNER, *names], rows, strict=True)):
        if not any(row):
            continue
        if _widest([name]) > margin:
            yield from _wrap(name)
            name = ""
        cells = "".join(map(str.rjust, row, widths))
        yield (name + " " * (margin - _widest([name])) + cells).rstrip()
        if not index:
            yield "-" * (margin + sum(widths))


def _wrap(text: str) -> list[str]:
    lines = textwrap.wrap(text, WIDTH, subsequent_indent="  ", break_on_hyphens=False)
    if _widest(lines) <= WIDTH:
        return lines
    return textwrap.wrap(text, WIDTH // 2, subsequent_indent="  ")  # Some letters are double width.


def _span(columns: Columns) -> int:
    return sum(GAP + _widest([heading, *cells]) for heading, cells in columns.items())


def _widest(texts: list[str]) -> int:
    return max(map(cell_width, texts), default=0)
