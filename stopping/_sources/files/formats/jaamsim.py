"""JaamSim's report of the outputs in its RunOutputList, the .dat file.

Each replication has a row, and each scenario then a row of means whose Replication is empty.
Each output may be followed by an unnamed column, which in that row holds its 95% half-width.
"""

from __future__ import annotations

import re
from collections.abc import Collection

from ..tables.cells import is_number
from ..tables.dialect import Row
from ..tables.pieces import Text
from ..tables.table import Table, Traits
from ..tables.text import TextTable

_LABELS = ("Scenario", "Replication")
_HEADER = re.compile(
    r"(?m)^(?!#).*\[\w[^\[\]\n]*\]\.\w|"
    r"^Scenario([\t,;])Replication\1(?=.*\n(?:\d.*\n)*?\d+\1\1)"
)
"""It names an output as [Queue].Length, or a row of means follows."""


def read(text: Text) -> Table | None:
    header = _HEADER.search(text.head, 0, 2**16)
    if not header or text.head.count("\n", 0, header.start()) > 9:
        return None
    cells = re.split(r"[\t,;]", text.head[header.start() :].partition("\n")[0])
    # A logger's file has many rows for a run, and any table may have such names in its rows.
    other = "this.SimTime" in text.head[: 2**16] or any(map(is_number, cells))
    return None if other else Report(text, header)


class Report(TextTable):
    quick = False

    def __init__(self, text: Text, header: re.Match[str]) -> None:
        super().__init__(text, header)
        if self.names[0] == "Scenario" and "Replication" not in self.names:
            raise ValueError(
                "this JaamSim report has only the means of its scenarios; "
                "set PrintReplications to TRUE"
            )
        outputs = [name for name in self.names if name and name not in _LABELS]
        run = "Replication" if "Replication" in self.names else None
        self.traits = Traits(independent=not run, replication=run, outputs=outputs)

    def _summaries(
        self, found: list[Row], numbers: Collection[str], *, closing: bool
    ) -> tuple[set[int], set[int]]:
        def is_means(cells: list[str]) -> bool:
            if self.names[1:2] == ["Replication"]:
                return len(cells) > 1 and not cells[1].strip()
            return any(c.strip() and not name for name, c in zip(self.names, cells, strict=False))

        sure, doubtful = super()._summaries(found, numbers, closing=closing)
        return sure | {index for index, (_, cells) in enumerate(found) if is_means(cells)}, doubtful
