"""What `analyze` was asked, in terms of the columns that the data turns out to have."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, Literal

from attrs import evolve

from ...metrics import Mean
from ...protocol import Request
from . import columns
from .cutter import Roles
from .formats import events as logs
from .formats import open_table
from .formats.several import FILE
from .selection import Selection, Where
from .tables.reading import Reading
from .tables.table import Table


class Question:
    def __init__(
        self,
        data: Any,
        request: Request,
        reading: Reading,
        *,
        replication: str | Literal[False] | None,
        tour: str | None,
        time: str | None,
        where: Where,
        events: Sequence[str] | None,
    ) -> None:
        if events is not None and (isinstance(events, str) or len(events) != 3):
            raise ValueError(
                f"events must name the columns of entity, event and time, not {events!r}"
            )
        self._request, self._events, self._guessed = request, events, list[str]()
        suits = self._has_variables if request.metrics else None
        self.table = table = open_table(data, reading, suits)
        by = [columns.find(table, name) for name in request.by]
        run, tour, time = (columns.find(table, k) if k else None for k in (replication, tour, time))
        given = Roles(replication=run, tour=tour, time=time, by=by)
        self.selection = Selection(table, where)
        variables = self._variables(table)
        unknown = [name for name in variables if columns.lookup(table, name) is None]
        used = [columns.find(table, name) for name in variables if name not in unknown]
        self.roles = self._replications(given, used, guess=replication is None)
        """The ways to read the rows, to be tried until one has more than one replication."""
        if log := self._log(unknown, time):
            groups = [*by, *self.selection.pinned, *columns.kinds(table)]
            self.table = logs.Entities(table, log, unknown, self.roles[0].replication, groups)
            self.selection = Selection(self.table, where)
            self.roles = [evolve(each, time=None) for each in self.roles]
        structure = (run, tour, time, *by, *self.selection.pinned)
        if request.metrics:
            self.metrics = columns.metrics_of(self.table, request.metrics)
        else:
            self.metrics = {name: Mean(name) for name in columns.measurements(table, structure)}
        self.variables = list(dict.fromkeys(k for m in self.metrics.values() for k in m.variables))
        for name in self.variables:
            columns.find(self.table, name)  # There may be two of the name.
        taken = (*structure, *self._guessed, table.traits.replication, *used)
        self.roles = [self._timed(each) for each in self.roles]
        self.factors = columns.factors(self.table, taken, levels=bool(self.roles[0].time))

    def cautions(self, roles: Roles) -> Iterator[str]:
        """Of what was assumed about the table."""
        table = self.table
        if roles.replication in self._guessed:
            yield (
                f"Column {roles.replication!r} was taken to number the replications; if it does "
                "not, give --one-run or replication=False."
            )
        elif roles.runs and not (roles.replication or table.traits.independent):
            yield f"Each {'file' if FILE in table.names else 'run'} was taken as a replication."
        yield from self.selection.cautions()
        if roles.clock:
            yield f"The cycle is measured in column {roles.clock!r}."
        if roles.time and not table.traits.levels.isdisjoint(self.variables):
            yield f"Levels were weighted by the time for which they held, from {roles.time!r}."
        elif not roles.time and len(table.names) > 1:
            for name in (k for k in table.names if k.lower() == "time" and k not in self.variables):
                yield f"Rows were weighted equally. For levels over time, give time={name!r}."
        plain = (*columns.kinds(table), *self.variables, FILE)
        parted = (*roles.by, *self.selection.pinned)
        paths = [k for k in parted if k not in plain and not columns.could_number(table, k)]
        if roles.time and paths:
            yield (
                f"Each {paths[0]!r} was taken to have levels of its own, held until its next row. "
                "For phases of one run, such as shifts, ask for mean(level | shift == 1) instead."
            )
        if (step := self._pooled_steps()) and step not in (*self.selection.columns, *roles.by):
            yield f"The steps of each run were pooled; where= with a value of {step!r} picks one."

    def _variables(self, table: Table) -> list[str]:
        events = logs.sampled(table, self._events)
        parsed = (columns.parsed(table, each, events) for each in self._request.metrics or ())
        return list(dict.fromkeys(name for metric in parsed for name in metric.variables))

    def _has_variables(self, table: Table) -> bool:
        with suppress(ValueError):
            return all(columns.lookup(table, name) is not None for name in self._variables(table))
        return False

    def _replications(self, given: Roles, used: Sequence[str], *, guess: bool) -> list[Roles]:
        traits = self.table.traits
        if given.replication:
            return [evolve(given, runs=traits.several_runs)]
        if not guess or self._request.method == "batch_means" or traits.independent:
            return [given]
        if given.tour:  # No tour runs on from one file into the next.
            return [evolve(given, runs=traits.several_runs)]
        if not traits.replication:
            taken = [*used, given.time or "", *given.by, *self.selection.pinned]
            self._guessed = columns.replications(self.table, taken)
        names = [traits.replication] if traits.replication else self._guessed
        ways = [evolve(given, replication=name, runs=traits.several_runs) for name in names]
        if traits.several_runs and not ways:
            ways = [evolve(given, runs=True)]
        return [*ways, given]

    def _log(self, unknown: Sequence[str], time: str | None) -> logs.Log | None:
        """A variable that is no column may be an event."""
        table = self.table
        log: logs.Log | None
        if self._events:
            log = logs.Log(*(columns.find(table, name) for name in self._events))
        elif (log := logs.recognise(table, unknown, time)) is None or unknown:
            return log
        elif self._request.metrics or set(columns.measurements(table)) - {log.entity, log.time}:
            return None
        if not unknown:
            first, second, *_ = [*dict.fromkeys(table.sample(log.event)), "seen", "left"]
            raise ValueError(
                f"name two of the log's events in a metric, as in '{second} - {first}'"
            )
        return log

    def _timed(self, roles: Roles) -> Roles:
        """A format may know that a variable is a level; and a cycle needs the model's clock."""
        traits = self.table.traits
        if not roles.time and not traits.levels.isdisjoint(self.variables):
            return evolve(roles, time=traits.clock)
        if self._request.cycle and not roles.time:
            return evolve(roles, clock=columns.clock(self.table))
        return roles

    def _pooled_steps(self) -> str | None:
        """The column of steps, if a format's runs have rows for several."""
        run, step = self.table.traits.replication, self.table.traits.clock
        if not (run and step):
            return None
        runs = self.table.sample(run)
        pairs = set(zip(runs, self.table.sample(step), strict=False))
        return step if len(pairs) > len(set(runs)) else None
