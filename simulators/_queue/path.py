"""One sample path of a queue: draws the times, picks a kernel, and names what comes out."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from attrs import evolve

from stopping.protocol import Array, Block

from .._distributions import Exponential
from .._variates import seed_lanes
from . import kernels
from .variables import LEVELS, Trace

if TYPE_CHECKING:
    from .model import Queue

Three: TypeAlias = tuple[int, int, int]
Served: TypeAlias = tuple[Three, Array, Array, Array]
"""A kernel's counts; then the work found, the fates and the numbers present, or empty arrays."""

FEW = 64
_NONE = np.empty(0)


class Path:
    """Starts with an arrival that finds `state` present, or goes on from what was `saved`."""

    def __init__(
        self,
        queue: Queue,
        names: Sequence[str],
        controls: int,
        state: int,
        rng: np.random.Generator,
        saved: Any = None,
    ) -> None:
        self._queue, self._names, self._controls, self._state = queue, names, controls, state
        # A stream for each kind of time keeps two scenarios with one seed in step.
        self._rng, (self._arrivals, self._services) = rng, rng.spawn(2)
        self._levels = [name for name in names if name in LEVELS]
        places = queue.capacity - queue.servers + 1 if queue.capacity else 0
        plain = not (queue.patience or self._levels) and state < queue.servers
        self._few = plain and queue.servers <= FEW and places <= 4096
        self._single = self._few and queue.servers == 1 and not places
        markov = isinstance(queue.arrivals, Exponential) and isinstance(queue.service, Exponential)
        only_waits = not controls and set(names) <= {"wait", "blocked"}
        self._fused = self._single and markov and only_waits
        self._waits = _NONE
        # What the kernels carry from one block to the next. These values mean a fresh start.
        self._free = np.append(np.full(queue.servers, np.nan), np.inf)
        self._line, self._sizes = np.zeros(places * self._few), np.array([-1, places * self._few])
        self._pending = _NONE
        if saved:
            self._free, self._line, self._sizes, *pending = map(np.array, saved)
            self._pending = pending[0] if pending else _NONE
        if saved and self._sizes[0] < 0:  # Release 0.1.0 saved this from a kernel with no heaps.
            busy = np.nan_to_num(self._free[:-1])
            self._free[:-1] = np.append(busy[busy > 0], busy[busy <= 0])
            self._line = np.sort(self._line[self._line > 0])
            self._sizes = np.array([np.count_nonzero(busy > 0), len(self._line)])

    def saved(self) -> list[list[float]]:
        arrays = self._free, self._line[: self._sizes[1]], self._sizes, self._pending
        return [each.tolist() for each in arrays]

    def advance(self, n: int, due: int, span: int, enough: int) -> Block:
        """Up to `n` more arrivals. The other arguments are those of the kernels."""
        queue, n = self._queue, min(n, 2**18 if self._fused else 2**16)
        if len(self._waits) < n:  # Kept for the next block: fresh pages cost more than the kernel.
            self._waits = np.empty(n)
        waits, ends = self._waits[:n], np.empty(n // span + 2, np.int64)
        gaps = _NONE if self._fused else queue.arrivals.sample(self._arrivals, n)
        services = _NONE if self._fused else queue.service.sample(self._services, n)
        serve = self._one if self._single else self._several if self._few else self._any
        (rows, noted, tours), works, *more = serve(gaps, services, waits, ends, (due, span, enough))
        fates, present = (each[:rows] if len(each) else None for each in more)
        trace = Trace(queue.servers, gaps[:rows], services[:rows], waits[:rows], fates, present)
        if "finished" in self._names:
            trace = evolve(trace, departures=self._departures(trace))
        return Block(
            {name: getattr(trace, name)() for name in self._names},
            ends=ends[:noted],
            levels=self._levels,
            durations=trace.gaps if self._levels else None,
            controls=self._control_variates(trace, works[:rows]),
            tours=tours,
        )

    def _departures(self, trace: Trace) -> Array:
        clock = trace.gaps.cumsum()
        due = np.append(self._pending, clock - trace.gaps + trace.sojourn())
        self._pending = due[due > clock[-1]] - clock[-1]
        return np.bincount(np.searchsorted(clock, due[due <= clock[-1]]), minlength=len(clock))

    def _one(self, gaps: Array, services: Array, waits: Array, ends: Array, to: Three) -> Served:
        queue = self._queue
        if self._fused:
            counts = kernels.single_markov(
                seed_lanes(self._arrivals), queue.arrivals.mean,
                seed_lanes(self._services), queue.service.mean, waits, ends, self._free, *to,
            )  # fmt: skip
        else:
            counts = kernels.single_server(gaps, services, waits, ends, self._free, *to)
        return counts, waits, _NONE, _NONE

    def _several(
        self, gaps: Array, services: Array, waits: Array, ends: Array, to: Three
    ) -> Served:
        works = np.empty(len(gaps)) if self._controls else _NONE
        fates = np.empty(len(gaps) if self._queue.capacity else 0, np.int8)
        counts = kernels.few_servers(
            gaps, services, waits, fates, works, ends, self._free, self._line,
            self._state, self._queue.service.mean, self._rng, *to,
        )  # fmt: skip
        return counts, works, fates, _NONE

    def _any(self, gaps: Array, services: Array, waits: Array, ends: Array, to: Three) -> Served:
        queue, patience, n = self._queue, self._queue.patience, len(gaps)
        works, fates = np.empty(n), np.empty(n, np.int8)
        present = np.empty(n) if self._levels else _NONE
        if len(self._line) < (room := max(self._sizes[1], self._state) + n):
            self._line = np.resize(self._line, 2 * room)
        counts = kernels.many_servers(
            gaps, services,
            patience.sample(self._rng, n) if patience else _NONE,
            self._rng.random(n) if self._levels else _NONE,
            waits, fates, works, present, ends,
            self._free[:-1], self._line, self._sizes, queue.capacity or 2**62, self._state,
            np.array([queue.service.mean, patience.mean if patience else math.inf]), self._rng, *to,
        )  # fmt: skip
        return counts, works, fates, present

    def _control_variates(self, trace: Trace, works: Array) -> dict[str, Array]:
        """Each has mean zero whatever went before, and so over a tour.

        With X the surprise in the work that a customer brings, net of what the servers can do
        before the next one, V·X and X² are the noise in the growth of the squared work V².
        That is nearly all the noise in the waits of a busy queue.
        """
        if not self._controls:
            return {}
        arrivals, service, servers = self._queue.arrivals, self._queue.service, self._queue.servers
        variance = service.moment(2) - service.mean**2
        variance += servers**2 * (arrivals.moment(2) - arrivals.mean**2)
        columns = np.empty((4, len(works)))
        means = arrivals.mean, service.mean
        kernels.controls(trace.gaps, trace.services, works, *means, servers, variance, columns)
        return {"noise": columns[0 if self._controls == 2 else 2 :].T}
