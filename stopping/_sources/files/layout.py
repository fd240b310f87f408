"""How the rows of a table make up runs, replications or tours: a table as a source."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from attrs import evolve

from ...protocol import Array, Block, Order, Plan, Request
from . import cells, columns
from .chunk import Chunk
from .table import Table

REMEMBERED = 10**5
_KINDS = ("scenario", "resource")


class Unsorted(ValueError):
    """A replication's rows are not all together."""


class Layout:
    """`replication`, `tour` and `time` name columns. With `sort`, all is read and sorted first."""

    def __init__(
        self,
        table: Table,
        *,
        replication: str | None,
        tour: str | None,
        time: str | None,
        where: Mapping[str, Any],
        sort: bool = False,
    ) -> None:
        self._table, self._sort = table, sort
        self._replication, self._tour, self._time = (
            None if name is None else columns.find(table, name)
            for name in (replication, tour, time)
        )
        self._where = {columns.find(table, k): cells.label(str(v)) for k, v in where.items()}
        self._flags: bool | None = None
        roles = (self._replication, self._tour, *self._where)
        self._kinds: dict[str, Any] = {
            k: None for k in table.names if k.lower() in _KINDS and k not in roles
        }
        self._seen: set[Any] = set()
        self._pending: Block | None = None
        self.skipped = Counter[str]()
        self.pooled: list[str] = []
        """The columns such as "scenario" that turned out to have more than one value."""

    def plan(self, request: Request) -> Plan:
        table, roles = self._table, (self._replication, self._tour, self._time, *self._where)
        asked = request.metrics or columns.measurements(table, roles)
        metrics = {str(metric): columns.metric_of(table, metric) for metric in asked}
        self._names = {k: columns.find(table, k) for m in metrics.values() for k in m.variables}
        if self._tour:
            method = request.choose("regenerative")
        elif self._replication or table.independent:
            method = request.choose("independent", "regenerative")
        else:
            method = request.choose("batch_means", "independent", "regenerative")
        self._blocks = self._read()
        return Plan(
            draw=self._draw,
            method=method,
            metrics=metrics,
            sequential=True,
            seeded=False,
            max_chunk=2**20,
            budget=10**8,
        )

    def _draw(self, order: Order) -> Iterator[Block]:
        """No more than was ordered, so that the history has a point for every round."""
        if (block := self._pending or next(self._blocks, None)) is None:
            return
        self._pending = _part(block, order.size, len(block)) if len(block) > order.size else None
        block = _part(block, 0, order.size)
        missing = {name: np.isnan(values) for name, values in block.values.items()}
        counts = {self._names[name]: int(np.count_nonzero(each)) for name, each in missing.items()}
        self.skipped += Counter(counts)
        empty = np.all(list(missing.values()), axis=0) if all(counts.values()) else None
        if empty is None:
            yield block
        elif block.ends is None and not self._time:
            yield Block({name: values[~empty] for name, values in block.values.items()})
        else:
            yield evolve(block, observations=len(block) - int(empty.sum()))

    def _read(self) -> Iterator[Block]:
        """A row's tour and its duration are known from the next row, so the last is held back."""
        held: list[Chunk] = []
        for chunk in self._chunks():
            if not (self._replication or self._tour or self._time):
                yield Block({name: chunk.columns[k] for name, k in self._names.items()})
                continue
            chunk = Chunk.join([*held, chunk])
            yield self._block(chunk, final=False)
            last = {name: column[-1:].copy() for name, column in chunk.columns.items()}
            held = [Chunk(last, lambda row: "the line before")]
        if held:
            yield self._block(held[0], final=True)

    def _chunks(self) -> Iterator[Chunk]:
        labels = [
            name for name in (self._replication, self._tour, *self._where, *self._kinds) if name
        ]
        numbers = list(dict.fromkeys(filter(None, [*self._names.values(), self._time])))
        chunks = filter(len, map(self._checked, self._table.chunks(numbers, labels)))
        if not (self._sort and self._replication):
            return chunks
        import pandas

        whole = Chunk.join(list(chunks))
        codes = pandas.factorize(whole.columns[self._replication])[0]
        return iter([whole.take(np.argsort(codes, kind="stable"))])

    def _checked(self, chunk: Chunk) -> Chunk:
        for name, wanted in self._where.items():
            chunk = chunk.take(np.flatnonzero(chunk.columns[name].astype(object) == wanted))
        for name in filter(None, (self._replication, self._tour, self._time)):
            blank = chunk.columns[name] != chunk.columns[name]
            if blank.any():
                raise ValueError(
                    f"{chunk.place(int(blank.argmax()))} has nothing in column {name!r}"
                )
        if len(chunk):
            self._watch_kinds(chunk)
        return chunk

    def _watch_kinds(self, chunk: Chunk) -> None:
        """Pooling deserves a note; but the levels of two resources do not make one path."""
        for name in self._kinds.keys() - self.pooled:
            column = chunk.columns[name]
            if self._kinds[name] is None:
                self._kinds[name] = column[0]
            other = column != self._kinds[name]
            if other.any() and (other := other & (column == column)).any():
                if self._time:
                    raise ValueError(
                        f"{chunk.place(int(other.argmax()))} has a second {name!r}, and levels "
                        f"cannot be pooled; pick one, such as {self._kinds[name]!r}, with --where"
                    )
                self.pooled.append(name)

    def _block(self, chunk: Chunk, *, final: bool) -> Block:
        rows = len(chunk) - (not final)
        new_run = np.full(rows, final)
        if self._replication and not final:
            labels = chunk.columns[self._replication]
            new_run = labels[1:] != labels[:-1]
            self._check_order(labels[:-1][new_run], labels[-1])
        ends, durations = new_run, None
        if self._tour and not final:
            ends = ends | self._tour_ends(chunk.columns[self._tour], new_run)
        if self._time:
            times = chunk.columns[self._time]
            durations = np.where(new_run, 0.0, 0.0 if final else np.diff(times))
            if (durations < 0).any():
                at = int((durations < 0).argmax())
                raise ValueError(
                    f"time runs backwards at {chunk.place(at + 1)}, column {self._time!r}: "
                    f"{times[at + 1]} after {times[at]}"
                )
        return Block(
            {name: chunk.columns[column][:rows] for name, column in self._names.items()},
            ends=np.flatnonzero(ends) + 1 if self._replication or self._tour else None,
            levels=list(self._names) if self._time else (),
            durations=durations,
        )

    def _tour_ends(self, marks: Array, new_run: Array) -> Array:
        """A column of 0 and 1 flags the first rows once it falls; till then it may number tours."""
        if self._flags is None:
            ones, zeros = marks == 1, marks == 0
            if not (ones | zeros).all():
                self._flags = False
            elif (ones[:-1] & zeros[1:] & ~new_run).any():
                self._flags = True
        return marks[1:] == 1 if self._flags else marks[1:] != marks[:-1]

    def _check_order(self, finished: Array, current: Any) -> None:
        """Labels are checked against those seen; once those are too many, they must rise."""
        if self._sort or not len(finished):
            return
        if len(self._seen) < REMEMBERED:
            count = len(self._seen)
            self._seen.update(finished.tolist())
            together = len(self._seen) == count + len(finished) and current not in self._seen
        else:
            together = not isinstance(current, str) and all(np.diff(finished, append=current) > 0)
        if not together:
            raise Unsorted(
                f"the rows of each {self._replication!r} are not all together, "
                "and a pipe cannot be sorted; sort it, or save it to a file"
            )


def _part(block: Block, start: int, stop: int) -> Block:
    ends = block.ends
    return Block(
        {name: values[start:stop] for name, values in block.values.items()},
        ends=None if ends is None else ends[(start < ends) & (ends <= stop)] - start,
        levels=block.levels,
        durations=None if block.durations is None else block.durations[start:stop],
    )
