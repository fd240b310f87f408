"""One server who serves all needs no events: Lindley's recursion is several times faster."""

from __future__ import annotations

from stopping.protocol import Array

from .._jit import lean_kernel
from .._station.events import Tours


@lean_kernel
def lindley(steps: Array, work: Array, tours: Tours, ends: Array) -> tuple[int, int, int]:
    """Turn `steps`, each a service less the next gap, into waits. Returns what `follow` does.

    `work` holds the first wait, and gets the one after the last.
    """
    # The wait is the height of a random walk above its lowest point. The walk and its low
    # are two short chains of instructions, where max(w + s - a, 0) would be one long one.
    walk, low, noted, ended, due = work[0], 0.0, 0, 0, tours.due
    for i in range(len(steps)):
        walk, steps[i] = walk + steps[i], walk - low
        empty = walk <= low
        low = min(low, walk)
        ended += empty
        if i + 1 >= due and empty:
            ends[noted] = i + 1
            noted += 1
            if i + 1 >= tours.enough:
                return i + 1, noted, ended
            due = min(i + 1 + tours.span, tours.enough)
    work[0] = walk - low
    return len(steps), noted, ended


@lean_kernel
def clock(gaps: Array, times: Array) -> None:
    """The arrival times from 0, in a third of the time that numpy's cumsum takes."""
    times[0] = now = 0.0
    for i in range(len(gaps)):
        now += gaps[i]
        times[i + 1] = now
