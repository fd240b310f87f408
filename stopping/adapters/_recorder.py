"""From what the stations have logged to blocks of rows."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ..protocol import Array, Block
from ._station import Station
from ._stretch import Levels, Stretch
from ._variables import TIME, Variable
from ._visits import Arrivals, Visits

JOINED = 8
"""Spans to a row. It must not vary along the run, or batches would differ in length."""

Columns = Sequence[tuple[str, Variable]]
"""What goes into the blocks, by name. Several stations may fill the same column."""


class Tours:
    """Finds where tours start: at the arrivals that find every station empty."""

    def __init__(self, stations: Sequence[Station], now: float) -> None:
        self._visits, self._since = [each.visits for each in stations], now or -math.inf
        self.home: Visits | None = None
        """Where the arrivals come that start tours. None until the first does."""
        self.pause = False
        """Whether stepping should stop when the next tour starts."""
        self._starts: list[float] = []
        for each in self._visits:
            each.listen(self._arrive)

    def take(self) -> Array:
        starts, self._starts = self._starts, []
        return np.array(starts, dtype=float)

    def _arrive(self, visits: Visits, now: float) -> None:
        # A customer who moves on, or comes at another station, may find all empty too. That is a
        # different state, and tours from different states are not alike.
        if (
            self.home in (visits, None)
            and now > self._since
            and all(now > each.last_exit and each.is_empty(now) for each in self._visits)
        ):
            self.home = visits
            self._starts.append(now)
            if self.pause:
                visits.arrivals.pause_at = 0


class Recorder:
    """A block has a row for each visit that ended, and one for each span between changes."""

    def __init__(
        self,
        stations: Sequence[Station],
        now: Callable[[], float],
        columns: Columns,
        *,
        timed: bool,
        regenerative: bool,
        totals_suffice: bool,
    ) -> None:
        self._stations, self._now, self._columns, self._timed = stations, now, columns, timed
        self.arrivals = Arrivals()
        for station in stations:
            station.visits.arrivals = self.arrivals
        self.tours = Tours(stations, now()) if regenerative else None
        self._clock = float(now())
        self._in_tour, self._totals_suffice = False, totals_suffice
        self._reported = 0

    def stretches(self, *, final: bool) -> dict[Station, Stretch]:
        """Take all that has been logged."""
        return {each: Stretch(each, float(self._now()), final=final) for each in self._stations}

    def block(self, stretches: dict[Station, Stretch], *, idle: bool = False) -> Block:
        """If the model ran on `idle`, leave out its levels after the last arrival."""
        starts = self.tours.take() if self.tours else np.empty(0)
        exits = {
            station: (stretch.exit_times, found)
            for station, stretch in stretches.items()
            if (found := self._per_visit(stretch))
        }
        marks = [starts, *(times for times, _ in exits.values() if self._timed)]
        ticks, levels = self._levels(stretches, marks, idle)
        durations = np.diff(ticks, prepend=self._clock)
        self._clock = ticks[-1] if len(ticks) else self._clock
        if self._totals_suffice:
            ticks, durations, levels = _joined(ticks, durations, levels)

        parts = [(ticks, levels), *exits.values()]
        times = np.concatenate([when for when, _ in parts])
        order = np.argsort(times, kind="stable")  # A span ends before anyone leaves at its end.
        times, rows = times[order], np.empty_like(order)
        rows[order] = np.arange(len(order))
        places = np.split(rows, np.cumsum([len(when) for when, _ in parts[:-1]], dtype=int))
        values: dict[str, Array] = {}
        for (_, columns), where in zip(parts, places, strict=True):
            for name, column in columns.items():
                if name not in values:
                    values[name] = np.full(len(rows), np.nan)
                values[name][where] = column
        held = np.zeros(len(rows))
        held[places[0]] = durations

        ends, first = None, 0
        if self.tours:
            ends = times.searchsorted(starts) + np.isin(starts, ticks)
            if not self._in_tour:  # What precedes the first tour is in none.
                self._in_tour = bool(len(ends))
                first = ends[0] if len(ends) else len(rows)
                ends = ends[1:] - first
        arrivals, self._reported = self.arrivals.count - self._reported, self.arrivals.count
        return Block(
            {name: column[first:] for name, column in values.items()},
            ends=ends,
            levels=tuple(levels),
            durations=held[first:] if levels else None,
            times=times[first:],
            observations=arrivals,
        )

    def _per_visit(self, stretch: Stretch) -> dict[str, Array]:
        return {
            name: stretch.per_visit(each.quantity, each.kind)
            for name, each in self._columns
            if each.station is stretch.station and not each.is_level
        }

    def _levels(
        self, stretches: dict[Station, Stretch], marks: Iterable[Array], idle: bool
    ) -> tuple[Array, dict[str, Array]]:
        """The times at which spans end, and every level in each span."""
        wanted = [(name, each) for name, each in self._columns if each.is_level]
        if not wanted and not self._timed:
            return np.empty(0), {}
        watched = {each.station: stretches[each.station] for _, each in wanted}
        changes = [times for stretch in watched.values() for times in stretch.changes]
        came = np.concatenate([each.turns.came for each in stretches.values()])
        latest = came.max(initial=-math.inf)
        ticks = np.unique(np.concatenate([[latest], *marks, *changes]))
        ticks = ticks[(ticks > self._clock) & (ticks <= latest if idle else ticks < math.inf)]
        levels = {station: Levels(stretch, ticks) for station, stretch in watched.items()}
        values = {name: levels[each.station].of(each.quantity, each.kind) for name, each in wanted}
        return ticks, (values | {TIME: np.ones(len(ticks))} if self._timed else values)


def _joined(
    ticks: Array, durations: Array, levels: dict[str, Array]
) -> tuple[Array, Array, dict[str, Array]]:
    """Average over a few spans at a time, since fewer rows cost less."""
    starts = np.arange(0, len(ticks), JOINED)
    totals = np.add.reduceat(durations, starts)
    means = {
        k: np.add.reduceat(values * durations, starts) / totals for k, values in levels.items()
    }
    return ticks[np.minimum(starts + JOINED, len(ticks)) - 1], totals, means
