"""Driving a hooked model along its one sample path."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator
from time import monotonic

from attrs import evolve

from ..metrics import Mean, Metric, Ratio
from ..protocol import Block, Order, Plan, Request
from ._hook import Finished, Hook
from ._overload import Growth
from ._recorder import TIME
from ._station import BUSY, ON_DUTY

SLICE_SECONDS = 0.1
IDLE_EVENTS = 10**6
"""So many events in a row without an arrival end a run."""
FIRST_TOUR_WITHIN = 10**5

_PATCHING = threading.RLock()
"""Some hooks sit on a library's classes, which all threads share."""


def plan(request: Request, hook: Hook, *, budget: int, advice: str = "") -> Plan:
    method = request.choose("batch_means", "regenerative")
    stations = hook.recorder.stations
    metrics = request.resolve(
        [*(name for station in stations for name in station.variables), TIME],
        [name for station in stations for name in station.usual],
    )
    # Busy time over time on duty, which stays right when the number of servers varies.
    shares: dict[Metric, Metric] = {
        Mean(f"{each.prefix}utilization"): Ratio(each.prefix + BUSY, each.prefix + ON_DUTY)
        for each in stations
    }
    metrics = {label: shares.get(metric, metric) for label, metric in metrics.items()}
    hook.recorder.want(
        {name for metric in metrics.values() for name in metric.variables},
        regenerative=method == "regenerative",
    )
    return Plan(
        draw=_Path(hook).draw,
        method=method,
        metrics=metrics,
        sequential=True,
        seeded=False,
        budget=budget,
        advice=advice,
    )


class _Path:
    """Rows are cut into blocks by counts of arrivals. The clock adds only empty blocks."""

    def __init__(self, hook: Hook) -> None:
        self._hook, self._recorder = hook, hook.recorder
        self._lines = [Growth(station) for station in self._recorder.stations]
        self._idle = 0
        self._ended = False

    def draw(self, order: Order) -> Iterator[Block]:
        recorder = self._recorder
        goal = recorder.arrivals + order.size
        while not self._ended and recorder.arrivals < goal:
            # Blocks start small, so that a slow model that runs out of time has lost little.
            size = min(max(recorder.arrivals // 4, 8), 4096)
            yield from self._advance(min(recorder.arrivals + size, goal))
        if recorder.home and not self._ended:  # To judge without the tour in progress is biased.
            yield from self._advance(goal + max(order.size, 1000), or_tour=True)

    def _advance(self, arrivals: int, *, or_tour: bool = False) -> Iterator[Block]:
        recorder = self._recorder
        recorder.pause_at, recorder.pause_at_tour = arrivals, or_tour
        while True:
            try:
                self._run_a_slice()
            except Finished:
                self._ended = True
            except BaseException:
                yield recorder.block()
                raise
            if self._ended or recorder.arrivals >= recorder.pause_at or self._idle >= IDLE_EVENTS:
                yield self._block()
                return
            yield Block({})

    def _run_a_slice(self) -> None:
        recorder = self._recorder
        with _PATCHING, self._hook.attached() as step:
            start, stride = monotonic(), 1
            while self._idle < IDLE_EVENTS:
                before = recorder.arrivals
                for _ in range(stride):
                    step()
                    if recorder.arrivals >= recorder.pause_at:
                        self._idle = 0
                        return
                self._idle = self._idle + stride if recorder.arrivals == before else 0
                if recorder.now() == math.inf:
                    raise Finished
                if monotonic() - start >= SLICE_SECONDS:
                    return
                stride = min(2 * stride, 64)  # For a fast model, the clock is dear to read.

    def _block(self) -> Block:
        """The next block, with the reason why it is the last if the model is to blame."""
        recorder, notes = self._recorder, []
        idle = self._idle >= IDLE_EVENTS
        if idle:
            notes.append(
                f"The model ran {IDLE_EVENTS:,} events with no arrival at what is watched: "
                "its arrivals have ended, or its customers use another resource."
            )
        elif self._ended and not recorder.arrivals:
            notes.append(
                "The model ran out of events before anyone arrived at what is watched: "
                "start its processes first, and do not run it to its end."
            )
        elif recorder.regenerative and not recorder.home and recorder.arrivals >= FIRST_TOUR_WITHIN:
            notes.append(
                f"None of {recorder.arrivals:,} arrivals found the system empty, so there are no "
                "tours; use method='batch_means'."
            )
        signs = [line.check(recorder.arrivals, recorder.now()) for line in self._lines]
        self._ended |= bool(notes) or any(line.hopeless for line in self._lines)
        block = recorder.block(float(recorder.last_arrival) if idle else math.inf)
        return evolve(block, notes=notes, unstable=next(filter(None, signs), None))
