"""From what the hooks report to blocks of rows."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Sequence

import numpy as np

from ..protocol import Array, Block
from ._station import Station

TIME = "time"


class Recorder:
    """Counts arrivals, finds where tours start, and merges the logs of the stations.

    A block has a row for each customer who left, and one for each span between changes of a level.
    """

    def __init__(self, stations: Sequence[Station], now: Callable[[], float]) -> None:
        self.stations, self.now = stations, now
        self.arrivals = 0
        self.pause_at = 0
        """The count of arrivals at which to stop stepping."""
        self.pause_at_tour = False
        self.regenerative = False
        self.home: Station | None = None
        """Where the arrivals come that start tours. None until the first does."""
        self.last_arrival = now()
        self._clock = float(now())
        self._last_exit = self._clock or -math.inf
        self._tour_starts: list[float] = []
        self._in_tour = self._timed = False
        self._reported = 0

    def want(self, variables: Collection[str], *, regenerative: bool) -> None:
        self.regenerative, self._timed = regenerative, TIME in variables
        for station in self.stations:
            station.want(variables)

    def arrive(self, station: Station, now: float) -> None:
        """Call this before the customer joins the station."""
        self.arrivals += 1
        self.last_arrival = now
        # A customer who moves on, or comes at another station, may find all empty too. That is a
        # different state, and tours from different states are not alike.
        if (
            self.regenerative
            and now > self._last_exit
            and self.home in (station, None)
            and all(each.is_empty() for each in self.stations)
        ):
            self.home = station
            self._tour_starts.append(now)
            if self.pause_at_tour:
                self.pause_at = 0

    def leave(self, station: Station, now: float, came: float, wait: float, fate: int) -> None:
        self._last_exit = now
        if station.per_customer:
            station.exits += now, came, wait, fate

    def polling(self, step: Callable[[], object]) -> Callable[[], object]:
        """Make a step log the changes it causes, for hooks that do not hear of them all."""
        held = {station: station.state() for station in self.stations if station.levels}

        def step_and_look() -> None:
            step()
            for station, old in held.items():
                if (new := station.state()) != old:
                    station.changes += self.now(), *old
                    held[station] = new

        return step_and_look if held else step

    def block(self, levels_until: float = math.inf) -> Block:
        """Take all that has been logged."""
        exits = [each.take_exits() for each in self.stations if each.per_customer]
        starts, self._tour_starts = np.array(self._tour_starts, dtype=float), []
        ticks, levels = self._levels(starts, levels_until)
        durations = np.diff(ticks, prepend=self._clock)
        self._clock = ticks[-1] if len(ticks) else self._clock

        parts = [(ticks, levels), *exits]
        times = np.concatenate([when for when, _ in parts])
        order = np.argsort(times, kind="stable")  # A span ends before anyone leaves at its end.
        rows = np.empty_like(order)
        rows[order] = np.arange(len(order))
        places = np.split(rows, np.cumsum([len(when) for when, _ in parts]))
        ends = np.searchsorted(times[order], starts) + (
            np.isin(starts, ticks) if len(starts) else 0
        )

        first = 0
        if self.regenerative and not self._in_tour:  # What precedes the first tour is in none.
            self._in_tour = bool(len(ends))
            first = ends[0] if len(ends) else len(rows)
            ends = ends[1:] - first

        def spread(values: Array, where: Array, blank: float) -> Array:
            column = np.full(len(rows), blank)
            column[where] = values
            return column[first:]

        arrivals, self._reported = self.arrivals - self._reported, self.arrivals
        return Block(
            {
                name: spread(values, where, np.nan)
                for (_, columns), where in zip(parts, places, strict=False)
                for name, values in columns.items()
            },
            ends=ends if self.regenerative else None,
            levels=tuple(levels),
            durations=spread(durations, places[0], 0.0) if levels else None,
            observations=arrivals,
        )

    def _levels(self, starts: Array, until: float) -> tuple[Array, dict[str, Array]]:
        """The times at which spans end, and every level in each span."""
        logs = [each.take_changes() for each in self.stations if each.levels]
        if not logs and not self._timed:
            return np.empty(0), {}
        latest = [float(self.last_arrival)]  # Ciw's exact mode keeps time in decimals.
        ticks = np.unique(np.concatenate([starts, latest, *(times for times, _ in logs)]))
        ticks = ticks[(ticks > self._clock) & (ticks <= until) & np.isfinite(ticks)]
        levels = {TIME: np.ones(len(ticks))} if self._timed else {}
        for times, columns in logs:
            spans = np.searchsorted(times, ticks)
            levels |= {name: values[spans] for name, values in columns.items()}
        return ticks, levels
