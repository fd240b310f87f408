"""The inner loops of a first-come, first-served queue.

Customer i arrives, is dealt with, and then `gaps[i]` passes. A tour ends after row i if the next
arrival finds the chosen number present. Every loop notes such an end once `span` rows have passed
since the last one noted, and returns at the first end from row `enough` on. It
returns the rows done, the ends noted and the tours ended.
"""

from __future__ import annotations

import numpy as np

from stopping.protocol import Array

from .._jit import inlined, kernel

# numba's cache misses a change to this callee unless this file changes too.
from .._variates import fill_exponential
from .variables import ABANDONED, LOST, SERVED


@kernel
def single_server(
    gaps: Array, services: Array, waits: Array, ends: Array,
    free: Array, due: int, span: int, enough: int,
) -> tuple[int, int, int]:  # fmt: skip
    """Lindley's recursion. `free[0]` is the work in the system; NaN starts afresh."""
    # The wait is the height of a random walk above its lowest point. The walk and its low
    # are two short chains of instructions, where max(w + s - a, 0) would be one long one.
    walk, low, noted, tours = free[0] if free[0] > 0 else 0.0, 0.0, 0, 0
    for i in range(len(gaps)):
        waits[i] = walk - low
        walk += services[i] - gaps[i]
        empty = walk <= low
        low = min(low, walk)
        tours += empty
        if i + 1 >= due and empty:
            ends[noted] = i + 1
            noted += 1
            if i + 1 >= enough:
                return i + 1, noted, tours
            due = min(i + 1 + span, enough)
    free[0] = walk - low
    return len(gaps), noted, tours


@kernel
def single_markov(
    arrivals: Array, gap_mean: float, services: Array, service_mean: float, waits: Array,
    ends: Array, free: Array, due: int, span: int, enough: int,
) -> tuple[int, int, int]:  # fmt: skip
    """`single_server` on exponential times, drawn from two sets of lanes as it goes.

    They never leave the first-level cache, which is worth a third of the time.
    """
    times, noted, tours = np.empty((2, 1024)), 0, 0
    for start in range(0, len(waits), 1024):
        fill_exponential(arrivals, gap_mean, times[0])
        fill_exponential(services, service_mean, times[1])
        rows, more, ended = single_server(
            times[0, : len(waits) - start], times[1], waits[start:], ends[noted:],
            free, due - start, span, enough - start,
        )  # fmt: skip
        ends[noted : noted + more] += start
        noted, tours = noted + more, tours + ended
        if more:
            if ends[noted - 1] >= enough:
                return start + rows, noted, tours
            due = min(ends[noted - 1] + span, enough)
    return len(waits), noted, tours


@kernel
def few_servers(
    gaps: Array, services: Array, waits: Array, fates: Array, works: Array, ends: Array,
    free: Array, starts: Array, state: int, mean: float, rng: np.random.Generator,
    due: int, span: int, enough: int,
) -> tuple[int, int, int]:  # fmt: skip
    """Kiefer and Wolfowitz's recursion. `works`, unless empty, gets the work found on arrival.

    `free` has the times at which the servers come free, ascending, and then an infinity; NaN
    starts afresh, as in `_restart`. A pass over it has no branch to mispredict, so for few
    servers it beats a heap. With a capacity, `starts` is a ring of the latest times that service
    starts, one more than there are places in line.
    """
    # Positive floats sort as their bits do, and the pass vectorises only on integers.
    bits, slot = free.view(np.int64), 0
    servers, idle, now, noted, tours = len(free) - 1, len(free) - 1 - state, 0.0, 0, 0
    for i in range(len(gaps)):
        if np.isnan(free[0]):
            free[:idle] = now
            for k in range(idle, servers):  # Sorted exponentials, by their spacings.
                free[k] = free[k - 1] + mean * rng.standard_exponential() / (servers - k)
        if len(works):
            work = 0.0
            for k in range(servers):
                work += max(free[k] - now, 0.0)
            works[i] = work
        start, service = max(free[0], now), services[i]
        if len(starts):
            starts[slot], oldest = start, 0 if slot + 1 == len(starts) else slot + 1
            lost = starts[oldest] > now
            fates[i] = LOST if lost else SERVED
            start, service, slot = (now, 0.0, slot) if lost else (start, service, oldest)
        waits[i] = start - now
        done = np.float64(start + service).view(np.int64)
        for k in range(servers):
            bits[k] = min(max(done, bits[k]), bits[k + 1])
        now += gaps[i]
        found = (free[idle - 1] <= now) & (free[idle] > now)
        tours += found
        if i + 1 >= due and found:
            ends[noted] = i + 1
            noted += 1
            free[0] = np.nan
            if i + 1 >= enough:
                return i + 1, noted, tours
            due = min(i + 1 + span, enough)
    for k in range(servers):
        free[k] = 0.0 if free[k] <= now else free[k] - now
    starts[:] = np.concatenate((starts[slot:], starts[:slot])) - now
    return len(gaps), noted, tours


@kernel
def controls(
    gaps: Array, services: Array, works: Array,
    gap_mean: float, service_mean: float, servers: int, variance: float, out: Array,
) -> None:  # fmt: skip
    """V·X, X² − E X², S − E S and A − E A, the most useful first."""
    for i in range(len(gaps)):
        service, gap = services[i] - service_mean, gaps[i] - gap_mean
        surprise = service - servers * gap
        out[0, i] = works[i] * surprise
        out[1, i] = surprise * surprise - variance
        out[2, i] = service
        out[3, i] = gap


@inlined
def _push(heap: Array, size: int, value: float) -> None:
    at = size
    while at and heap[(at - 1) >> 1] > value:
        heap[at] = heap[(at - 1) >> 1]
        at = (at - 1) >> 1
    heap[at] = value


@inlined
def _replace_least(heap: Array, size: int, value: float) -> None:
    at, child = 0, 1
    while child < size:
        child += heap[min(child + 1, size - 1)] < heap[child]
        if heap[child] >= value:
            break
        heap[at] = heap[child]
        at, child = child, 2 * child + 1
    heap[at] = value


@inlined
def _expire(heap: Array, size: int, now: float) -> int:
    while size and heap[0] <= now:
        size -= 1
        _replace_least(heap, size, heap[size])
    return size


@kernel
def many_servers(
    gaps: Array, services: Array, patience: Array, glimpses: Array,
    waits: Array, fates: Array, works: Array, seen: Array, ends: Array,
    free: Array, line: Array, sizes: Array, capacity: int,
    state: int, means: Array, rng: np.random.Generator, due: int, span: int, enough: int,
) -> tuple[int, int, int]:  # fmt: skip
    """Any number of servers, with a capacity and patience.

    Two heaps hold the times at which the busy servers come `free` and at which those in `line`
    leave it; `sizes` has their lengths, or -1 to start afresh. `waits` gets the time in line
    whatever the customer's fate, and `works` the work found on arrival. With `glimpses`, `seen`
    gets the number present at that share of each gap.
    """
    servers, (busy, waiting) = len(free), sizes
    now, booked, noted, tours, rows = 0.0, free[: max(busy, 0)].sum(), 0, 0, len(gaps)
    for i in range(len(gaps)):
        if busy < 0:
            busy, waiting = _restart(free, line, state, now, means, rng)
            booked = free[:busy].sum()
        works[i], waits[i], fates[i] = booked - busy * now, 0.0, SERVED
        if busy + waiting >= capacity:
            fates[i] = LOST
        elif busy < servers:
            _push(free, busy, now + services[i])
            busy += 1
            booked += now + services[i]
        else:
            waits[i] = free[0] - now
            if len(patience) and patience[i] < waits[i]:
                waits[i], fates[i] = patience[i], ABANDONED
                _push(line, waiting, now + waits[i])
            else:
                _push(line, waiting, free[0])
                _replace_least(free, busy, free[0] + services[i])
                booked += services[i]
            waiting += 1
        for stop in range(0 if len(glimpses) else 1, 2):
            until = now + (gaps[i] if stop else glimpses[i] * gaps[i])
            waiting = _expire(line, waiting, until)
            while busy and free[0] <= until:
                booked -= free[0]
                busy -= 1
                _replace_least(free, busy, free[busy])
            if not stop:
                seen[i] = busy + waiting
        now += gaps[i]
        tours += busy + waiting == state
        if i + 1 >= due and busy + waiting == state:
            ends[noted] = i + 1
            noted += 1
            busy, due = -1, min(i + 1 + span, enough)
            if i + 1 >= enough:
                rows = i + 1
                break
    free[: max(busy, 0)] -= now
    line[:waiting] -= now
    sizes[0], sizes[1] = busy, waiting
    return rows, noted, tours


@kernel
def _restart(
    free: Array, line: Array, present: int, now: float, means: Array, rng: np.random.Generator
) -> tuple[int, int]:
    """Give those present new exponential service and patience times, with the given `means`.

    The old ones have gone into the waits of the tour just ended. Being memoryless, the new ones
    are just as likely, and they make the next tour independent of it.
    """
    busy, waiting = min(present, len(free)), 0
    for size in range(busy):
        _push(free, size, now + means[0] * rng.standard_exponential())
    for waiting in range(1, present - busy + 1):
        leaves = now + means[1] * rng.standard_exponential()
        _push(line, waiting - 1, min(leaves, free[0]))
        if leaves >= free[0]:
            _replace_least(free, busy, free[0] + means[0] * rng.standard_exponential())
    return busy, waiting
