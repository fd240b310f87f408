"""How the rows of one group make up a run, replications or tours."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
from attrs import frozen

from ...protocol import Array, Block
from .tables.chunk import Chunk

REMEMBERED = 10**5
PLACE = "\0place"
"""The column of each row's place in its run, where other groups have rows in that run too."""


class Unsorted(ValueError):
    """A replication's rows are not all together."""


@frozen(kw_only=True)
class Roles:
    """The columns that give the rows their structure."""

    replication: str | None = None
    runs: bool = False
    """The table's own runs, such as its files, are replications too."""
    sort: bool = False
    """The replications' rows are mixed, and must first be brought together."""
    tour: str | None = None
    time: str | None = None
    """Levels are held from one of its values to the next."""
    clock: str | None = None
    """The time of each observation, where there are no levels."""
    by: Sequence[str] = ()

    @property
    def replicated(self) -> bool:
        return bool(self.replication or self.runs)


class Cutter:
    """Makes blocks of chunks. Each comes with the chunk whose first rows it has."""

    def __init__(
        self, roles: Roles, variables: Sequence[str], levels: Collection[str], *, sparse: bool
    ) -> None:
        self._roles, self._variables, self._levels, self._sparse = roles, variables, levels, sparse
        self._held: Chunk | None = None
        self._flags: bool | None = None
        self._seen: set[Any] = set()
        self._latest = -np.inf

    def feed(self, chunk: Chunk) -> Iterator[tuple[Block, Chunk]]:
        """A row's tour and its duration are known from the next row, so the last is held back."""
        roles = self._roles
        if not (roles.replicated or roles.tour or roles.time):
            values = {name: chunk.columns[name] for name in self._variables}
            yield Block(values, times=self._times(chunk, len(chunk))), chunk
            return
        if self._held and self._held.run != chunk.run and roles.runs:
            yield from self.finish()
        if self._held:
            chunk = Chunk.join([self._held, chunk])
        for name in self._levels if self._sparse else ():
            chunk.columns[name] = _carried_on(chunk.columns[name])
        if len(chunk) > 1:
            yield self._block(chunk, final=False), chunk
        self._held = chunk.take(np.array([len(chunk) - 1]))

    def finish(self) -> Iterator[tuple[Block, Chunk]]:
        if held := self._held:
            self._held, self._seen = None, set()
            yield self._block(held, final=True), held

    def _block(self, chunk: Chunk, *, final: bool) -> Block:
        roles, rows = self._roles, len(chunk) - (not final)
        new_run = np.full(rows, final)
        if roles.replication and not final:
            labels = chunk.columns[roles.replication]
            new_run = labels[1:] != labels[:-1]
            self._check_order(labels[:-1][new_run], labels[-1])
        ends, durations, times = new_run, None, self._times(chunk, rows)
        if roles.tour and not final:
            ends = ends | self._tour_ends(chunk.columns[roles.tour], new_run)
        if roles.time:
            starts = chunk.columns[roles.time]
            durations = np.where(new_run, 0.0, 0.0 if final else np.diff(starts))
            times = starts[:rows] + durations
            if (durations < 0).any():
                at = int((durations < 0).argmax())
                raise ValueError(
                    f"time runs backwards at {chunk.place(at + 1)}, column {roles.time!r}: "
                    f"{starts[at + 1]} after {starts[at]}; if another run starts there, name "
                    "its column with --replication or --by"
                )
        return Block(
            {name: chunk.columns[name][:rows] for name in self._variables},
            ends=np.flatnonzero(ends) + 1 if roles.replicated or roles.tour else None,
            levels=self._levels,
            durations=durations,
            times=times,
            positions=chunk.columns[PLACE][:rows] if PLACE in chunk.columns else None,
        )

    def _times(self, chunk: Chunk, rows: int) -> Array | None:
        """Rows are often written as customers leave, a little out of their order of arrival."""
        if not self._roles.clock:
            return None
        times = np.maximum.accumulate(chunk.columns[self._roles.clock][:rows].clip(self._latest))
        self._latest = times[-1]
        return times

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
        if self._roles.sort or not len(finished):
            return
        if len(self._seen) < REMEMBERED:
            count = len(self._seen)
            self._seen.update(finished.tolist())
            together = len(self._seen) == count + len(finished) and current not in self._seen
        else:
            together = finished.dtype != object and bool(
                np.all(np.diff(finished, append=current) > 0)
            )
        if not together:
            raise Unsorted(
                f"the rows of each {self._roles.replication!r} are not all together, "
                "and a pipe cannot be sorted; sort it, or save it to a file"
            )


def _carried_on(values: Array) -> Array:
    """Each gap filled with the value before it."""
    return values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))]
