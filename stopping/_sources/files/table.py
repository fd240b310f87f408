"""Opening any kind of data as a table of named columns."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from ...protocol import Array
from ..values import series
from . import cells
from .chunk import Chunk
from .dialect import SAMPLE
from .text import TextTable

_REPLICATION = re.compile(r"(rep|replication|run)[ _.]?\d+", re.IGNORECASE)


class Table(Protocol):
    names: list[str]
    rereadable: bool
    independent: bool
    """Each row is known to be a replication."""

    def sample(self, name: str) -> list[str]:
        """A column's first cells."""

    def chunks(
        self, numbers: Sequence[str], labels: Sequence[str] = (), *, finite: bool = True
    ) -> Iterator[Chunk]:
        """The named columns: `numbers` as floats, and `labels`. Both have NaN where missing."""


def open_table(
    data: Any, delimiter: str | None, decimal: str | None, deadline: float = math.inf
) -> Table:
    """A table whose columns are replications is turned on its side."""
    table: Table
    if not isinstance(data, str | os.PathLike):
        table = MemoryTable(_columns(data))
    elif (path := os.fspath(data)).lower().endswith(".npy"):
        try:
            table = MemoryTable(_columns(np.load(path, mmap_mode="r", allow_pickle=False)))
        except (ValueError, EOFError) as error:
            raise ValueError(f"{path!r} is not a whole .npy array of numbers") from error
    else:
        table = TextTable(path, delimiter, decimal, deadline)
    replications = [name for name in table.names if _REPLICATION.fullmatch(name)]
    return _turned(table, replications) if len(replications) > 1 else table


def _turned(table: Table, replications: list[str]) -> Table:
    """Each row is a statistic if a column of text names it, and otherwise an observation."""
    others = (name for name in table.names if name not in replications)
    texts = [
        k for k in others if any(table.sample(k)) and not any(map(cells.is_number, table.sample(k)))
    ]
    # An infinite cell matters only if its statistic is asked for.
    whole = Chunk.join(list(table.chunks(replications, texts[:1], finite=not texts)))
    grid = np.array([whole.columns[name] for name in replications])
    if texts:
        names = map(str, whole.columns[texts[0]])
        return MemoryTable(list(zip(names, grid.T, strict=True)), independent=True)
    numbers = np.repeat(np.arange(len(grid)), len(whole))
    return MemoryTable([("replication", numbers), ("value", grid.ravel())])


class MemoryTable:
    rereadable = True

    def __init__(self, pairs: Sequence[tuple[str, Any]], *, independent: bool = False) -> None:
        self.independent = independent
        self.names = [name for name, _ in pairs]
        self._columns = {name: _array(column) for name, column in pairs}
        shapes = {column.shape for column in self._columns.values()}
        if len(shapes) > 1 or any(len(shape) != 1 for shape in shapes):
            raise ValueError(f"the columns must be flat and of one length, not {sorted(shapes)}")

    def sample(self, name: str) -> list[str]:
        return [str(cell) for cell in self._columns[name][:SAMPLE]]

    def chunks(
        self, numbers: Sequence[str], labels: Sequence[str] = (), *, finite: bool = True
    ) -> Iterator[Chunk]:
        for start in range(0, len(self._columns[self.names[0]]), 2**18):
            part = {
                name: self._columns[name][start : start + 2**18] for name in [*labels, *numbers]
            }
            part |= {name: cells.labels(part[name]) for name in labels if name not in numbers}
            for name in numbers:
                if not finite and part[name].dtype.kind == "f":
                    continue
                missing = _missing(part[name])
                values = series(name, np.where(missing, 0, part[name]), start + 1, "row")
                part[name] = np.where(missing, np.nan, values)
            yield Chunk(part, lambda row, start=start: f"row {start + row + 1}")  # type: ignore[misc]


def _columns(data: Any) -> list[tuple[str, Any]]:
    if isinstance(data, list | tuple) and data and all(isinstance(row, Mapping) for row in data):
        names = dict.fromkeys(name for row in data for name in row)
        data = {name: [row.get(name, math.nan) for row in data] for name in names}
    if hasattr(data, "iloc") and data.ndim == 1 and any(data.index.names):
        data = data.to_frame(data.name if isinstance(data.name, str) else "value")
    if hasattr(data, "columns") and hasattr(data, "reset_index"):
        data = data.reset_index() if any(data.index.names) else data
    if isinstance(data, Mapping) or hasattr(data, "columns"):
        pairs = [(str(name), data[name]) for name in getattr(data, "columns", data)]
    elif hasattr(data, "iloc"):  # A pandas Series.
        pairs = [(data.name if isinstance(data.name, str) else "value", data)]
    elif not hasattr(data, "__len__"):
        raise TypeError(f"cannot analyze {data!r}; for an iterator, run a stopping.Stream")
    elif (array := _array(data)).dtype.names:
        pairs = [(name, array[name]) for name in array.dtype.names]
    elif array.ndim == 2 and array.shape[1] != 1:
        pairs = [(f"column{i + 1}", column) for i, column in enumerate(array.T)]
    else:
        pairs = [("value", array[:, 0] if array.ndim == 2 else array)]
    return pairs


def _array(data: Any) -> Array:
    if np.ma.isMaskedArray(data):
        return np.ma.filled(data.astype(float), np.nan)
    array = np.asarray(data)
    return array if array.dtype.kind in "biufV" else np.asarray(data, dtype=object)


def _missing(column: Array) -> Array:
    if column.dtype != object:
        return np.isnan(column)
    import pandas

    return pandas.isna(column)
