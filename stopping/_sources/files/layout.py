"""From a table to blocks of rows, for the whole or for each group, in a single reading."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from ...protocol import Array, Block
from . import columns, places
from .backlog import Backlog
from .contrasts import Contrasts, Finding
from .cutter import PLACE, Cutter, Roles
from .formats.several import FILE, SERIES
from .question import Question
from .rows import Rows
from .tables import cells
from .tables.chunk import Chunk

Key: TypeAlias = tuple[Any, ...]
CONTRASTED = 10
"""Groups within which other columns are compared."""


class Layout:
    """Groups are split before they are cut, since each has its own runs and its own levels."""

    def __init__(
        self,
        question: Question,
        roles: Roles,
        budget: float,
        check_count: Callable[[int], None],
        warmup: int = 0,
    ) -> None:
        """`budget` is the most rows to read ahead, and `check_count` refuses too many groups."""
        self.table, self.metrics, self.roles = question.table, question.metrics, roles
        self._variables, self._factors = question.variables, question.factors
        self._rows, self._check_count = Rows(question, roles, budget), check_count
        self._cutters: dict[Key, Cutter] = {}
        self._contrasts: dict[Key, Contrasts] = {}
        self._backlog, self._finished = Backlog(), set[Key]()
        self._last_key: Key | None = None
        self._mixed = False
        self._warmup, self._early = warmup, Counter[Key]()
        self._places: places.Places | None = None
        self._steps = self._read()
        self.kept = 0
        """The rows that have been read and kept."""
        if not roles.by:
            self._open(())

    def keys(self, *, live: bool) -> Generator[Key, None, None]:
        """Each group must be run before the next is asked for. A pipe's may appear at any time."""
        try:
            if self.roles.by and not live:
                while self._advance():
                    pass
            while self.roles.by and self.kept < self._warmup and self._advance():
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

    @property
    def groups(self) -> int:
        """How many have been seen so far."""
        return len(self._cutters)

    def early_rows(self, key: Key) -> int | None:
        """A group's part of the warm-up, if that is of one long run which the groups share."""
        return self._early[key] if self._places and not self.roles.replicated else None

    def next_block(self, key: Key) -> Block | None:
        while (block := self._backlog.get(key)) is None and self._advance():
            pass
        return block

    def cautions(self) -> Iterator[str]:
        """Of how a warm-up was counted, and of columns whose groups were pooled."""
        if self._places:
            yield (
                f"Each {' and '.join(map(repr, self._places.classes))} was taken for a class "
                "within the same runs, so the rows of all count towards the warm-up. For a "
                "scenario with runs of its own, give where= instead."
            )
        elif self._warmup and self.roles.by and self._mixed:
            yield "The warm-up was counted in each group's own rows."
        findings: dict[str, tuple[Key, Finding]] = {}
        for key, contrasts in self._contrasts.items():
            for finding in contrasts.findings(len(self._contrasts)):
                findings.setdefault(finding.column, (key, finding))
        for key, finding in list(findings.values())[:3]:
            yield finding.sentence(dict(zip(self.roles.by, key, strict=True)))
        if others := list(findings)[3:]:
            yield f"The means differ by {', '.join(map(repr, others))} too."
        for name in self._rows.pooled:
            if name not in findings:
                yield f"Rows of more than one {name!r} were pooled; by= or where= parts them."

    def _expects_more(self) -> bool:
        return bool(self.roles.by) and not self._mixed

    def _advance(self) -> bool:
        return next(self._steps, False)

    def _read(self) -> Generator[bool, None, None]:
        """Put the blocks of one more chunk in the backlog at each step."""
        for chunk in self._rows:
            self._place(chunk)
            self.kept += len(chunk)
            for key, part in self._parts(chunk):
                if self._places:
                    self._early[key] += int((part.columns[PLACE] < self._warmup).sum())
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
        for whole, chunk in blocks:
            block = self._rows.masked(whole, chunk)
            if contrasts := self._contrasts.get(key):
                contrasts.add(block, chunk.columns, independent=self.table.traits.independent)
            self._backlog.put(key, block)

    def _place(self, chunk: Chunk) -> None:
        """A given warm-up is of the run, whatever classes its rows belong to."""
        roles = self.roles
        if self._warmup and not (self.kept or roles.time or roles.tour):
            found = places.classes(chunk, roles, [*columns.kinds(self.table), FILE, SERIES])
            self._places = places.Places(roles, found) if found else None
        if self._places:
            own = np.empty(len(chunk))
            for scenario, rows in self._split(chunk, self._places.scenarios):
                own[rows] = self._places.next(scenario, chunk.take(rows))
            chunk.columns[PLACE] = own

    def _parts(self, chunk: Chunk) -> Iterable[tuple[Key, Chunk]]:
        if not self.roles.by:
            return [((), chunk)]
        return ((key, chunk.take(rows)) for key, rows in self._split(chunk, self.roles.by))

    def _split(self, chunk: Chunk, by: Sequence[str]) -> Iterator[tuple[Key, Array]]:
        if not by:
            yield (), np.arange(len(chunk))
            return
        values = [chunk.columns[name] for name in by]
        codes = cells.combined(values)
        self._check_count(int(codes.max()) + 1)
        self._mixed |= bool((codes[1:] < codes[:-1]).any())
        order = np.argsort(codes.astype(np.int16), kind="stable")
        for rows in np.split(order, np.bincount(codes).cumsum()[:-1]):
            yield tuple(each[rows[:1]].tolist()[0] for each in values), rows
