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
from .cells import is_number
from .chunk import Chunk
from .dialect import SAMPLE
from .text import TextTable

_REPLICATION = re.compile(r"(rep|replication|run)[ _.]?\d+", re.IGNORECASE)


class Table(Protocol):
    names: list[str]
    rereadable: bool

    def sample(self, name: str) -> list[str]:
        """A column's first cells."""

    def chunks(self, numbers: Sequence[str], labels: Sequence[str] = ()) -> Iterator[Chunk]:
        """The named columns: `numbers` as floats, with NaN where missing; `labels` as they are."""


def open_table(
    data: Any, delimiter: str | None, decimal: str | None, deadline: float = math.inf
) -> Table:
    """A table whose columns are replications is turned on its side, with a column to say so."""
    table: Table
    if not isinstance(data, str | os.PathLike):
        table = MemoryTable(data)
    elif (path := os.fspath(data)).lower().endswith(".npy"):
        try:
            table = MemoryTable(np.load(path, mmap_mode="r", allow_pickle=False))
        except (ValueError, EOFError) as error:
            raise ValueError(f"{path!r} is not a whole .npy array of numbers") from error
    else:
        table = TextTable(path, delimiter, decimal, deadline)
    replications = [name for name in table.names if _REPLICATION.fullmatch(name)]
    texts = (k for k in table.names if k not in replications and not any(map(is_number, table.sample(k))))
    if len(replications) < 2 or (heading := next(texts, None)) is None:
        return table
    whole = Chunk.join(list(table.chunks(replications, [heading])))
    rows = np.transpose([whole.columns[name] for name in replications])
    columns = [("replication", np.arange(len(replications)))]
    return MemoryTable.of([*columns, *zip(map(str, whole.columns[heading]), rows, strict=True)])


class MemoryTable:
    rereadable = True

    def __init__(self, data: Any) -> None:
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
        self._fill(pairs)

    @classmethod
    def of(cls, pairs: Sequence[tuple[str, Any]]) -> MemoryTable:
        table = cls({})
        table._fill(pairs)
        return table

    def _fill(self, pairs: Sequence[tuple[str, Any]]) -> None:
        self.names = [name for name, _ in pairs]
        self._columns = {name: _array(column) for name, column in pairs}
        shapes = {column.shape for column in self._columns.values()}
        if len(shapes) > 1 or any(len(shape) != 1 for shape in shapes):
            raise ValueError(f"the columns must be flat and of one length, not {sorted(shapes)}")

    def sample(self, name: str) -> list[str]:
        return [str(cell) for cell in self._columns[name][:SAMPLE]]

    def chunks(self, numbers: Sequence[str], labels: Sequence[str] = ()) -> Iterator[Chunk]:
        for start in range(0, len(self._columns[self.names[0]]), 2**18):
            part = {name: self._columns[name][start : start + 2**18] for name in [*labels, *numbers]}
            for name in numbers:
                missing = _missing(part[name])
                values = series(name, np.where(missing, 0, part[name]), start + 1, "row")
                part[name] = np.where(missing, np.nan, values)
            yield Chunk(part, lambda row, start=start: f"row {start + row + 1}")  # type: ignore[misc]


def _array(data: Any) -> Array:
    if np.ma.isMaskedArray(data):
        return data.astype(float).filled(np.nan)
    array = np.asarray(data)
    return array if array.dtype.kind in "biufV" else np.asarray(data, dtype=object)


def _missing(column: Array) -> Array:
    if column.dtype != object:
        return np.isnan(column)
    import pandas

    return pandas.isna(column)
