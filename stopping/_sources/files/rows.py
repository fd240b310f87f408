"""The rows of a table that a question is about: picked, checked and, if need be, sorted."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from attrs import evolve

from ...protocol import Block
from . import columns
from .cutter import Roles
from .question import Question
from .selection import Test, passing
from .tables import cells
from .tables.chunk import Chunk, hold

LONGEST = 2**19
"""Rows in a chunk."""


class Rows:
    def __init__(self, question: Question, roles: Roles, budget: float) -> None:
        """`budget` is the most rows to read ahead of the driver, to sort or to group them."""
        self._table, self._roles, self._budget = question.table, roles, budget
        self._variables, self._factors = question.variables, question.factors
        self._clocks = columns.clock_pairs(self._table, question.metrics.values())
        tests = question.selection.tests
        self._filters = [test for test in tests if not self._picks_times(test)]
        self._masks = [test for test in tests if self._picks_times(test)]
        self._pinned = [test.labels[0] for test in self._filters if test.pins]
        fixed = (roles.replication, roles.tour, *roles.by, *self._variables)
        self._kinds: dict[str, Any] = {
            k: None for k in columns.kinds(self._table) if k not in fixed
        }
        self.pooled: list[str] = []
        """The columns such as "scenario" that turned out to have more than one value."""

    def __iter__(self) -> Iterator[Chunk]:
        roles = self._roles
        chunks: Iterator[Chunk] = filter(len, map(self._checked, self._read()))
        if roles.by or roles.sort:
            chunks = self._within_budget(chunks)
        return (
            self._sorted(chunks, roles.replication)
            if roles.sort and roles.replication
            else _short(chunks)
        )

    def masked(self, block: Block, chunk: Chunk) -> Block:
        """With no time for the levels of the rows that fail a test."""
        if not self._masks:
            return block
        kept = passing(self._masks, chunk.columns)[: len(block)]
        return evolve(block, durations=block.durations * kept)

    def _picks_times(self, test: Test) -> bool:
        """Whether it picks stretches of one path of levels, rather than the path.

        The rows that fail it must then stay, to end the level before them.
        """
        roles = self._roles
        paths = {roles.replication, roles.time, *roles.by, *columns.kinds(self._table)}
        on_levels = not set(test.labels).isdisjoint(self._variables)
        return bool(roles.time) and (on_levels or not paths.issuperset(test.numbers))

    def _read(self) -> Iterator[Chunk]:
        roles, tests = self._roles, [*self._filters, *self._masks]
        numbers = [*self._variables, roles.time, roles.clock]
        numbers += [name for test in tests for name in test.numbers]
        labels = [roles.replication, roles.tour, *roles.by, *self._kinds, *self._factors]
        labels += [name for test in tests for name in test.labels]
        return self._table.chunks(_distinct(numbers), _distinct(labels))

    def _sorted(self, chunks: Iterator[Chunk], name: str) -> Iterator[Chunk]:
        purpose = f"bringing the rows of each {name!r} together"
        for _, run in itertools.groupby(chunks, key=lambda chunk: chunk.run):
            if whole := hold(
                run, self._table.room, purpose, "sort it by that column, or unpack it"
            ):
                order = np.argsort(cells.encoded(whole.columns[name])[0], kind="stable")
                yield from map(whole.take, np.array_split(order, len(order) // LONGEST + 1))

    def _within_budget(self, chunks: Iterator[Chunk]) -> Iterator[Chunk]:
        left = self._budget
        for chunk in chunks:
            if len(chunk) > left:
                self._table.reading.cut_short = True
                yield from filter(len, [chunk.take(np.arange(int(left)))])
                return
            left -= len(chunk)
            yield chunk

    def _checked(self, chunk: Chunk) -> Chunk:
        roles = self._roles
        for name in self._pinned if len(chunk) else ():  # Merged cells are empty but for the first.
            if (blank := chunk.columns[name] != chunk.columns[name]).any():
                template = "Left out for having no value for where=: {rows}, from {first}."
                self._table.reading.count(template, blank.sum(), chunk.place(int(blank.argmax())))
        if self._filters and len(chunk):
            chunk = chunk.take(np.flatnonzero(passing(self._filters, chunk.columns)))
        for name in roles.by:
            if (blank := chunk.columns[name] != chunk.columns[name]).any():
                template = "Left out for having no group: {rows}, from {first}."
                self._table.reading.count(template, blank.sum(), chunk.place(int(blank.argmax())))
                chunk = chunk.take(np.flatnonzero(~blank))
        for name in filter(None, (roles.replication, roles.tour, roles.time, roles.clock)):
            if (blank := chunk.columns[name] != chunk.columns[name]).any():
                place = chunk.place(int(blank.argmax()))
                raise ValueError(f"{place} has nothing in column {name!r}")
        if len(chunk):
            self._watch_kinds(chunk)
            self._watch_midnight(chunk)
        return chunk

    def _watch_midnight(self, chunk: Chunk) -> None:
        for first, second in self._clocks:
            apart = np.abs(chunk.columns[first] - chunk.columns[second]) > 18 * 3600
            self._table.reading.count(
                "Warning: two times of day are over 18 hours apart in {rows}, from {first}. If "
                "midnight lies between them, their difference is wrong by a day; add the dates.",
                int(apart.sum()),
                chunk.place(int(apart.argmax())),
            )

    def _watch_kinds(self, chunk: Chunk) -> None:
        """Pooling deserves a note; but the levels of two resources do not make one path."""
        for name in [each for each in self._kinds if each not in self.pooled]:
            codes, distinct = cells.encoded(chunk.columns[name])
            if self._kinds[name] is None and distinct:
                self._kinds[name] = distinct[0]
            if others := [code for code, each in enumerate(distinct) if each != self._kinds[name]]:
                if self._roles.time:
                    raise ValueError(
                        f"{chunk.place(int((codes == others[0]).argmax()))} has a second {name!r}, "
                        f"and levels cannot be pooled; pick one, such as {self._kinds[name]!r}, "
                        f"with --where, or give --by {name!r}"
                    )
                self.pooled.append(name)


def _short(chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    for chunk in chunks:
        if len(chunk) <= LONGEST:
            yield chunk
        else:
            yield from map(
                chunk.take, np.array_split(np.arange(len(chunk)), len(chunk) // LONGEST + 1)
            )


def _distinct(names: list[str | None]) -> list[str]:
    return list(dict.fromkeys(name for name in names if name is not None))
