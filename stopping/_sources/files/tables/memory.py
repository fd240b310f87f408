"""Tables whose cells already have types: arrays, frames and records."""

from __future__ import annotations

import dataclasses
import datetime
import math
import re
import reprlib
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from ....protocol import Array
from . import cells, spellings, summaries
from .chunk import Chunk
from .reading import Reading
from .table import SAMPLE, Table

BATCH = 2**18


class TypedTable(Table):
    """Turns batches of columns, of whatever type, into numbers and labels."""

    @abstractmethod
    def first(self, name: str) -> Array:
        """A column's first values."""

    @abstractmethod
    def batches(self, names: Sequence[str]) -> Iterator[Chunk]: ...

    def sample(self, name: str) -> list[str]:
        return list(map(_spelled, self.first(name)[:SAMPLE]))

    def chunks(
        self, numbers: Sequence[str], labels: Sequence[str] = (), *, strict: bool = True
    ) -> Iterator[Chunk]:
        readers = {name: self._reader(name) for name in numbers}
        for index, batch in enumerate(self.batches(list(dict.fromkeys([*numbers, *labels])))):
            if index and self.reading.late():
                return
            batch = self._data(batch, numbers) if strict else batch
            columns = {k: _labels(batch.columns[k]) for k in labels if k not in readers}
            for name, read in readers.items():
                columns[name] = values = _numbers(batch, name, read)
                if strict and (infinite := np.isinf(values)).any():
                    raise _bad(batch, name, int(infinite.argmax()), ValueError)
            yield attrs.evolve(batch, columns=columns)

    def _data(self, batch: Chunk, numbers: Sequence[str]) -> Chunk:
        """Leave out rows such as the "All" of a pivot table, by the labels that were read."""
        leading = [k for k in self.names[: summaries.LEADING] if k in batch.columns]
        labels = [batch.columns[k] for k in leading if k not in numbers]
        return self._without_summaries(batch, labels, closing=False)

    def _without_summaries(self, batch: Chunk, leading: Sequence[Array], *, closing: bool) -> Chunk:
        sure, doubtful = set[int](), set[int]()
        for place, part in enumerate(leading):
            if part.dtype != object:
                continue
            if not any(map(summaries.is_word, [*part[:SAMPLE], *part[-SAMPLE:]])):
                continue
            texts = list(map(_spelled, part))
            if summaries.is_numbered(texts[:SAMPLE]):
                sure |= summaries.among_numbers(texts, closing=closing and place == 0)
            elif place == 0:
                sure, doubtful = summaries.among_texts(texts, closing=closing)
        for template, found in ((summaries.LEFT_OUT, sure), (summaries.COUNTED, doubtful - sure)):
            if found:
                self.reading.count(template, len(found), batch.place(min(found)))
        return batch.take(np.delete(np.arange(len(batch)), list(sure))) if sure else batch

    def _reader(self, name: str) -> Callable[[str], float]:
        plain = self.first(name).dtype.kind in "biuf"
        if not plain and (spelling := spellings.of_column(self, name, self._texts(name))):
            self.reading.note(spelling.note(name))
            return spelling.read
        return lambda cell: cells.number(cell, self.reading.decimal or ".")

    def _texts(self, name: str) -> Iterator[str]:
        for batch in self.batches([name]):
            yield " ".join(map(str, batch.columns[name]))


class MemoryTable(TypedTable):
    def __init__(self, pairs: Sequence[tuple[str, Any]], reading: Reading, index: Any = None):
        """`index` has the labels of the rows, if those are not among the columns."""
        self.names, self.reading, self._index = [name for name, _ in pairs], reading, index
        # A Series becomes an array only part by part, and only if it is used.
        columns = {k: each if hasattr(each, "iloc") else array_of(each) for k, each in pairs}
        self._columns = {k: getattr(each, "iloc", each) for k, each in columns.items()}
        shapes = {column.shape for column in columns.values()}
        if len(shapes) > 1 or any(len(shape) != 1 for shape in shapes):
            raise ValueError(f"the columns must be flat and of one length, not {sorted(shapes)}")
        self._length = shapes.pop()[0] if shapes else 0

    def first(self, name: str) -> Array:
        return array_of(self._columns[name][:SAMPLE])

    def batches(self, names: Sequence[str]) -> Iterator[Chunk]:
        for start in range(0, self._length, BATCH):
            stop = min(start + BATCH, self._length)
            columns = {name: array_of(self._columns[name][start:stop]) for name in names}
            yield Chunk(columns, range(start + 1, stop + 1), "row")

    def _data(self, batch: Chunk, numbers: Sequence[str]) -> Chunk:
        """Leave out rows such as that which ``frame.loc["mean"] = frame.mean()`` adds."""
        leading = [self._columns[k] for k in self.names[: summaries.LEADING] if k not in numbers]
        leading = leading if self._index is None else [self._index, *leading]
        start, stop = batch.lines[0] - 1, batch.lines[-1]
        parts = [
            array_of(each[start:stop] if array_of(each[:1]).dtype == object else each[:1])
            for each in leading
        ]
        return self._without_summaries(batch, parts, closing=stop == self._length)


def table_of(data: Any, reading: Reading) -> MemoryTable:
    if isinstance(data, list | tuple) and data and all(map(_is_record, data)):
        data = by_name(list(map(_fields, data)))
    if hasattr(data, "iloc") and data.ndim == 1:  # A pandas Series.
        data = data.to_frame(data.name if isinstance(data.name, str) else "value")
    index = None
    if hasattr(data, "columns") and hasattr(data, "reset_index"):
        data, index = (data.reset_index(), None) if any(data.index.names) else (data, data.index)
    if isinstance(data, Mapping) or hasattr(data, "columns"):
        names = getattr(data, "column_names", None) or getattr(data, "columns", data)
        pairs = [(str(name), data[name]) for name in names]
    elif not hasattr(data, "__len__"):
        raise TypeError(f"cannot analyze {data!r}; make a list of it, or run a stopping.Stream")
    elif (array := array_of(data)).dtype.names:
        pairs = [(name, array[name]) for name in array.dtype.names]
    elif array.ndim == 2 and array.shape[1] != 1:
        pairs = [(f"column{i + 1}", column) for i, column in enumerate(array.T)]
    else:
        pairs = [("value", array[:, 0] if array.ndim == 2 else array)]
    labelled = index is not None and index.nlevels == 1 and index.dtype.kind == "O"
    return MemoryTable(pairs, reading, index if labelled else None)


def by_name(records: Sequence[Mapping[Any, Any]], names: Sequence[Any] = ()) -> dict[Any, Array]:
    """Columns from records that need not all have every field."""
    names = names or list(dict.fromkeys(name for record in records for name in record))
    columns = {name: [record.get(name) for record in records] for name in names}
    return {
        name: np.array(values)
        if set(map(type, values)) in ({float}, {int}, {bool})
        else np.fromiter(values, dtype=object, count=len(values))
        for name, values in columns.items()
    }


def array_of(data: Any) -> Array:
    if np.ma.isMaskedArray(data):
        return np.ma.filled(data.astype(float), np.nan)
    if getattr(getattr(data, "dtype", None), "tz", None):
        return data.to_numpy("datetime64[ns]")
    array = np.asarray(data)
    return array if array.dtype.kind in "biufVmMO" else np.asarray(data, dtype=object)


def _is_record(row: Any) -> bool:
    if hasattr(row, "iloc"):  # A Series is one if its labels are names.
        return row.index.dtype.kind == "O"
    named = hasattr(row, "_asdict") or dataclasses.is_dataclass(row) or attrs.has(type(row))
    return isinstance(row, Mapping) or named or bool(getattr(row, "__dict__", None))


def _fields(record: Any) -> Mapping[Any, Any]:
    if isinstance(record, Mapping):
        return record
    if hasattr(record, "_asdict"):
        return record._asdict()
    if hasattr(record, "iloc"):
        return record.to_dict()
    if dataclasses.is_dataclass(record):
        return {each.name: getattr(record, each.name) for each in dataclasses.fields(record)}
    return attrs.asdict(record, recurse=False) if attrs.has(type(record)) else vars(record)


def _spelled(value: Any) -> str:
    if isinstance(value, np.timedelta64) and not np.isnat(value):
        value = datetime.timedelta(seconds=float(value / np.timedelta64(1, "s")))
    return "" if (text := str(value).strip()) == "NaT" else text


def _labels(column: Array) -> Array:
    if column.dtype.kind in "mM":
        codes, distinct = np.unique(column, return_inverse=True)[::-1]
        texts = [re.sub(r"(T00:00:00)?(\.0+)?$", "", _spelled(each)) for each in distinct]
        return cells.decoded(codes, texts)
    try:
        return cells.labels(column)
    except TypeError:  # Such as lists, which cannot be hashed.
        return cells.labels(np.array(list(map(str, column)), dtype=object))


def _numbers(batch: Chunk, name: str, read: Callable[[str], float]) -> Array:
    column = batch.columns[name]
    if column.dtype.kind in "mM":
        since = column - np.datetime64(0, "s") if column.dtype.kind == "M" else column
        return since / np.timedelta64(1, "s")
    if column.dtype != object or set(map(type, column)) <= {float, int, bool, type(None)}:
        try:
            return column.astype(float, copy=False)
        except OverflowError:
            pass
    values = np.empty(len(column))
    for row, value in enumerate(column):
        try:
            values[row] = _number(value, read)
        except (TypeError, ValueError, OverflowError):
            raise _bad(batch, name, row, TypeError) from None
    return values


def _number(value: Any, read: Callable[[str], float]) -> float:
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    if hasattr(value, "__float__") and not isinstance(value, str):
        return float(value)
    return math.nan if (text := _spelled(value)) in cells.MISSING else read(text)


def _bad(batch: Chunk, name: str, row: int, kind: type[Exception]) -> Exception:
    value = batch.columns[name][row]
    value = reprlib.repr(value.item() if isinstance(value, np.generic) else value)
    return kind(f"{name!r} is {value} at {batch.place(row)}, not a finite number")
