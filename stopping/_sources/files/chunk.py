"""Some rows of a table."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from attrs import frozen

from ...protocol import Array


@frozen(eq=False)
class Chunk:
    columns: dict[str, Array]
    place: Callable[[int], str]
    """Where a row came from, for an error: "line 12"."""

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def take(self, rows: Array) -> Chunk:
        place = self.place
        return Chunk(
            {k: v[rows] for k, v in self.columns.items()}, lambda row: place(int(rows[row]))
        )

    @staticmethod
    def join(chunks: Sequence[Chunk]) -> Chunk:
        starts = np.cumsum([0, *map(len, chunks)])
        places = [chunk.place for chunk in chunks]

        def place(row: int) -> str:
            index = int(np.searchsorted(starts, row, side="right")) - 1
            return places[index](int(row - starts[index]))

        names = chunks[0].columns
        return Chunk({k: np.concatenate([c.columns[k] for c in chunks]) for k in names}, place)
