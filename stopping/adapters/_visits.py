"""What a visit is, for every library.

A visit is one customer's stay at one station. It is made of turns, each of which runs from a
request, through the line and perhaps service, to its end. Most visits have one turn. A customer who
is preempted and comes back has several, and still one wait and one sojourn. So has one who leaves
the line and asks again at that instant, as with a higher priority.
"""

from __future__ import annotations

import math
import struct
from collections import Counter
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
WAITING: Service = (NEVER, 1, 1)
_FIELDS = 6


class Arrivals:
    """The arrivals at all stations together."""

    def __init__(self) -> None:
        self.count = 0
        self.pause_at = 0
        """The count at which to stop stepping."""
        self.steps: list[None] = []
        """An entry for each event about to be run. To empty it is cheaper than to check each."""

    def add(self) -> None:
        self.count = count = self.count + 1
        if count >= self.pause_at:
            self.steps.clear()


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
    fate: int
    """How it ended, if the customer does not come back."""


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
    priority: list[Any]
    wait: Array
    """This and the next two are of the whole visit."""
    stay: Array
    blocked: Array

    def exits(self) -> Array:
        """The turns with which a visit ended whose arrival was seen."""
        return np.flatnonzero((self.fate != UNFINISHED) & np.isfinite(self.stay))


class Visits:
    """The visits at one station. A turn may be any hashable object, such as a request.

    A call costs a fast library one per cent of its time. So while `plain` holds, a hook may spell
    out what `join` and `leave` do to `turns` and `log`.
    """

    def __init__(
        self,
        service: Callable[[Any], Service],
        alive: Callable[[Any], bool] = lambda customer: True,
    ) -> None:
        self._service, self._alive = service, alive
        self.arrivals = Arrivals()
        self.turns: dict[Any, tuple[float, str, Any]] = {}
        """Those in progress: when each came, and its kind and priority."""
        self.log: list[Any] = []
        """For each turn that ended: those three, when it began and ended, and its fate."""
        self.plain = True
        """Nobody listens for arrivals, and nobody is between turns or in a later one."""
        self.away: dict[Any, _SoFar] = {}
        """The customers who gave up or whose service was cut short, and who may come back."""
        self.kinds: dict[str, int] = {}
        """The code of each kind seen."""
        self.comebacks = Counter[int]()
        """By the fate that the visit would otherwise have had."""
        self.last_exit = self._taken_at = UNKNOWN
        self._listener: Callable[[Visits, float], None] | None = None
        self._resumed: dict[Any, _SoFar] = {}
        self._quitters: list[Any] = []
        self._sizes: list[float] = []
        """For a turn not of one server and one customer: its place in the log, and those two."""
        self._totals: list[float] = []
        """For a visit of several turns: its place in the log, wait, stay and blocking."""

    def listen(self, listener: Callable[[Visits, float], None]) -> None:
        """Tell of each arrival, before the customer joins."""
        self._listener, self.plain = listener, False

    def join(self, turn: Any, customer: Any, kind: str, priority: Any, now: float) -> None:
        if self.away and (before := self.away.pop(customer, None)):
            if now <= before.resumes_by:
                self.turns[turn], self._resumed[turn] = (now, before.kind, before.priority), before
                self.comebacks[before.fate] += 1
                return
            self._end(before)
        if self._quitters and now > self.last_exit:
            self._see_off_quitters(now)
        if self._listener:
            self._listener(self, now)
        self.arrivals.add()
        self.turns[turn] = now, kind, priority

    def rejoin(self, turn: Any, customer: Any, now: float) -> None:
        """A turn that began at this instant was no arrival, if its customer has now given up."""
        if customer in self.away and turn not in self._resumed:
            self.arrivals.count -= 1
            self.join(turn, customer, *self.turns.pop(turn)[1:], now)

    def adopt(self, turn: Any, kind: str, priority: Any, came: float = UNKNOWN) -> None:
        """Take in a turn that is no arrival. If it is not known when it came, it has no row."""
        self.turns[turn] = came, kind, priority

    def leave(
        self,
        turn: Any,
        began: float,
        now: float,
        fate: int = SERVED,
        servers: float = 1,
        customers: int = 1,
    ) -> None:
        if turn in self._resumed:
            self._log_totals(self._so_far(turn, began, now))
            del self._resumed[turn]
        self._log_turn(self.turns.pop(turn), (began, servers, customers), now, fate)
        self.last_exit = now

    def give_up(self, turn: Any, now: float, customer: Any = None) -> None:
        """End a turn unserved. A customer who spent no time here was turned away."""
        if turn in self._resumed or now > self.turns[turn][0]:
            self.abandon(turn, now, customer)
        else:
            self.leave(turn, now, now, LOST)

    def abandon(self, turn: Any, now: float, customer: Any = None) -> None:
        """If the `customer` is given, and asks again at this instant, the visit goes on."""
        if customer is None or (turn not in self._resumed and now == self.turns[turn][0]):
            self.leave(turn, now, now, ABANDONED)
        else:
            self._quitters.append(customer)
            self.interrupt(turn, customer, now, now, resumes_by=now, fate=ABANDONED)

    def interrupt(
        self,
        turn: Any,
        customer: Any,
        began: float,
        now: float,
        servers: float = 1,
        *,
        resumes_by: float = NEVER,
        fate: int = SERVED,
    ) -> None:
        """End a turn, and let the customer's next request go on with the visit."""
        if customer in self.away:
            self._end(self.away[customer])
        self.away[customer], self.plain = self._so_far(turn, began, now, resumes_by, fate), False
        self.leave(turn, began, now, UNFINISHED, servers)

    def is_empty(self, now: float) -> bool:
        if self.away and not self.turns:
            self._settle(now)
        return not (self.turns or self.away)

    def take(self, now: float, *, final: bool = False) -> Turns:
        """Empty the log."""
        self._settle(math.inf if final else now)
        for turn, record in self.turns.items():
            self._log_turn(record, self._service(turn), NEVER, UNFINISHED)
        log, self.log, self._taken_at = self.log, [], now
        came, began, ended, fate = (floats(log[field::_FIELDS]) for field in (0, 3, 4, 5))
        kind, priority = self._codes(log[1::_FIELDS]), log[2::_FIELDS]
        with np.errstate(invalid="ignore"):  # A model may sleep until infinity.
            wait, stay = began - came, ended - came
        blocked = (wait > 0) | (fate == LOST) | (fate == ABANDONED)
        servers, customers = np.ones((2, len(came)))
        _correct((servers, customers), self._sizes)
        _correct((wait, stay, blocked), self._totals)
        return Turns(
            came, began, ended, servers, customers, fate, kind, priority, wait, stay, blocked
        )

    def _so_far(
        self, turn: Any, began: float, now: float, resumes_by: float = NEVER, fate: int = SERVED
    ) -> _SoFar:
        (came, kind, priority), before = self.turns[turn], self._resumed.get(turn)
        came, wait = float(came), float(began) - float(came)  # Ciw may keep time in decimals.
        blocked = wait > 0
        if before is not None:
            came, wait, blocked = before.arrived, wait + before.waited, before.blocked
        return _SoFar(kind, priority, came, float(now), wait, blocked, resumes_by, fate)

    def _see_off_quitters(self, now: float) -> None:
        """Without waiting for the end of the block, so that visits are soon plain again."""
        for customer in self._quitters:
            if customer in self.away and self.away[customer].resumes_by < now:
                self._end(self.away.pop(customer))
        self._quitters.clear()
        self.plain = not (self._listener or self.away or self._resumed)

    def _settle(self, now: float) -> None:
        """End the visits of those who can no longer come back."""
        for customer, visit in list(self.away.items()):
            if visit.left < now and (visit.resumes_by < now or not self._alive(customer)):
                self._end(self.away.pop(customer))

    def _end(self, visit: _SoFar) -> None:
        self._log_totals(visit)
        when = max(visit.left, self._taken_at)
        self.log += when, visit.kind, visit.priority, when, when, visit.fate

    def _log_turn(self, turn: Sequence[Any], service: Service, ended: float, fate: int) -> None:
        began, *size = service
        if size != [1, 1]:
            self._sizes += len(self.log) // _FIELDS, *size
        self.log += *turn, began, ended, fate

    def _log_totals(self, visit: _SoFar) -> None:
        place = len(self.log) // _FIELDS
        self._totals += place, visit.waited, visit.left - visit.arrived, visit.blocked

    def _codes(self, kinds: list[Any]) -> Array:
        seen = sorted(set(kinds), key=str)
        codes = {each: self.kinds.setdefault(str(each), len(self.kinds)) for each in seen}
        if len(seen) == 1:
            return np.full(len(kinds), codes[seen[0]])
        return np.fromiter(map(codes.__getitem__, kinds), int, len(kinds))


def _correct(columns: Sequence[Array], corrections: list[float]) -> None:
    """Empty a list of places, each followed by a value for every column, into the columns."""
    if corrections:
        places, *values = floats(corrections).reshape(-1, 1 + len(columns)).T
        for column, new in zip(columns, values, strict=True):
            column[places.astype(int)] = new
        corrections.clear()


def floats(values: Sequence[float]) -> Array:
    """`struct` converts a list faster than numpy does."""
    return np.frombuffer(struct.pack(f"{len(values)}d", *values))
