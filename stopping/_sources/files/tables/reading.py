"""What all the readers of one call share: the user's settings, the budget and the notes."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager

from attrs import Factory, define

ROOM = 2**28
"""The bytes that may be held in memory for a file, unless it is large on disk too."""
EXPANSION = 20


@define(eq=False)
class Reading:
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | int | None = None
    keep_total: bool = False
    """A last row with no summary's label is data, even if it is the sum of the others."""
    deadline: float = math.inf
    cut_short: bool = False
    """A budget ran out before the data did."""
    _origin: str = ""
    _notes: dict[str, dict[str, int]] = Factory(dict)

    def __attrs_post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', not {self.decimal!r}")
        if self.delimiter is not None:
            self.delimiter = self.delimiter.replace(r"\t", "\t")
            if len(self.delimiter) != 1:
                raise ValueError(f"delimiter must be one character, not {self.delimiter!r}")

    def late(self) -> bool:
        """Whether to stop reading. Ask only when there is more to read."""
        late = time.monotonic() > self.deadline
        self.cut_short |= late
        return late

    def note(self, sentence: str) -> None:
        self._notes.setdefault(sentence, {})

    def count(self, template: str, rows: int, first: str) -> None:
        """Add to a note with `{rows}` and `{first}` in it. Rows read twice are counted once."""
        if rows:
            self._notes.setdefault(template, {})[self._origin + first] = int(rows)

    @contextmanager
    def within(self, origin: str) -> Iterator[None]:
        """The places counted meanwhile are in this one of several files."""
        self._origin = f"{origin}, "
        try:
            yield
        finally:
            self._origin = ""

    @property
    def notes(self) -> list[str]:
        notes = []
        for template, counts in self._notes.items():
            if counts:
                rows, first = sum(counts.values()), next(iter(counts))
                template = template.format(rows=f"{rows:,} row{'s' * (rows > 1)}", first=first)
            notes.append(template)
        return notes


def room_for(path: str) -> int:
    return max(ROOM, EXPANSION * os.path.getsize(path) if os.path.isfile(path) else 0)
