"""From a table to blocks of rows, for the whole or for each group, in a single reading."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Generator, Iterator
from typing import Any, TypeAlias

import numpy as np
from attrs import evolve

from ...protocol import Block
from . import columns
from .backlog import Backlog
from .contrasts import Contrasts, Finding
from .cutter import Cutter, Roles
from .question import Question
from .selection import Test, passing
from .tables import cells
from .tables.chunk import Chunk, hold

Key: TypeAlias = tuple[Any, ...]
LONGEST = 2**19
"""Rows in a block."""
CONTRASTED = 10
"""Groups within which other columns are compared."""


class Layout:
    """Groups are split before they are cut, since each has its own runs and its own levels."""

    def __init__(
        self, question: Question, roles: Roles, budget: float, check_count: Callable[[int], None]
    ) -> None:
        """`budget` is the most rows to read ahead, and `check_count` refuses too many groups."""
        self.table, self.metrics, self.roles = question.table, question.metrics, roles
        self._variables, self._factors = question.variables, question.factors
        self._budget, self._check_count = budget, check_count
        table, selection = question.table, question.selection
        self._filters = [test for test in selection.tests if not self._picks_times(test)]
        self._masks = [test for test in selection.tests if self._picks_times(test)]
        fixed = (roles.replication, roles.tour, *roles.by, *self._variables)
        self._kinds: dict[str, Any] = {k: None for k in columns.kinds(table) if k not in fixed}
        self._pooled: list[str] = []
        self._cutters: dict[Key, Cutter] = {}
        self._contrasts: dict[Key, Contrasts] = {}
        self._backlog, self._finished = Backlog(), set[Key]()
        self._last_key: Key | None = None
        self._mixed = False
        self._steps = self._read()
        self.rows = 0
        """How many have been read and kept."""
        if not roles.by:
            self._open(())

    def keys(self, *, live: bool) -> Generator[Key, None, None]:
        """Each group must be run before the next is asked for. A pipe's may appear at any time."""
        try:
            if self.roles.by and not live:
                while self._advance():
                    pass
            for index in itertools.count():
                # If the groups come one after another, there may be more to come.
                while index == len(self._cutters) and self._expects_more() and self._advance():
                    pass
                if index == len(self._cutters):
                    return
                key = next(itertools.islice(self._cutters, index, None))
                yield key
                self._finished.add(key)
        finally:
            self._steps.close()
            self._backlog.close()

    def __len__(self) -> int:
        """The number of groups so far."""
        return len(self._cutters)

    def next_block(self, key: Key) -> Block | None:
        while (block := self._backlog.get(key)) is None and self._advance():
            pass
        return block

    def cautions(self) -> Iterator[str]:
        """Of columns whose groups were pooled."""
        findings: dict[str, tuple[Key, Finding]] = {}
        for key, contrasts in self._contrasts.items():
            for finding in contrasts.findings(len(self._contrasts)):
                findings.setdefault(finding.column, (key, finding))
        for key, finding in list(findings.values())[:3]:
            yield finding.sentence(dict(zip(self.roles.by, key, strict=True)))
        if others := list(findings)[3:]:
            yield f"The means differ by {', '.join(map(repr, others))} too."
        for name in self._pooled:
            if name not in findings:
                yield f"Rows of more than one {name!r} were pooled; by= or where= parts them."

    def _expects_more(self) -> bool:
        return bool(self.roles.by) and not self._mixed

    def _advance(self) -> bool:
        return next(self._steps, False)

    def _picks_times(self, test: Test) -> bool:
        """Whether it picks stretches of one path of levels, rather than the path.

        The rows that fail it must then stay, to end the level before them.
        """
        roles = self.roles
        paths = {roles.replication, roles.time, *roles.by, *columns.kinds(self.table)}
        on_levels = not set(test.labels).isdisjoint(self._variables)
        return bool(roles.time) and (on_levels or not paths.issuperset(test.numbers))

    def _read(self) -> Generator[bool, None, None]:
        """Put the blocks of one more chunk in the backlog at each step."""
        for chunk in self._chunks():
            self.rows += len(chunk)
            for key, part in self._split(chunk):
                if key not in self._cutters:
                    self._open(key)
                elif key != self._last_key:
                    self._mixed = True
                self._last_key = key
                if key not in self._finished:
                    self._put(key, self._cutters[key].feed(part))
            yield True
        for key, cutter in self._cutters.items():
            self._put(key, cutter.finish())
        yield True

    def _open(self, key: Key) -> None:
        self._check_count(len(self._cutters) + 1)
        traits, levels = self.table.traits, self._variables if self.roles.time else []
        levels = [name for name in levels if name in traits.levels] or levels
        self._cutters[key] = Cutter(self.roles, self._variables, levels, sparse=traits.sparse)
        if len(self._contrasts) < CONTRASTED:
            self._contrasts[key] = Contrasts(self.metrics, self._factors)

    def _put(self, key: Key, blocks: Iterator[tuple[Block, Chunk]]) -> None:
        for block, chunk in blocks:
            if self._masks:
                kept = passing(self._masks, chunk.columns)[: len(block)]
                block = evolve(block, durations=block.durations * kept)
            if contrasts := self._contrasts.get(key):
                contrasts.add(block, chunk.columns, independent=self.table.traits.independent)
            self._backlog.put(key, block)

    def _chunks(self) -> Iterator[Chunk]:
        roles, tests = self.roles, [*self._filters, *self._masks]
        numbers = [*self._variables, roles.time, roles.clock]
        numbers += [name for test in tests for name in test.numbers]
        labels = [roles.replication, roles.tour, *roles.by, *self._kinds, *self._factors]
        labels += [name for test in tests for name in test.labels]
        names = (
            list(dict.fromkeys(k for k in each if k is not None)) for each in (numbers, labels)
        )
        chunks: Iterator[Chunk] = filter(len, map(self._checked, self.table.chunks(*names)))
        if roles.by or roles.sort:
            chunks = self._within_budget(chunks)
        if not (roles.sort and roles.replication):
            for chunk in chunks:
                starts = range(0, len(chunk), LONGEST)
                parts = (np.arange(start, min(start + LONGEST, len(chunk))) for start in starts)
                yield from map(chunk.take, parts) if len(starts) > 1 else [chunk]
            return
        purpose = f"bringing the rows of each {roles.replication!r} together"
        for _, run in itertools.groupby(chunks, key=lambda chunk: chunk.run):
            if whole := hold(run, self.table.room, purpose, "sort it by that column, or unpack it"):
                order = np.argsort(
                    cells.encoded(whole.columns[roles.replication])[0], kind="stable"
                )
                yield from map(whole.take, np.array_split(order, len(order) // LONGEST + 1))

    def _within_budget(self, chunks: Iterator[Chunk]) -> Iterator[Chunk]:
        left = self._budget
        for chunk in chunks:
            if len(chunk) > left:
                self.table.reading.cut_short = True
                yield from filter(len, [chunk.take(np.arange(int(left)))])
                return
            left -= len(chunk)
            yield chunk

    def _checked(self, chunk: Chunk) -> Chunk:
        roles = self.roles
        if self._filters and len(chunk):
            chunk = chunk.take(np.flatnonzero(passing(self._filters, chunk.columns)))
        for name in roles.by:
            if (blank := chunk.columns[name] != chunk.columns[name]).any():
                template = "Left out for having no group: {rows}, from {first}."
                self.table.reading.count(template, blank.sum(), chunk.place(int(blank.argmax())))
                chunk = chunk.take(np.flatnonzero(~blank))
        for name in filter(None, (roles.replication, roles.tour, roles.time, roles.clock)):
            if (blank := chunk.columns[name] != chunk.columns[name]).any():
                place = chunk.place(int(blank.argmax()))
                raise ValueError(f"{place} has nothing in column {name!r}")
        if len(chunk):
            self._watch_kinds(chunk)
        return chunk

    def _watch_kinds(self, chunk: Chunk) -> None:
        """Pooling deserves a note; but the levels of two resources do not make one path."""
        for name in [each for each in self._kinds if each not in self._pooled]:
            codes, distinct = cells.encoded(chunk.columns[name])
            if self._kinds[name] is None and distinct:
                self._kinds[name] = distinct[0]
            if others := [code for code, each in enumerate(distinct) if each != self._kinds[name]]:
                if self.roles.time:
                    raise ValueError(
                        f"{chunk.place(int((codes == others[0]).argmax()))} has a second {name!r}, "
                        f"and levels cannot be pooled; pick one, such as {self._kinds[name]!r}, "
                        f"with --where, or give --by {name!r}"
                    )
                self._pooled.append(name)

    def _split(self, chunk: Chunk) -> Iterator[tuple[Key, Chunk]]:
        if not self.roles.by:
            yield (), chunk
            return
        values = [chunk.columns[name] for name in self.roles.by]
        codes = cells.combined(values)
        self._check_count(int(codes.max()) + 1)
        self._mixed |= bool((codes[1:] < codes[:-1]).any())
        order = np.argsort(codes.astype(np.int16), kind="stable")
        for rows in np.split(order, np.bincount(codes).cumsum()[:-1]):
            yield tuple(each[rows[:1]].tolist()[0] for each in values), chunk.take(rows)
