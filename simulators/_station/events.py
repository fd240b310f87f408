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
        *((name, np.float64) for name in ("free_sum", "leaving_sum", "last_time", "scale")),
    ]
)


class System(NamedTuple):
    """All that the kernels keep between one customer and the next."""

    counts: Any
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
    index: Array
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
    ends: Array,
    rng: np.random.Generator,
) -> tuple[int, int, int]:
    """One path, given one more time than customers. Returns rows done, ends noted, tours ended."""
    rows, row, noted, ended, due = len(customers.services), 0, 0, 0, tours.due
    _index(system, customers.times, 0, rows)
    _open(system, carried.free)
    for departure in carried.departures:
        _book(system, customers, 0, departure)
    fresh = carried.fresh
    while True:
        # The times of those present have gone into the waits of the tour just ended. Being
        # memoryless, new ones are just as likely, and make the next tour independent of it.
        if fresh and tours.state:
            _clear(system, row)
            for _ in range(tours.state):
                service = carried.memoryless[0] * rng.standard_exponential()
                patience = carried.memoryless[1] * rng.standard_exponential()
                _admit(system, customers, row, service, patience)
        row, more = _serve(system, customers, outcomes, row, rows, tours.state, due)
        ended += more
        fresh = more > 0 and row >= due and system.counts.present == tours.state
        if fresh:
            ends[noted] = row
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
    counts, tours = system.counts, 0
    for row in range(first, stop):
        i, after = np.uint64(row), np.uint64(row + 1)  # Unsigned, they need no test for wrapping.
        now = customers.times[i]
        while max(_first_free(system), now) >= system.shift_ends[np.uint64(counts.shift)]:
            _change_shift(system)
        busy = counts.free_sum - counts.on_duty * now
        unhindered = counts.leaving_sum - counts.present * now
        outcomes.work[i] = busy if _first_free(system) > now else unhindered
        patience = customers.patience[i] if len(customers.patience) else np.inf
        fate, wait = _admit(system, customers, row, customers.services[i], patience)
        outcomes.fates[i], outcomes.waits[i], outcomes.present[i] = fate, wait, counts.present
        outcomes.backlog[i] = max(_first_free(system), now) - now
        counts.present -= system.leaving[after]
        counts.leaving_sum -= system.leaving_sums[after]
        tours += counts.present == state
        if row + 1 >= due and counts.present == state:
            return row + 1, tours
    return stop, tours


@inlined
def _admit(
    system: System, customers: Customers, row: int, service: float, patience: float
) -> tuple[int, float]:
    if system.counts.present >= system.counts.capacity:
        return LOST, 0.0
    now, free = customers.times[np.uint64(row)], _first_free(system)
    start = max(free, now)
    fate, departure = ABANDONED, now + patience
    if patience >= start - now:
        fate, departure = SERVED, start + service
        system.counts.free_sum += departure - free
        _assign(system, _first_server(system), departure)
    _book(system, customers, row, departure)
    return fate, start - now


@inlined
def _first_server(system: System) -> int:
    return system.tree[1] & (len(system.free) - 1)


@inlined
def _first_free(system: System) -> float:
    return system.free[np.uint64(_first_server(system))]


@inlined
def _key(system: System, server: int) -> int:
    """Positive floats sort as their bits do."""
    return np.float64(system.free[np.uint64(server)]).view(np.int64) & -len(system.free) | server


@inlined
def _assign(system: System, server: int, free: float) -> None:
    system.free[np.uint64(server)] = free
    key, node = _key(system, server), len(system.free) + server
    while node > 1:
        system.tree[np.uint64(node)] = key
        key = min(key, system.tree[np.uint64(node ^ 1)])
        node >>= 1
    system.tree[1] = key


@inlined
def _book(system: System, customers: Customers, row: int, departure: float) -> None:
    counts, times = system.counts, customers.times
    counts.present += 1
    counts.leaving_sum += departure
    if departure > counts.last_time:
        system.later[counts.later] = departure
        counts.later += 1
        return
    finder = system.index[np.uint64(np.int64(departure * counts.scale))]
    finder += times[np.uint64(finder)] < departure  # Two steps without a branch mostly suffice.
    finder += times[np.uint64(finder)] < departure
    while times[np.uint64(finder)] < departure:
        finder += 1
    at = np.uint64(max(finder, row + 1))
    system.leaving[at] += 1
    system.leaving_sums[at] += departure
    if len(customers.glimpses):
        system.leaving_early[at] += departure <= customers.glimpses[at - np.uint64(1)]


@lean_kernel
def _change_shift(system: System) -> None:
    """Those who are free first go off duty. Any still busy are the first to come back.

    So service starts only while fewer are busy than are on duty.
    """
    counts = system.counts
    now = system.shift_ends[counts.shift]
    counts.shift += 1
    while counts.on_duty > system.staffing[counts.shift]:
        counts.on_duty -= 1
        system.resting[counts.on_duty] = _first_free(system)
        _assign(system, _first_server(system), system.free[counts.on_duty])
        _assign(system, counts.on_duty, np.inf)
    while counts.on_duty < system.staffing[counts.shift]:
        _assign(system, counts.on_duty, max(system.resting[counts.on_duty], now))
        counts.on_duty += 1


@lean_kernel
def _index(system: System, times: Array, first: int, last: int) -> None:
    """Prepare the calendar for the arrivals up to and including `last`."""
    spans, index = 2 * (last - first), system.index
    scale = min(spans / times[last], 1e300) if times[last] else 0.0
    for span in range(spans + 2):
        index[span] = 0
    for row in range(first, last + 1):
        index[np.uint64(np.int64(times[np.uint64(row)] * scale) + 1)] += 1
    for span in range(spans + 2):
        first += index[span]
        index[span] = first
    system.counts.scale, system.counts.last_time = scale, times[last]


@lean_kernel
def _open(system: System, free: Array) -> None:
    """Start the first shift with nobody counted, and the first servers `free` at these times."""
    counts, leaves = system.counts, len(system.free)
    counts.on_duty = system.staffing[0]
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
def _clear(system: System, row: int) -> None:
    """Send away all whom the arrival in `row` would find."""
    booked = system.counts.present - system.counts.later
    while booked:
        row += 1
        booked -= system.leaving[row]
        system.leaving[row] = system.leaving_early[row] = system.leaving_sums[row] = 0
    _open(system, system.free[:0])
