"""What a visit is, for every library.

A visit is one customer's stay at one station. It is made of turns, each of which runs from a
request, through the line and perhaps service, to its end. Most visits have one turn. A customer who
is preempted and comes back has several, and still one wait and one sojourn.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from attrs import frozen

from ..protocol import Array

SERVED, LOST, ABANDONED, ELSEWHERE, UNFINISHED = range(5)
"""How a turn ends. `ELSEWHERE` is a choice that fell on another resource."""
NEVER = math.inf
UNKNOWN = -math.inf

Service: TypeAlias = tuple[float, float, int]
"""When a turn's service began, the servers that it holds, and the customers that it counts for."""
WAITING: Service = (NEVER, 0, 0)
_FIELDS = 8


class Arrivals:
    """The arrivals at all stations together."""

    def __init__(self, now: float) -> None:
        self.count = 0
        self.latest = now
        self.pause_at = 0
        """The count at which to stop stepping."""
        self.listener: Callable[[Visits, float], None] | None = None
        """Is told of each arrival before the customer joins."""


@frozen
class _SoFar:
    """A visit, up to the end of one of its turns."""

    kind: str
    priority: Any
    arrived: float
    left: float
    waited: float
    blocked: bool
    resumes_by: float


@frozen(eq=False)
class Turns:
    """The turns that ended in a stretch of the run, then those in progress at its end."""

    came: Array
    began: Array
    """When the turn left the line, whether for service or not."""
    ended: Array
    servers: Array
    customers: Array
    fate: Array
    kind: Array
    priority: Array
    wait: Array
    """This and the next two are of the whole visit."""
    stay: Array
    blocked: Array

    def exits(self) -> Array:
        """The turns with which a visit ended whose arrival was seen."""
        return np.flatnonzero((self.fate != UNFINISHED) & np.isfinite(self.stay))


class Visits:
    """The visits at one station. A turn may be any hashable object, such as a request.

    `join` and `leave` run for every customer of a fast library, so they only append to a flat list.
    """

    def __init__(
        self,
        service: Callable[[Any], Service],
        alive: Callable[[Any], bool] = lambda customer: True,
    ) -> None:
        self._service, self._alive = service, alive
        self.arrivals = Arrivals(UNKNOWN)
        self.turns: dict[Any, tuple[float, str, Any, _SoFar | None]] = {}
        """Those in progress: when each came, its kind and priority, and the visit before it."""
        self.away: dict[Any, _SoFar] = {}
        """The customers whose service was cut short, and who may come back."""
        self.kinds: dict[str, int] = {}
        """The code of each kind seen."""
        self.comebacks = 0
        self.last_exit = UNKNOWN
        self._taken_at = UNKNOWN
        self._log: list[Any] = []
        self._totals: list[float] = []
        """For a visit of several turns: its place in the log, wait, stay and blocking."""

    def join(self, turn: Any, customer: Any, kind: str, priority: Any, now: float) -> None:
        if self.away and (before := self.away.pop(customer, None)):
            if now <= before.resumes_by:
                self.turns[turn] = now, before.kind, before.priority, before
                self.comebacks += 1
                return
            self._end(before)
        arrivals = self.arrivals
        arrivals.count += 1
        arrivals.latest = now
        if arrivals.listener:
            arrivals.listener(self, now)
        self.turns[turn] = now, kind, priority, None

    def adopt(self, turn: Any, kind: str, priority: Any, came: float = UNKNOWN) -> None:
        """Take in a turn that is no arrival. If it is not known when it came, it has no row."""
        self.turns[turn] = came, kind, priority, None

    def leave(
        self,
        turn: Any,
        began: float,
        now: float,
        fate: int = SERVED,
        servers: float = 1,
        customers: int = 1,
    ) -> None:
        if self.turns[turn][3]:
            self._log_totals(self._so_far(turn, began, now))
        came, kind, priority, _ = self.turns.pop(turn)
        self._log += came, began, now, servers, customers, fate, kind, priority
        self.last_exit = now

    def give_up(self, turn: Any, now: float) -> None:
        """End a turn unserved. A customer who spent no time here was turned away."""
        came, _, _, before = self.turns[turn]
        self.leave(turn, now, now, ABANDONED if before or now > came else LOST)

    def interrupt(
        self,
        turn: Any,
        customer: Any,
        began: float,
        now: float,
        servers: float = 1,
        *,
        resumes_by: float = NEVER,
    ) -> None:
        """End a turn in service, and let the customer's next request go on with the visit."""
        if customer in self.away:
            self._end(self.away[customer])
        self.away[customer] = self._so_far(turn, began, now, resumes_by)
        self.leave(turn, began, now, UNFINISHED, servers)

    def is_empty(self, now: float) -> bool:
        if self.away and not self.turns:
            self._settle(now)
        return not (self.turns or self.away)

    def take(self, now: float, *, final: bool = False) -> Turns:
        """Empty the log."""
        self._settle(math.inf if final else now)
        log, totals, self._log, self._totals, self._taken_at = self._log, self._totals, [], [], now
        for turn, (came, kind, priority, _) in self.turns.items():
            began, servers, customers = self._service(turn)
            log += came, began, NEVER, servers, customers, UNFINISHED, kind, priority
        came, began, ended, servers, customers, fate = (floats(log[i::_FIELDS]) for i in range(6))
        kind, priority = self._codes(log[6::_FIELDS]), _priorities(log[7::_FIELDS])
        with np.errstate(invalid="ignore"):  # A model may sleep until infinity.
            wait, stay = began - came, ended - came
        blocked = (wait > 0) | (fate == LOST) | (fate == ABANDONED)
        places, *overall = floats(totals).reshape(-1, 4).T
        for column, values in zip((wait, stay, blocked), overall, strict=True):
            column[places.astype(int)] = values
        return Turns(
            came, began, ended, servers, customers, fate, kind, priority, wait, stay, blocked
        )

    def _so_far(self, turn: Any, began: float, now: float, resumes_by: float = NEVER) -> _SoFar:
        came, kind, priority, before = self.turns[turn]
        came, wait = float(came), float(began) - float(came)  # Ciw may keep time in decimals.
        if before is None:
            return _SoFar(kind, priority, came, float(now), wait, wait > 0, resumes_by)
        wait += before.waited
        return _SoFar(kind, priority, before.arrived, float(now), wait, before.blocked, resumes_by)

    def _settle(self, now: float) -> None:
        """End the visits of those who can no longer come back."""
        for customer, visit in list(self.away.items()):
            if visit.left < now and (visit.resumes_by < now or not self._alive(customer)):
                self._end(self.away.pop(customer))

    def _end(self, visit: _SoFar) -> None:
        self._log_totals(visit)
        when = max(visit.left, self._taken_at)
        self._log += when, when, when, 0, 0, SERVED, visit.kind, visit.priority

    def _log_totals(self, visit: _SoFar) -> None:
        place = len(self._log) // _FIELDS
        self._totals += place, visit.waited, visit.left - visit.arrived, visit.blocked

    def _codes(self, kinds: list[str]) -> Array:
        codes = [self.kinds.setdefault(kind, len(self.kinds)) for kind in sorted(set(kinds))]
        if len(codes) == 1:
            return np.full(len(kinds), codes[0])
        return np.fromiter(map(self.kinds.__getitem__, kinds), int, len(kinds))


def floats(values: Sequence[float]) -> Array:
    """`struct` converts a list faster than numpy does."""
    return np.frombuffer(struct.pack(f"{len(values)}d", *values))


def _priorities(values: list[Any]) -> Array:
    """SimPy takes anything that sorts. What is not a finite number has no value here."""
    try:
        numbers = floats(values)
    except struct.error:
        numbers = floats([each if hasattr(each, "__float__") else math.nan for each in values])
    return np.where(np.isfinite(numbers), numbers, np.nan)
