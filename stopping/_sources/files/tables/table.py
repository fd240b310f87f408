"""What every reader gives: named columns, a chunk of rows at a time."""

from __future__ import annotations

import math
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

from attrs import frozen

from .chunk import Chunk
from .reading import Reading

SAMPLE = 200


@frozen(kw_only=True)
class Traits:
    """What a format tells of its rows, which in other tables the user must say."""

    independent: bool = False
    """Each row is a replication."""
    replication: str | None = None
    several_runs: bool = False
    """Chunks of another `Chunk.run` belong to another replication."""
    outputs: Sequence[str] | None = None
    """The columns that the simulation measured, as against those that it was given."""
    clock: str | None = None
    levels: frozenset[str] = frozenset()
    """Columns whose values hold until the clock's next time."""
    sparse: bool = False
    """A row has a value for only one of the measurements, so empty cells are no loss."""


class Table(ABC):
    names: list[str]
    reading: Reading
    traits = Traits()
    rereadable = True
    room: float = math.inf
    """The most bytes of its columns that may be held at once."""

    @abstractmethod
    def sample(self, name: str) -> list[str]:
        """A column's first cells."""

    @abstractmethod
    def chunks(
        self, numbers: Sequence[str], labels: Sequence[str] = (), *, strict: bool = True
    ) -> Iterator[Chunk]:
        """The named columns: `numbers` as floats, and `labels`. Both have NaN where missing.

        Unless `strict`, rows may be short or infinite, and none is taken for a summary.
        """


class Derived(Table):
    """A table that is read through another."""

    def __init__(self, source: Table) -> None:
        self.source = source
        self.names, self.reading, self.traits = source.names, source.reading, source.traits
        self.rereadable, self.room = source.rereadable, source.room

    def sample(self, name: str) -> list[str]:
        return self.source.sample(name)


def folded(name: str) -> str:
    """Names that differ only in letter case and spacing have the same folded form."""
    return " ".join(unicodedata.normalize("NFKC", name).replace("_", " ").split()).casefold()
