"""An event log, with a row for each entity and event, as a table with a column for each event."""

from __future__ import annotations

import difflib
import itertools
import re
from collections.abc import Iterator, Sequence

import numpy as np
from attrs import evolve, frozen

from ....protocol import Array
from ..tables import cells
from ..tables.chunk import Chunk, hold
from ..tables.table import Derived, Table, folded

_WHO = "entity|case|customer|patient|agent|job|order|part|item|person|individual|call|user|packet"
_ENTITY = (rf"({_WHO}) ?(id|no|number|name)?|case:concept:name", "id|name")
_EVENT = ("event ?(name)?", "activity|concept:name|action", "event ?type|status|state|stage|type")
_TIME = ("time|time:timestamp", "(sim(ulation)?|event) ?time|time ?stamp|date ?time|t|clock|now")


@frozen
class Log:
    """The names of its columns."""

    entity: str
    event: str
    time: str


def sampled(table: Table, names: Sequence[str] | None) -> list[str]:
    """The first events, if the table is a log, whose names may then hold signs such as "-"."""
    wanted = [re.escape(folded(name)) for name in names[1:2]] if names else _EVENT
    return [cell for name in _named(table, wanted) for cell in set(table.sample(name)) if cell]


def recognise(table: Table, events: Sequence[str], time: str | None) -> Log | None:
    """By the columns' names; of several for the event, one that is seen to hold these `events`."""

    def lacks_them(name: str) -> bool:
        return set(map(folded, table.sample(name))).isdisjoint(map(folded, events))

    clocks = [time] if time else _named(table, _TIME)
    found = _named(table, _ENTITY), sorted(_named(table, _EVENT), key=lacks_them), clocks
    return Log(*(each[0] for each in found)) if all(found) else None


def _named(table: Table, patterns: Sequence[str]) -> list[str]:
    return [k for each in patterns for k in table.names if re.fullmatch(each, folded(k))]


class Entities(Derived):
    """A row for each entity, in the order of arrival. An event's column holds its time.

    The other columns have the entity's first value, from the rows of those events if possible.
    """

    def __init__(
        self, source: Table, log: Log, events: Sequence[str], run: str | None, groups: Sequence[str]
    ) -> None:
        """Entities are numbered afresh in each `run`, and perhaps for each value of `groups`."""
        super().__init__(source)
        self._log, self._events, self._groups = log, events, groups
        self._identity = [run, log.entity] if run else [log.entity]
        self.names = [*(k for k in source.names if k not in (log.event, log.time)), *events]
        self.traits = evolve(source.traits, clock=None)

    def sample(self, name: str) -> list[str]:
        return [] if name in self._events else self.source.sample(name)

    def chunks(
        self, numbers: Sequence[str], labels: Sequence[str] = (), *, strict: bool = True
    ) -> Iterator[Chunk]:
        log, seen = self._log, dict[str, None]()
        carried = [name for name in dict.fromkeys([*numbers, *labels]) if name not in self._events]
        chunks = self.source.chunks(
            [log.time, *(name for name in numbers if name in carried)],
            list(dict.fromkeys([log.event, *self._identity, *self._groups, *carried])),
        )
        for _, run in itertools.groupby(chunks, key=lambda chunk: chunk.run):
            if whole := hold(run, self.room, "matching the events", "split the log by run"):
                codes, names = cells.encoded(whole.columns[log.event])
                seen |= dict.fromkeys(map(str, names))
                asked = {folded(event): index for index, event in enumerate(self._events)}
                kinds = np.array([*(asked.get(folded(str(name)), -1) for name in names), -1])
                if (kinds >= 0).any():
                    yield self._pivoted(whole, kinds[codes], carried)
        for event in self._events:
            if folded(event) not in map(folded, seen) and not self.reading.cut_short:
                near = difflib.get_close_matches(event, [*seen, *self.source.names], n=1)
                hint = f"did you mean {near[0]!r}?" if near else f"it has {list(seen)[:20]}"
                raise ValueError(
                    f"there is no column {event!r}, nor is it in {log.event!r}; {hint}"
                )

    def _pivoted(self, log: Chunk, kinds: Array, carried: Sequence[str]) -> Chunk:
        """`kinds` has each row's index among the events asked for, or -1."""
        entity = log.columns[self._log.entity]
        if (blank := (entity != entity) & (kinds >= 0)).any():
            raise ValueError(
                f"{log.place(int(blank.argmax()))} has nothing in column {self._log.entity!r}"
            )
        visits = self._visits(log, kinds)
        named, count = np.flatnonzero(kinds >= 0), int(visits.max()) + 1
        times = np.full((len(self._events), count), np.nan)
        times[kinds[named], visits[named]] = log.columns[self._log.time][named]
        preferred = np.concatenate([named, np.flatnonzero(kinds < 0)])
        columns = dict(zip(self._events, times, strict=True))
        for name in carried:
            values = log.columns[name]
            filled = preferred[(values == values)[preferred]]
            if values.dtype == object:  # It may stand for a value that is not known yet.
                filled = filled[np.argsort(values[filled] == "None", kind="stable")]
            whose, first = np.unique(visits[filled], return_index=True)
            columns[name] = np.full(count, np.nan, object if values.dtype == object else float)
            columns[name][whose] = values[filled[first]]
        whose, first = np.unique(visits[named], return_index=True)
        lines = np.zeros(count, int)
        lines[whose] = np.asarray(log.lines)[named[first]]
        runs = [cells.encoded(log.columns[k][named[first]])[0] for k in self._identity[:-1]]
        order = whose[np.lexsort([np.fmin.reduce(times)[whose], *runs])]
        return evolve(log, columns=columns, lines=lines).take(order)

    def _visits(self, log: Chunk, kinds: Array) -> Array:
        """A number for each row's entity, or for its visit if it comes more than once."""
        named, width = np.flatnonzero(kinds >= 0), len(self._events)

        def repeated(visits: Array) -> Array:
            _, first = np.unique(visits[named] * width + kinds[named], return_index=True)
            return np.delete(named, first)

        def complete(visits: Array) -> int:
            pairs = np.unique(visits[named] * width + kinds[named])
            return int(np.count_nonzero(np.bincount(pairs // width) == width))

        entities = cells.combined([log.columns[name] for name in self._identity])
        for name in self._groups if len(repeated(entities)) else ():
            # A scenario tells entities apart; a column that changes from event to event does not.
            entities = max(entities, cells.combined([entities, log.columns[name]]), key=complete)
        if not len(again := repeated(entities)):
            return entities
        # Each time that an entity has the event that usually comes first, a new visit starts.
        first = named[np.unique(entities[named], return_index=True)[1]]
        opening = int(np.bincount(kinds[first]).argmax())
        order = np.argsort(entities, kind="stable")
        visits = np.empty_like(entities)
        visits[order] = np.cumsum(
            (kinds[order] == opening) | (np.diff(entities[order], prepend=0) > 0)
        )
        if len(unmatched := repeated(visits)):
            row = int(unmatched[0])
            raise ValueError(
                f"{log.place(row)} has {self._events[kinds[row]]!r} again for one "
                f"{self._log.entity!r}, with no {self._events[opening]!r} between; is the log in "
                "order, and does replication= name the column of runs?"
            )
        self.reading.count(
            "An entity came again, and each visit was counted: {rows}, from {first}.",
            len(again),
            log.place(int(again[0])),
        )
        return visits
