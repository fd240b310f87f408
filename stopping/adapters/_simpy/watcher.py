"""What watching a resource, a store and a container have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

from .._station import Station
from .._visits import ELSEWHERE, Service, Visits

NO_PROCESS = "main"
"""The kind of a request that no process made."""
NAMELESS = frozenset({"run", "process", "__call__"})
"""Many classes may have a method of such a name, so there the class is part of the kind."""


class Watcher(ABC):
    """A turn is an event, and its customer is the process that made it: see `customer`."""

    station: Station
    polled = True
    """Whether it must `look` after every step, to see what puts and gets do not tell."""

    def __init__(self, watched: Any, service: Callable[[Any], Service]) -> None:
        self._watched, self._env = watched, watched._env
        self._visits = Visits(service, lambda who: who is not None and who[0].is_alive)

    @abstractmethod
    def put(self, event: Any) -> None:
        """This and `get` are told of an event before the resource is. A release is its request."""

    @abstractmethod
    def get(self, event: Any) -> None: ...

    @abstractmethod
    def look(self) -> None: ...

    def check(self) -> None:  # noqa: B027
        """Before each block."""

    def withdraw(self, event: Any) -> None:
        """End a turn unserved, which is no loss if its process chose another resource."""
        visits, now, process = self._visits, self._env._now, self._env._active_proc
        if event not in visits.turns:
            return
        if any(map(_is_held, _alternatives(event))):
            visits.leave(event, now, now, ELSEWHERE)
        elif process is None or event not in _any_of(process._target):
            visits.give_up(event, now)
        else:
            visits.give_up(event, now, who := customer(process))
            latest = next(reversed(visits.turns), None)
            if latest and latest.proc is process and visits.turns[latest][0] == now:
                visits.rejoin(latest, who, now)

    def _join(self, event: Any) -> None:
        visits, process, who = self._visits, self._env._active_proc, None
        if process and visits.away and (who := (process, process.name)) not in visits.away:
            who = customer(process)
        visits.join(event, who, _kind(process), getattr(event, "priority", 0), self._env._now)

    def _adopt(self, event: Any) -> None:
        self._visits.adopt(event, _kind(event.proc), getattr(event, "priority", 0))

    def _hand_back(self, event: Any, began: float) -> None:
        """End a turn that had a server. One given back on the instant may not have been wanted."""
        now, process = self._env._now, event.proc
        if began == now and (not event.processed or any(e.processed for e in _alternatives(event))):
            self.withdraw(event)
        elif process is not None and process is self._env._active_proc and _interrupted(process):
            self._visits.interrupt(event, customer(process), began, now, resumes_by=now)
        else:
            self._visits.leave(event, began, now)


def customer(process: Any) -> tuple[Any, str] | None:
    """Those of one name that a process starts and waits for, one by one, are a single customer."""
    if process is None:
        return None
    name = process.name
    while process.callbacks:
        waiter = getattr(process.callbacks[0], "__self__", None)
        if getattr(waiter, "_target", None) is not process:
            break
        process = waiter
    return process, name


def _kind(process: Any) -> str:
    if process is None:
        return NO_PROCESS
    return process._generator.__qualname__ if process.name in NAMELESS else process.name


def _interrupted(process: Any) -> bool:
    """Whether the running process was woken by something other than what it waited for."""
    return process._target.callbacks is not None


def _alternatives(event: Any) -> list[Any]:
    """The events that its process last waited for in its place, as in ``yield event | other``."""
    events = list(_any_of(event.proc and event.proc._target))
    return [each for each in events if each is not event] if event in events else []


def _any_of(event: Any) -> Iterator[Any]:
    if getattr(event, "_evaluate", False) is getattr(event, "any_events", None):
        for each in event._events:
            yield from _any_of(each)
    else:
        yield event


def _is_held(event: Any) -> bool:
    """Whether it is a request that was granted, and has not been given back."""
    resource = getattr(event, "resource", None)
    return resource is not None and event.triggered and event in getattr(resource, "users", [event])
