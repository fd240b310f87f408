"""Tables with a column for each replication, "Rep 1", "Rep 2" and so on.

Arena's summary statistics export is one: each row is a statistic, and ends early if the
statistic had no value in the last replications.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from ..tables.chunk import Chunk, hold
from ..tables.dialect import MOST_COLUMNS
from ..tables.memory import MemoryTable
from ..tables.pieces import Text
from ..tables.summaries import is_numbered, is_word
from ..tables.table import Table, Traits
from ..tables.text import TextTable

_NUMBERED = r"(?:rep|replication|run)[ _.]?\d+"
_OWN = ("replication", "value")
_HEADER = re.compile(rf'(?im)(?<=[,;\t]) *"?{_NUMBERED}"? *[,;\t] *"?{_NUMBERED}"? *(?:[,;\t]|$)')


def read(text: Text) -> Table | None:
    """The header is found by its names, since the rows may have any length."""
    header = _HEADER.search(text.head, 0, 2**12)
    commented = header and text.head[text.head.rfind("\n", 0, header.start()) + 1] in "#%/"
    table = TextTable(text, header) if header and not commented else None
    return table if table and len(_replications(table)) > 1 else None


def turned(table: Table) -> Table | None:
    """Each row is a statistic if a column of text names it, and otherwise an observation."""
    if len(replications := _replications(table)) < 2:
        return None
    others = [name for name in table.names if not re.fullmatch(_NUMBERED, name, re.IGNORECASE)]
    texts = [k for k in others if any(table.sample(k)) and not is_numbered(table.sample(k))][:2]
    kept = [k for k in others if k and others.count(k) == 1 and not (k in _OWN or is_word(k))]
    # An infinite cell matters only if its statistic is asked for.
    chunks = table.chunks(replications, texts or kept, strict=not texts)
    chunks = _few_statistics(chunks) if texts else chunks
    whole = hold(chunks, table.room, "turning its columns into rows", "stack the columns")
    if whole is None:
        raise ValueError("there is no data")
    grid = np.array([whole.columns[name] for name in replications])
    if not texts:
        numbers = np.repeat(np.arange(len(grid)), len(whole))
        pairs = [*zip(_OWN, (numbers, grid.ravel()), strict=True)]
        pairs += [(name, np.tile(whole.columns[name], len(grid))) for name in kept]
        values = MemoryTable(pairs, table.reading)
        values.traits = Traits(outputs=["value"])
        return values
    names = list(map(str, whole.columns[texts[0]]))
    counts = Counter(names)
    if len(texts) > 1:  # One statistic may have a row for each type, such as its maximum.
        kinds = zip(names, whole.columns[texts[1]], strict=True)
        names = [name if counts[name] == 1 else f"{name} {kind}" for name, kind in kinds]
    statistics = MemoryTable(list(zip(names, grid.T, strict=True)), table.reading)
    statistics.traits = Traits(independent=True, outputs=names)
    return statistics


def _few_statistics(chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    count = 0
    for chunk in chunks:
        if (count := count + len(chunk)) > MOST_COLUMNS:
            raise ValueError(f"there are more than {MOST_COLUMNS:,} statistics, the limit")
        yield chunk


def _replications(table: Table) -> list[str]:
    return [name for name in table.names if re.fullmatch(_NUMBERED, name, re.IGNORECASE)]
