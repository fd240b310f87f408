"""Watching a `simpy.Resource`, or any subclass of it."""

from __future__ import annotations

from typing import Any

from ..._extras import require
from .._station import Gauge, State, resource
from .._visits import NEVER, WAITING, Service
from .watcher import Watcher, customer


class ResourceWatcher(Watcher):
    """Requests and releases tell all about a plain resource. Any other is polled too."""

    put = Watcher._join

    def __init__(self, name: str, watched: Any) -> None:
        super().__init__(watched, _service)
        simpy = require("simpy", extra="simpy")
        self.polled = (
            type(watched) not in (simpy.Resource, simpy.PriorityResource)
            or getattr(watched._do_put, "__func__", None) is not simpy.Resource._do_put
        )
        self._preempts = isinstance(watched, simpy.PreemptiveResource)
        self._users: list[Any] = []
        self._unlisted: set[Any] = set()
        """The requests that a subclass has answered without putting them among its `users`."""
        self._looked_at = self._env._now
        self._capacity = Gauge(lambda: watched.capacity)
        self.station = resource(name, self._visits, self._state, self._capacity)
        for request in (*watched.users, *watched.put_queue):
            if isinstance(request, simpy.Event):
                self._adopt(request)
        self._note_grants()

    def get(self, request: Any) -> None:
        if request not in self._visits.turns:  # It was evicted, or is another resource's.
            return
        began = request.usage_since
        if began is None:
            if request.triggered:  # SimPy ignores the release of what is still in line.
                self.withdraw(request)
        elif began == self._env._now and request in self._unlisted:
            self.withdraw(request)
        else:
            self._hand_back(request, began)

    def look(self) -> None:
        watched = self._watched
        if watched.capacity != self._capacity.value:
            self._capacity.look(self._when_capacity_changed())
        self._looked_at = self._env._now
        if watched.users != self._users:
            self._note_grants()
        if self._unaccounted():
            self._account()

    def check(self) -> None:
        """A model may go behind a plain resource's back, as in ``desk.queue.remove(request)``."""
        if not self.polled and (
            self._unaccounted() or self._watched.capacity != self._capacity.value
        ):
            self.polled = True
            self.look()

    def _note_grants(self) -> None:
        self._users = list(self._watched.users)
        for request in self._users:
            if request in self._visits.turns and request.usage_since is None:
                request.usage_since = self._env._now

    def _unaccounted(self) -> bool:
        watched = self._watched
        return len(watched.users) + len(watched.put_queue) != len(self._visits.turns)

    def _account(self) -> None:
        """Deal with the requests that are neither in line nor in service."""
        watched, visits, now = self._watched, self._visits, self._env._now
        self._unlisted &= visits.turns.keys()
        known = {*watched.users, *watched.put_queue, *self._unlisted}
        for request in [each for each in visits.turns if each not in known]:
            if request.usage_since is not None:
                who, by = customer(request.proc), NEVER if self._preempts else now
                visits.interrupt(request, who, request.usage_since, now, resumes_by=by)
            elif request.triggered and request.ok and request.value is not False:
                request.usage_since = now
                self._unlisted.add(request)
            else:
                self.withdraw(request)

    def _when_capacity_changed(self) -> float:
        """One that is a function of the clock changes between events, so try earlier times."""
        env, new = self._env, self._watched.capacity
        early, late = self._looked_at, env._now
        now = late
        try:
            env._now = early
            for _ in range(50 if self._watched.capacity != new else 0):
                env._now = middle = (early + late) / 2
                early, late = (early, middle) if self._watched.capacity == new else (middle, late)
        finally:
            env._now = now
        return late

    def _state(self) -> State:
        return len(self._watched.put_queue), self._capacity.value, len(self._watched.users)


def _service(request: Any) -> Service:
    return WAITING if request.usage_since is None else (request.usage_since, 1, 1)
