"""The table and the spreadsheet output of NetLogo's BehaviorSpace.

Both start with six lines on the experiment. The table then has a row for each run and step, with
the settings before ``[step]`` and the reporters after it. The spreadsheet has columns for each
run: its number, its settings, statistics over its steps, and then the steps themselves.
"""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections.abc import Iterator

from ..tables.dialect import delimiter_of, rows
from ..tables.pieces import Text, decode
from ..tables.table import Table, Traits
from ..tables.text import TextTable

RUN, STEP = "[run number]", "[step]"
_HEADER = re.compile(r"\[run number\].*")
_DATA = ("[all run data]", "[final value]", "[initial & final values]")


def read(text: Text) -> Table | None:
    if not (header := _HEADER.search(text.head, 0, 2**18)):
        if re.match(r'"?BehaviorSpace results', text.head):
            raise ValueError(
                "this BehaviorSpace output has no [run number], so it cannot tell how runs "
                "vary; save the table or the spreadsheet output in place of the statistics"
            )
        return None
    if re.match(r"\[run number\]\W+\d+\b(?![-\w])", header[0]):
        spreadsheet, delimiter = text, delimiter_of(header[0].replace('"', ""))
        text = Text(text.path, text.reading, lambda: _as_table(spreadsheet, delimiter))
        header = _HEADER.search(text.head)
    table = TextTable(text, header)
    names = table.names
    outputs = names[names.index(STEP) + 1 :] if STEP in names and names[0] == RUN else None
    run = RUN if RUN in names else None
    table.traits = Traits(replication=run, outputs=outputs, clock=STEP if STEP in names else None)
    return table


def _as_table(text: Text, delimiter: str) -> Iterator[bytes]:
    found = (cells for piece in text.pieces() for _, cells in rows(decode(piece), delimiter))
    runs = next((cells for cells in found if cells[0].strip() == RUN), [RUN])
    starts = [i for i in range(1, len(runs)) if runs[i] and runs[i] != runs[i - 1]]
    settings = [runs]
    for cells in found:
        if cells[0].strip() in _DATA:
            break
        if not cells[0].startswith("["):
            settings.append(cells + [""] * len(runs))
    else:
        starts = []
    if not starts:
        raise ValueError("this BehaviorSpace spreadsheet is cut short, or has no reporters")
    width = runs.count(runs[starts[0]])
    given = [[setting[start] for setting in settings] for start in starts]
    header = [*(setting[0] for setting in settings), *cells[1 : 1 + width]]
    body = (
        [*own, *values]
        for cells in found
        for own, start in zip(given, starts, strict=True)
        if any(values := (cells[start : start + width] + [""] * width)[:width])
    )
    lines = itertools.chain([header], body)
    while some := list(itertools.islice(lines, 2**14)):
        written = io.StringIO()
        csv.writer(written, delimiter=delimiter).writerows(some)
        yield written.getvalue().encode()
