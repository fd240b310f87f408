"""Parquet files, a batch of rows at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...._extras import require
from ....protocol import Array
from ..tables.chunk import Chunk
from ..tables.memory import BATCH, TypedTable
from ..tables.reading import Reading, room_for
from ..tables.table import SAMPLE


class ParquetTable(TypedTable):
    def __init__(self, path: str, reading: Reading) -> None:
        self._arrow = require("pyarrow", extra="parquet")
        self._path, self.reading, self.room = path, reading, room_for(path)
        with self._opened() as file:
            self.names = file.schema_arrow.names
            # As a dictionary, a long text that every row repeats is held once.
            self._coded = [
                each.name
                for each in file.schema_arrow
                if str(each.type).endswith(("string", "binary"))
            ]
            groups = map(file.metadata.row_group, range(file.num_row_groups))
            if max((each.total_byte_size for each in groups), default=0) > self.room:
                raise ValueError(
                    f"a row group of {path!r} unpacks to more than {self.room / 2**20:,.0f} MiB, "
                    "the limit for a file of this size; write it with smaller row groups"
                )
        with self._opened(read_dictionary=self._coded) as file:
            if (first := next(file.iter_batches(SAMPLE), None)) is None:
                raise ValueError("there is no data")
            self._first = dict(zip(self.names, first.columns, strict=True))

    def first(self, name: str) -> Array:
        return self._array(self._first[name])

    def batches(self, names: Sequence[str]) -> Iterator[Chunk]:
        start = 1
        with self._opened(read_dictionary=self._coded) as file:
            for batch in file.iter_batches(BATCH, columns=names):
                columns = {name: self._array(batch.column(name)) for name in names}
                yield Chunk(columns, range(start, start + len(batch)), "row")
                start += len(batch)

    def _array(self, column: Any) -> Array:
        if not self._arrow.types.is_dictionary(column.type):
            return column.to_numpy(zero_copy_only=False)
        values = np.array([*column.dictionary.to_pylist(), None], dtype=object)
        return values[column.indices.fill_null(-1).to_numpy()]

    @contextmanager
    def _opened(self, **options: Any) -> Iterator[Any]:
        parquet = require("pyarrow.parquet", extra="parquet")
        try:
            with open(self._path, "rb") as file:
                yield parquet.ParquetFile(file, **options)
        except (self._arrow.ArrowException, OSError) as error:
            raise ValueError(f"{self._path!r} is a damaged Parquet file ({error})") from None
