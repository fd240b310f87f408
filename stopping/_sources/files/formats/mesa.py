"""The records of Mesa's `batch_run`, as a list, a frame or a file.

The columns are RunId, iteration and Step, then the parameters and the model's reporters. With
agent reporters, AgentID and those follow, and all the rest is repeated for every agent.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..tables import cells
from ..tables.chunk import Chunk
from ..tables.table import Derived, Table, Traits

RUN, STEP, AGENT = "RunId", "Step", "AgentID"
REMEMBERED = 10**6


def batch(table: Table) -> Table | None:
    return Batch(table) if {RUN, "iteration", STEP} <= set(table.names) else None


class Batch(Derived):
    def __init__(self, source: Table) -> None:
        super().__init__(source)
        self.traits = Traits(replication=RUN, clock=STEP)
        names = self.names
        self._of_agents = set(names[names.index(AGENT) :] if AGENT in names else ())

    def chunks(
        self, numbers: Sequence[str], labels: Sequence[str] = (), *, strict: bool = True
    ) -> Iterator[Chunk]:
        """A reporter of the model counts once for each step, however many agents there were."""
        of_model = [name for name in numbers if name not in (*self._of_agents, RUN, STEP)]
        if not (self._of_agents and of_model):
            return self.source.chunks(numbers, labels, strict=strict)
        if self._of_agents.intersection(numbers):
            self.reading.note(
                f"Beside the agents' reporters, {of_model[0]!r} counts once for each agent; "
                "ask for it alone to count it once for each step."
            )
            return self.source.chunks(numbers, labels, strict=strict)
        self.reading.note("The rows that repeat the model's reporters for each agent count once.")
        labels = list(dict.fromkeys([*labels, RUN, STEP]))
        return _first_of_each_step(self.source.chunks(numbers, labels, strict=strict))


def _first_of_each_step(chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    """The rows may have been sorted, as by agent. Only so many steps are remembered."""
    seen: set[tuple[Any, Any]] = set()
    for chunk in filter(len, chunks):
        runs, steps = chunk.columns[RUN], chunk.columns[STEP]
        rows = np.unique(cells.combined([runs, steps]), return_index=True)[1]
        pairs = list(zip(runs[rows].tolist(), steps[rows].tolist(), strict=True))
        yield chunk.take(rows[[pair not in seen for pair in pairs]])
        if len(seen) > REMEMBERED:
            seen.clear()
        seen.update(pairs)
