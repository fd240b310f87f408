"""The event logic of a first-come, first-served queue, at a cost nearly free of its size.

Only earlier customers can affect a later one, so each is dealt with whole, on arrival. A
tournament tree finds the server who is free first. The arrival times are known ahead, so a
departure is written in a calendar, against the first arrival that will find it over. Neither has
a branch that is hard to predict, as a heap of events would.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from stopping.protocol import Array

from .._jit import inlined, kernel, lean_kernel
from .variables import ABANDONED, LOST, NONE, SERVED, Customers, Outcomes

NEVER = 2**62
_COUNTS = np.dtype(
    [
        *((name, np.int64) for name in ("capacity", "present", "on_duty", "shift", "later")),
        *((name, np.float64) for name in ("free_sum", "leaving_sum", "shift_end")),
        *((name, np.float64) for name in ("last_time", "scale")),
    ]
)


class System(NamedTuple):
    """All that the kernels keep between one customer and the next."""

    counts: Any
    """A record of the numbers that change, which a tuple cannot hold."""
    staffing: Array
    """The servers on duty in each shift."""
    shift_ends: Array
    """NaN for the last, which no time reaches."""
    free: Array
    """When each server comes free; infinite for one who is off duty."""
    resting: Array
    """When each of those who went off duty finishes the customer in hand."""
    tree: Array
    """Each node has the least time below it, with that server's number in its lowest bits."""
    finders: Array
    """The first arrival in each of many equal spans of time."""
    leaving: Array
    """The calendar: how many leave in the gap before each arrival."""
    leaving_sums: Array
    leaving_early: Array
    """How many of them leave before the gap's glimpse."""
    later: Array
    """The departures that come after the last arrival."""

    @classmethod
    def empty(
        cls,
        staffing: Sequence[int] | Array,
        capacity: int | None,
        rows: int,
        *,
        shift_ends: Array = NONE,
    ) -> System:
        """With room for so many `rows` of customers, counting any who are present already."""
        counts = np.zeros(1, _COUNTS)[0]
        counts["capacity"] = min(capacity or NEVER, NEVER)
        leaves = 1 << (max(int(np.max(staffing)), 1) - 1).bit_length()
        leaving, early = np.zeros((2, rows + 2), np.int32)
        return cls(
            counts, np.asarray(staffing, np.int64), np.append(shift_ends, np.nan),
            np.zeros(leaves), np.zeros(leaves), np.empty(2 * leaves, np.int64),
            np.empty(2 * rows + 4, np.int32), leaving, np.zeros(rows + 2), early, np.empty(rows),
        )  # fmt: skip


class Tours(NamedTuple):
    """Which ends of tours to note.

    A tour ends after a row if the next arrival finds `state` present. One is noted from row `due`
    on, and then after every `span` rows. The first from row `enough` on ends the work.
    """

    due: int = NEVER
    span: int = NEVER
    enough: int = NEVER
    state: int = 0


class Marks(NamedTuple):
    """Where the tours that were noted end."""

    ends: Array
    work: Array
    """What is left at each of those, and then after the last row."""


class Carried(NamedTuple):
    """What one stretch of a path hands to the next, in time from the next arrival."""

    free: Array
    departures: Array
    memoryless: tuple[float, float]
    """The means of service and patience, with which a tour's customers are drawn anew."""
    fresh: bool
    """A tour starts here."""


@kernel
def follow(
    system: System,
    customers: Customers,
    outcomes: Outcomes,
    carried: Carried,
    tours: Tours,
    marks: Marks,
    rng: np.random.Generator,
) -> tuple[int, int, int]:
    """One path, given one more time than customers. Returns rows done, ends noted, tours ended."""
    rows, row, noted, ended, due = len(customers.services), 0, 0, 0, tours.due
    _index(system, customers.times, 0, rows)
    _open(system, carried.free)
    for departure in carried.departures:
        _count(system, customers, 0, departure)
    counts, fresh = system.counts, carried.fresh
    while True:
        if fresh and tours.state:
            _restart(system, customers, row, tours.state, carried.memoryless, rng)
        row, more = _serve(system, customers, outcomes, row, rows, tours.state, due)
        ended += more
        sums = counts.present, counts.free_sum, counts.leaving_sum
        marks.work[noted] = _work(system, system.tree[1], customers.times[row], sums)
        fresh = more > 0 and row >= due and counts.present == tours.state
        if fresh:
            marks.ends[noted] = row
            noted += 1
            due = min(row + tours.span, tours.enough)
        if not fresh or row >= tours.enough:
            return row, noted, ended


@lean_kernel
def replicate(
    system: System, customers: Customers, outcomes: Outcomes, firsts: Array, counts: Array
) -> None:
    """Runs that start empty, each with its own clock and so many rows from its first."""
    for run in range(len(firsts)):
        if counts[run]:
            first, stop = firsts[run], firsts[run] + counts[run]
            _index(system, customers.times, first, stop - 1)
            _open(system, system.free[:0])
            _serve(system, customers, outcomes, first, stop, -1, NEVER)


@lean_kernel
def _serve(
    system: System, customers: Customers, outcomes: Outcomes,
    first: int, stop: int, state: int, due: int,
) -> tuple[int, int]:  # fmt: skip
    """Go on to row `stop`, or to a tour's end from row `due` on. Returns it, and the tours."""
    # In registers, these make the loop twice as fast as it is with them in memory.
    counts, key, tours, row = system.counts, system.tree[1], 0, first
    present, free_sum, leaving_sum = counts.present, counts.free_sum, counts.leaving_sum
    while row < stop:
        i = np.uint64(row)  # Unsigned, an index needs no test for wrapping round.
        now, free = customers.times[i], _time(system, key)
        if max(free, now) >= counts.shift_end:
            key = _change_shift(system)
            continue
        outcomes.work[i] = _work(system, key, now, (present, free_sum, leaving_sum))
        fate, start = LOST, now
        if present < counts.capacity:
            start = max(free, now)
            if len(customers.patience) and customers.patience[i] < start - now:
                fate, departure = ABANDONED, now + customers.patience[i]
            else:
                fate, departure = SERVED, start + customers.services[i]
                key = _assign(system, _server(system, key), departure)
                free_sum += departure - free
            _book(system, customers, row, departure)
            present, leaving_sum = present + 1, leaving_sum + departure
        outcomes.fates[i], outcomes.waits[i], outcomes.present[i] = fate, start - now, present
        outcomes.backlog[i] = max(_time(system, key), now) - now
        row += 1
        present -= system.leaving[np.uint64(row)]
        leaving_sum -= system.leaving_sums[np.uint64(row)]
        tours += present == state
        if row >= due and present == state:
            break
    counts.present, counts.free_sum, counts.leaving_sum = present, free_sum, leaving_sum
    return row, tours


@inlined
def _work(system: System, key: int, now: float, sums: tuple[int, float, float]) -> float:
    """Either every server is busy until free, or everyone present is in service."""
    present, free_sum, leaving_sum = sums
    if_all_busy = free_sum - system.counts.on_duty * now
    return if_all_busy if _time(system, key) > now else leaving_sum - present * now


@inlined
def _server(system: System, key: int) -> int:
    return key & (len(system.free) - 1)


@inlined
def _time(system: System, key: int) -> float:
    return system.free[np.uint64(_server(system, key))]


@inlined
def _key(system: System, server: int) -> Any:
    """Positive floats sort as their bits do."""
    return np.float64(system.free[np.uint64(server)]).view(np.int64) & -len(system.free) | server


@inlined
def _assign(system: System, server: int, free: float) -> int:
    """Returns the key of the server who is now free first."""
    system.free[np.uint64(server)] = free
    key, node = _key(system, server), len(system.free) + server
    while node > 1:
        system.tree[np.uint64(node)] = key
        key = min(key, system.tree[np.uint64(node ^ 1)])
        node >>= 1
    system.tree[1] = key
    return key


@inlined
def _book(system: System, customers: Customers, row: int, departure: float) -> None:
    counts, times = system.counts, customers.times
    if departure > counts.last_time:
        system.later[counts.later] = departure
        counts.later += 1
        return
    finder = system.finders[np.uint64(np.int64(departure * counts.scale))]
    finder += times[np.uint64(finder)] < departure  # One step, with no branch, mostly suffices.
    while times[np.uint64(finder)] < departure:
        finder += 1
    at = np.uint64(max(finder, row + 1))
    system.leaving[at] += 1
    system.leaving_sums[at] += departure
    if len(customers.glimpses):
        system.leaving_early[at] += departure <= customers.glimpses[at - np.uint64(1)]


@lean_kernel
def _change_shift(system: System) -> int:
    """Those who are free first go off duty. Any still busy are the first to come back.

    So service starts only while fewer are busy than are on duty.
    """
    counts, now = system.counts, system.counts.shift_end
    counts.shift += 1
    counts.shift_end = system.shift_ends[counts.shift]
    while counts.on_duty > system.staffing[counts.shift]:
        counts.on_duty -= 1
        system.resting[counts.on_duty] = _time(system, system.tree[1])
        _assign(system, _server(system, system.tree[1]), system.free[counts.on_duty])
        _assign(system, counts.on_duty, np.inf)
    while counts.on_duty < system.staffing[counts.shift]:
        _assign(system, counts.on_duty, max(system.resting[counts.on_duty], now))
        counts.on_duty += 1
    return system.tree[1]


@lean_kernel
def _index(system: System, times: Array, first: int, last: int) -> None:
    """Prepare the calendar for the arrivals up to and including `last`."""
    spans, finders = 2 * (last - first), system.finders
    scale = min(spans / times[last], 1e300) if times[last] else 0.0
    for span in range(spans + 2):
        finders[span] = 0
    for row in range(first, last + 1):
        finders[np.uint64(np.int64(times[np.uint64(row)] * scale) + 1)] += 1
    for span in range(spans + 2):
        first += finders[span]
        finders[span] = first
    system.counts.scale, system.counts.last_time = scale, times[last]


@lean_kernel
def _open(system: System, free: Array) -> None:
    """Start the first shift with nobody counted, and the first servers `free` at these times."""
    counts, leaves = system.counts, len(system.free)
    counts.on_duty, counts.shift_end = system.staffing[0], system.shift_ends[0]
    counts.present = counts.shift = counts.later = 0
    counts.free_sum = counts.leaving_sum = 0.0
    for server in range(leaves):
        time = free[server] if server < len(free) else 0.0
        counts.free_sum += time
        system.free[server] = time if server < counts.on_duty else np.inf
        system.resting[server] = 0.0
        system.tree[leaves + server] = _key(system, server)
    for node in range(leaves - 1, 0, -1):
        system.tree[node] = min(system.tree[2 * node], system.tree[2 * node + 1])


@lean_kernel
def _count(system: System, customers: Customers, row: int, departure: float) -> None:
    """Add one to those whom the arrival in `row` will find."""
    _book(system, customers, row, departure)
    system.counts.present += 1
    system.counts.leaving_sum += departure


@kernel
def _restart(
    system: System, customers: Customers, row: int,
    present: int, means: tuple[float, float], rng: np.random.Generator,
) -> None:  # fmt: skip
    """Give those whom the arrival in `row` will find new service and patience times.

    The old ones have gone into the waits of the tour just ended. Being memoryless, the new ones
    are just as likely, and they make the next tour independent of it.
    """
    booked, at, now = system.counts.present - system.counts.later, row, customers.times[row]
    while booked:
        at += 1
        booked -= system.leaving[at]
        system.leaving[at] = system.leaving_early[at] = system.leaving_sums[at] = 0
    _open(system, system.free[:0])
    for _ in range(present):
        free = _time(system, system.tree[1])
        departure = now + means[1] * rng.standard_exponential() if free > now else np.inf
        if departure >= free:
            departure = max(free, now) + means[0] * rng.standard_exponential()
            _assign(system, _server(system, system.tree[1]), departure)
            system.counts.free_sum += departure - free
        _count(system, customers, row, departure)
