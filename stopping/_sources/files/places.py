"""Each row's place in its run, where groups share runs and so share a warm-up."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from typing import Any

import numpy as np

from ...protocol import Array
from .cutter import Roles
from .tables import cells
from .tables.chunk import Chunk

EXAMINED = 2**14


def classes(chunk: Chunk, roles: Roles, scenarios: Collection[str]) -> list[str]:
    """The columns of `by` whose values come at random within a run, as kinds of customer do.

    About half of their stretches are single rows. Scenarios come in long stretches, or strictly
    in turn.
    """
    found = []
    for name in (each for each in roles.by if each not in scenarios):
        codes = cells.combined(
            [chunk.columns[k][:EXAMINED] for k in (name, roles.replication) if k]
        )
        lengths = np.diff(np.flatnonzero(np.diff(codes, prepend=-1, append=-1)))
        if len(lengths) > codes.max() + 1 and 0.2 < np.mean(lengths == 1) < 0.97:
            found.append(name)
    return found


class Places:
    """Counts the rows of all classes together. The other columns of `by` have runs of their own."""

    def __init__(self, roles: Roles, classes: Collection[str]) -> None:
        self._roles, self.classes = roles, classes
        self.scenarios = [name for name in roles.by if name not in classes]
        self._runs: dict[Any, Any] = {}
        self._counts = Counter[Any]()

    def next(self, scenario: Any, chunk: Chunk) -> Array:
        """Of a scenario's next rows."""
        name, index = self._roles.replication, np.arange(len(chunk))
        labels = chunk.columns[name] if name else np.zeros(len(chunk))
        file = chunk.run if self._roles.runs else 0
        new = np.append((file, labels[0]) != self._runs.get(scenario), labels[1:] != labels[:-1])
        places = index - np.maximum.accumulate(np.where(new, index, -self._counts[scenario]))
        self._runs[scenario], self._counts[scenario] = (file, labels[-1]), int(places[-1]) + 1
        return places
