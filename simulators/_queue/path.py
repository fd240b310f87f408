"""One sample path of a queue: draws the times, calls a kernel, and carries its state along."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from attrs import evolve

from stopping.protocol import Array

from .._station import Station, events
from .._station.events import Marks, Tours
from .._station.variables import NONE, Customers, Outcomes
from .._variates import exponential_difference
from . import kernels
from .stretch import Stretch

BLOCK = 2**16
_ALL_SERVED = np.empty(0, np.int8)


class Extras(NamedTuple):
    """What a path need work out, beyond each customer's fate and wait."""

    levels: bool = False
    departures: bool = False
    clock: bool = False
    only_waits: bool = False
    """Not even the times themselves are needed, and all are exponential."""


class Step(NamedTuple):
    stretch: Stretch
    marks: Marks
    tours: int


class Path:
    """Starts with a tour, or goes on from what was `saved`."""

    def __init__(
        self, queue: Station, rng: np.random.Generator, extras: Extras, saved: Any = None
    ) -> None:
        self._queue, self._extras, self._fresh = queue, extras, not saved
        # A stream for each kind of time keeps two scenarios with one seed in step.
        self._rng, (self._arrivals, self._services, self._patience) = rng, rng.spawn(3)
        self.clock, carried = _carried(saved)
        self._free, self._departures, self._finishes = (np.array(each, float) for each in carried)

    def saved(self) -> dict[str, Any]:
        """When the busy servers come free, those present leave, and the services among them end."""
        times = self._free, self._departures, self._finishes
        return {"format": 2, "clock": self.clock, "times": [each.tolist() for each in times]}

    def advance(self, rows: int, tours: Tours) -> Step:
        """Up to so many more customers."""
        queue, wanted = self._queue, self._extras
        lone = queue.lone and not (tours.state or wanted.levels)
        rows = min(rows, BLOCK * (16 if lone and wanted.only_waits else 1))
        most = rows // tours.span + 3
        marks = Marks(np.empty(most, np.int64), np.zeros(most))
        stretch, noted, ended = (self._lindley if lone else self._events)(rows, tours, marks)
        if wanted.departures:
            stretch = evolve(stretch, departures=self._count_finishes(stretch))
        if wanted.clock:
            self.clock += float(stretch.gaps.cumsum()[-1])
        return Step(stretch, Marks(marks.ends[:noted], marks.work[: noted + 1]), ended)

    def _draw(self, rows: int) -> tuple[Array, Array]:
        gaps = self._queue.arrivals.sample(self._arrivals, rows)
        return gaps, self._queue.service.sample(self._services, rows)

    def _lindley(self, rows: int, tours: Tours, marks: Marks) -> tuple[Stretch, int, int]:
        queue, gaps, services = self._queue, NONE, NONE
        if self._extras.only_waits:
            waits = exponential_difference(self._rng, queue.service.mean, queue.arrivals.mean, rows)
        else:
            gaps, services = self._draw(rows)
            waits = services - gaps
        self._free = self._free if len(self._free) else np.zeros(1)
        rows, noted, ended = kernels.lindley(waits, self._free, tours, marks.ends)
        marks.work[noted] = self._free[0]
        waits, services = waits[:rows], services[:rows]
        backlog = waits + services if len(services) else NONE
        outcomes = Outcomes(_ALL_SERVED, waits, waits, NONE, backlog)
        return Stretch(Customers(NONE, services), outcomes, queue, gaps[:rows]), noted, ended

    def _events(self, rows: int, tours: Tours, marks: Marks) -> tuple[Stretch, int, int]:
        queue, patience, times = self._queue, self._queue.patience, np.empty(rows + 1)
        gaps, services = self._draw(rows)
        kernels.clock(gaps, times)
        customers = Customers(
            times,
            services,
            patience.sample(self._patience, rows) if patience else NONE,
            times[:-1] + gaps * self._rng.random(rows) if self._extras.levels else NONE,
        )
        means = queue.service.mean, patience.mean if patience else math.inf
        carried = events.Carried(self._free, self._departures, means, self._fresh)
        outcomes, room = Outcomes.blank(rows), rows + len(self._departures) + tours.state
        # Far more servers than the load, as stand for infinitely many, are left out unless needed.
        likely = max(4 * math.ceil(queue.load) + 1024, len(self._free), tours.state)
        for servers in sorted({min(likely, queue.servers), queue.servers}):
            system = events.System.empty([servers], queue.capacity, room)
            rows, noted, ended = events.follow(
                system, customers, outcomes, carried, tours, marks, self._rng
            )
            if servers == queue.servers or not outcomes.backlog[:rows].any():
                break
        free = system.free[:servers] - times[-1]
        self._free, self._fresh = free[free > 0], False
        self._departures = system.later[: system.counts["later"]] - times[-1]
        customers = Customers(*(each[:rows] for each in customers))
        outcomes = Outcomes(*(each[:rows] for each in outcomes))
        early = system.leaving_early[1 : rows + 1]
        glimpsed = outcomes.present - early if self._extras.levels else None
        return Stretch(customers, outcomes, queue, gaps[:rows], glimpsed), noted, ended

    def _count_finishes(self, stretch: Stretch) -> Array:
        clock = stretch.gaps.cumsum()
        due = np.append(self._finishes, clock - stretch.gaps + stretch.sojourn())
        self._finishes = due[due > clock[-1]] - clock[-1]
        return np.bincount(np.searchsorted(clock, due[due <= clock[-1]]), minlength=len(clock))


def _carried(saved: Any) -> Any:
    """Release 0.1.0 saved when servers come free, when the line moves, and how many were busy."""
    if not saved:
        return 0.0, ([], [], [])
    if isinstance(saved, dict):
        return saved["clock"], saved["times"]
    free, line, (busy, _) = saved
    free = [time for time in free[: int(busy)] if time > 0]
    return 0.0, (free, [*free, *(time for time in line if time > 0)], free)
