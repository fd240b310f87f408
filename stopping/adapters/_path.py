"""Driving a hooked model along its one sample path."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from time import monotonic

from attrs import evolve

from .._watch import Draws
from ..metrics import Metric
from ..protocol import Block, Order, Request
from ._census import Census
from ._hook import Finished, Hook
from ._overload import Growth
from ._recorder import Recorder
from ._variables import Variable

SLICE_SECONDS = 0.1
IDLE_EVENTS = 10**6
"""So many events in a row without an arrival end a run."""
FIRST_TOUR_WITHIN = 10**5
KIND_WITHIN = 30_000
"""A kind that has not come in so many visits, and a cycle, is taken for a slip of the pen."""
LARGEST_BLOCK = 2**14

_PATCHING = threading.RLock()
"""Some hooks sit on a library's classes, which all threads share."""


class Path:
    """Rows are cut into blocks by counts of arrivals. The clock adds only empty blocks."""

    def __init__(
        self, hook: Hook, recorder: Recorder, variables: Mapping[str, Variable], request: Request
    ) -> None:
        self._hook, self._recorder, self._arrivals = hook, recorder, recorder.arrivals
        self._named = {each.station for each in variables.values()} or set(hook.stations)
        self._censuses = {each: Census(each, variables) for each in hook.stations}
        self._lines = {each: Growth(each, hook.now(), request.cycle) for each in hook.stations}
        named_first = sorted(hook.stations, key=lambda each: each not in self._named)
        states = [each.state for each in named_first]
        self._draws = Draws(hook.now, states) if request.controls else None
        self._first_cycle_ends = float(hook.now()) + (request.cycle or 0)
        self._idle = 0
        self._ended = self._listening = False

    def draw(self, order: Order) -> Iterator[Block]:
        arrivals, tours = self._arrivals, self._recorder.tours
        goal, self._listening = arrivals.count + order.size, order.controls
        while not self._ended and arrivals.count < goal:
            # Blocks start small, so that a slow model that runs out of time has lost little.
            # They stay so while a line is growing, since that slows every library down.
            share = 8 if any(line.sign for line in self._lines.values()) else 2
            size = min(max(arrivals.count // share, 8), LARGEST_BLOCK)
            yield from self._advance(min(arrivals.count + size, goal))
        if tours and tours.home and not self._ended:
            tours.pause = True  # To judge without the tour in progress is biased.
            yield from self._advance(goal + max(order.size, 1000))
            tours.pause = False

    def remarks(self, metrics: Mapping[str, Metric], by: Sequence[str]) -> Iterator[str]:
        for station, census in self._censuses.items():
            yield from census.remarks(metrics, by)
            if station not in self._named and (sign := self._lines[station].sign):
                yield f"{sign} No metric names it."

    def _advance(self, count: int) -> Iterator[Block]:
        arrivals = self._arrivals
        arrivals.pause_at = count
        while True:
            try:
                self._run_a_slice()
            except Finished:
                self._ended = True
            except BaseException:
                yield self._booked(self._recorder.block(self._recorder.stretches(final=False)))
                raise
            if self._ended or arrivals.count >= arrivals.pause_at or self._idle >= IDLE_EVENTS:
                yield self._block()
                return
            yield Block({})

    def _run_a_slice(self) -> None:
        arrivals = self._arrivals
        with _PATCHING, ExitStack() as stack:
            step = stack.enter_context(self._hook.attached())
            if self._draws and self._listening:
                stack.enter_context(self._draws.listening())
                stack.enter_context(self._hook.own_draws())
            start, stride = monotonic(), 1
            while self._idle < IDLE_EVENTS:
                before, arrivals.steps = arrivals.count, [None] * stride
                for _ in arrivals.steps:
                    step()
                if arrivals.count >= arrivals.pause_at:
                    self._idle = 0
                    return
                self._idle = self._idle + stride if arrivals.count == before else 0
                if self._hook.now() == math.inf:
                    raise Finished
                if monotonic() - start >= SLICE_SECONDS:
                    return
                stride = min(2 * stride, 64)  # For a fast model, the clock is dear to read.

    def _block(self) -> Block:
        """The next block, with the reason why it is the last if the model is to blame."""
        self._hook.check()
        reason = self._reason_to_end()
        self._ended |= bool(reason)
        stretches, now = self._recorder.stretches(final=self._ended), float(self._hook.now())
        for station, census in self._censuses.items():
            census.add(stretches[station])
            self._lines[station].look(stretches[station], census.departures, now)
            overdue = census.departures >= KIND_WITHIN and now >= self._first_cycle_ends
            if overdue and (absent := list(census.absent())):
                raise ValueError(" ".join(absent))
        lines = [line for station, line in self._lines.items() if station in self._named]
        self._ended |= any(line.hopeless for line in lines)
        return evolve(
            self._booked(self._recorder.block(stretches, idle=self._idle >= IDLE_EVENTS)),
            notes=[reason] if reason else [],
            unstable=next((line.sign for line in lines if line.sign), None),
        )

    def _booked(self, block: Block) -> Block:
        return self._draws.booked(block) if self._draws else block

    def _reason_to_end(self) -> str | None:
        count, tours = self._arrivals.count, self._recorder.tours
        if self._idle >= IDLE_EVENTS:
            return (
                f"The model ran {IDLE_EVENTS:,} events with no arrival at what is watched: "
                "its arrivals have ended, or its customers use another resource."
            )
        if self._ended and not count:
            return (
                "The model ran out of events before anyone arrived at what is watched: "
                "start its processes first, and do not run it to its end."
            )
        if tours and not tours.home and count >= FIRST_TOUR_WITHIN:
            return (
                f"None of {count:,} arrivals found the system empty, so there are no tours; "
                "use method='batch_means'."
            )
        return None
