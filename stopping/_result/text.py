"""A table as plain text, in 80 columns or the width of a wider terminal.

rich is not used: where a table is too wide it cuts digits off, and we split it instead.
"""

from __future__ import annotations

import shutil
import textwrap
from collections.abc import Iterator

from attrs import evolve

from .content import Columns, Table
from .spelling import cell_width

PROSE = 80
GAP = 2


def render(table: Table) -> str:
    width = max(shutil.get_terminal_size().columns, PROSE)
    if len(table.names) > 1 and _span(table.answers) + _widest(_joined(table.names)) > width:
        table = _in_sections(table)
    names, remarks = _joined(table.names), list(table.remarks)
    parts = [_wrap(table.headline)]
    if names[1:]:
        groups = [table.answers, table.details]
        if _span(together := table.answers | table.details) + _widest(names) <= width:
            groups = [together]
        elif list(table.details) == ["variance cut"]:  # Not worth a table of its own.
            remarks[0] += f" Variance cut: {_range(groups.pop()['variance cut'])}."
        room = width - min(_widest(names[:1]), PROSE // 4)
        parts += [list(_lines(names, each, width)) for g in groups for each in _split(g, room)]
    # Windows code pages have no minus sign, so printing one to a file would fail there.
    parts.append([line for each in remarks for line in _wrap(each.replace("−", "-"))])
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def _joined(names: Columns) -> list[str]:
    """The columns that name the rows as one, its heading first."""
    columns = [[heading, *cells] for heading, cells in names.items()]
    padded = [[_padded(cell, GAP + _widest(column)) for cell in column] for column in columns[:-1]]
    return ["".join(row) for row in zip(*padded, columns[-1], strict=True)]


def _in_sections(table: Table) -> Table:
    """The first column of names as headings, each with a line to itself."""
    (_, firsts), *rest = table.names.items()
    corner, *names = _joined(dict(rest))
    opens = [index == 0 or each != firsts[index - 1] for index, each in enumerate(firsts)]

    def spread(cells: list[str], headings: list[str]) -> list[str]:
        rows = zip(opens, headings, cells, strict=True)
        return [each for new, heading, cell in rows for each in [heading] * new + [cell]]

    def spaced(columns: Columns) -> Columns:
        return {heading: spread(cells, [""] * len(cells)) for heading, cells in columns.items()}

    indented = {corner: spread([" " * GAP + name for name in names], firsts)}
    return evolve(
        table, names=indented, answers=spaced(table.answers), details=spaced(table.details)
    )


def _range(factors: list[str]) -> str:
    ordered = sorted(filter(None, factors), key=lambda each: float(each[:-1].replace(",", "")))
    return " to ".join(dict.fromkeys([ordered[0], ordered[-1]]))


def _split(columns: Columns, room: int) -> Iterator[Columns]:
    """Columns that would not fit go to a further table."""
    table: Columns = {}
    for heading, cells in columns.items():
        if table and _span(table | {heading: cells}) > room:
            yield table
            table = {}
        table[heading] = cells
    if table:
        yield table


def _lines(names: list[str], columns: Columns, width: int) -> Iterator[str]:
    """A name too long for its row has the line above to itself."""
    room = width - _span(columns)
    widths = [GAP + _widest([heading, *cells]) for heading, cells in columns.items()]
    rows = [tuple(columns), *zip(*columns.values(), strict=True)]
    indents = [name.startswith(" " * GAP) for name in names]
    sections = {index for index in range(1, len(names) - 1) if indents[index + 1] > indents[index]}
    margin = _widest(
        [x for i, x in enumerate(names) if cell_width(x) <= room and i not in sections]
    )
    for index, (name, row) in enumerate(zip(names, rows, strict=True)):
        if not any(row):
            yield from _wrap(name) if index in sections else ()
            continue
        if cell_width(name) > margin:
            yield from _wrap(name)
            name = ""
        yield (_padded(name, margin) + "".join(map(str.rjust, row, widths))).rstrip()
        if not index:
            yield "-" * (margin + sum(widths))


def _wrap(text: str) -> list[str]:
    lines = textwrap.wrap(text, PROSE, subsequent_indent="  ", break_on_hyphens=False)
    if _widest(lines) <= PROSE:
        return lines
    return textwrap.wrap(text, PROSE // 2, subsequent_indent="  ")  # Some letters are double width.


def _padded(text: str, width: int) -> str:
    return text + " " * (width - cell_width(text))


def _span(columns: Columns) -> int:
    return sum(GAP + _widest([heading, *cells]) for heading, cells in columns.items())


def _widest(texts: list[str]) -> int:
    return max(map(cell_width, texts), default=0)
