"""Some rows of a table."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from attrs import evolve, frozen

from ....protocol import Array


@frozen(eq=False)
class Chunk:
    columns: dict[str, Array]
    lines: range | Array
    """Each row's number in its source."""
    unit: str = "line"
    """What those are numbers of: "row", or "'a.csv', line"."""
    run: int = 0
    """Where a table is made of several runs, such as files: which one this is from."""

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]}"

    def after(self, lines: int) -> Chunk:
        """Numbered as if so many more lines came before it."""
        own = self.lines
        moved = (
            range(own.start + lines, own.stop + lines) if isinstance(own, range) else own + lines
        )
        return evolve(self, lines=moved)

    def take(self, rows: Array) -> Chunk:
        columns, lines = {name: each[rows] for name, each in self.columns.items()}, self.lines
        if isinstance(lines, range):
            return evolve(self, columns=columns, lines=rows + lines.start)
        return evolve(self, columns=columns, lines=lines[rows])

    @staticmethod
    def join(chunks: Sequence[Chunk]) -> Chunk:
        first = chunks[0]
        if len(chunks) == 1:
            return first
        columns = {k: np.concatenate([each.columns[k] for each in chunks]) for k in first.columns}
        lines = np.concatenate([_numbers(each.lines) for each in chunks])
        return evolve(first, columns=columns, lines=lines)


def hold(chunks: Iterable[Chunk], room: float, purpose: str, remedy: str) -> Chunk | None:
    """All the rows as one chunk, unless they would take more than `room` bytes."""
    held, size = list[Chunk](), 0
    for chunk in chunks:
        if (size := size + 8 * len(chunk) * (len(chunk.columns) + 1)) > room:
            held.clear()
            raise ValueError(
                f"{purpose} would take more than {room / 2**20:,.0f} MiB of memory, the limit "
                f"for a file of this size; {remedy}"
            )
        held.append(chunk)
    return Chunk.join(held) if size else None


def _numbers(lines: range | Array) -> Array:
    return np.arange(lines.start, lines.stop) if isinstance(lines, range) else lines
