"""The hook into SimPy."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from .._extras import require
from ..protocol import Plan, Request
from ._hook import Finished, Step, by_name, expect, wrapped
from ._path import plan
from ._recorder import Recorder
from ._station import ABANDONED, LOST, SERVED, UNSEEN, USUAL, USUAL_WITHOUT_LINE, State, Station


class SimPyModel:
    """A SimPy environment, watched at one `simpy.Resource` or at several with names.

    ``SimPyModel(env, desk)`` has the variables ``wait``, ``queue_length`` and so on;
    ``SimPyModel(env, nurse=a, doctor=b)``, or a mapping, has ``nurse.wait``. Every request is an
    arrival. A run goes on from where the model stands, with the model's own random numbers.
    """

    def __init__(self, env: Any, resource: Any = None, **named: Any) -> None:
        simpy = require("simpy", extra="simpy")
        expect(env, simpy.Environment, "a simpy.Environment")
        self._env, self._resources = env, by_name(resource, named)
        for name, each in self._resources.items():
            expect(each, simpy.Resource, "a simpy.Resource, or a mapping of names to them")
            if each._env is not env:
                raise ValueError(f"{name or 'the resource'} belongs to another environment")

    def plan(self, request: Request) -> Plan:
        return plan(request, _Hook(self._env, self._resources), budget=10**7, advice=UNSEEN)


class _Hook:
    """Hears requests, releases and cancellations. Service starts only at the instant of one.

    The wrappers run for every customer of a fast library, so they spell out what they log.
    """

    def __init__(self, env: Any, resources: Mapping[str, Any]) -> None:
        self._env, self._resources = env, resources.values()
        self._stations = {id(each): _station(name, each) for name, each in resources.items()}
        self._came: dict[Any, float] = {}
        self.recorder = Recorder(list(self._stations.values()), lambda: env.now)

    @contextmanager
    def attached(self) -> Iterator[Step]:
        simpy = require("simpy", extra="simpy")
        events = simpy.resources.resource
        with ExitStack() as stack:
            stack.enter_context(wrapped(events.Request, "__init__", self._on_request))
            stack.enter_context(wrapped(events.Request, "cancel", self._on_cancel))
            stack.enter_context(wrapped(events.Release, "__init__", self._on_release))
            for each in self._resources:
                if type(each)._do_put is not simpy.Resource._do_put:
                    stack.enter_context(wrapped(each, "_do_put", partial(self._on_grant, each)))
            try:
                yield self._env.step
            except (simpy.core.EmptySchedule, simpy.core.StopSimulation):
                raise Finished from None

    def _on_request(self, original: Callable[..., None]) -> Callable[..., None]:
        env, find, came, arrive = self._env, self._stations.get, self._came, self.recorder.arrive

        def on_request(request: Any, resource: Any) -> None:
            if station := find(id(resource)):
                came[request] = now = env._now
                arrive(station, now)
                if station.levels:
                    line, users = resource.put_queue, resource.users
                    station.changes += now, len(line), resource._capacity, len(users)
            try:
                original(request, resource)
            except RuntimeError:  # The line has a `maxlen`, and is full.
                if station:
                    self._gave_up(station, request)
                raise

        return on_request

    def _on_release(self, original: Callable[..., None]) -> Callable[..., None]:
        env, find, came, leave = self._env, self._stations.get, self._came, self.recorder.leave

        def on_release(release: Any, resource: Any, request: Any) -> None:
            if station := find(id(resource)):
                now = env._now
                if station.levels:
                    line, users = resource.put_queue, resource.users
                    station.changes += now, len(line), resource._capacity, len(users)
                # SimPy ignores the release of what is still in line, or is not this resource's.
                known = request in came and request.resource is resource
                if known and (start := request.usage_since) is not None:
                    since = came.pop(request)
                    leave(station, now, since, start - since, SERVED)
            original(release, resource, request)

        return on_release

    def _on_cancel(self, original: Callable[..., None]) -> Callable[..., None]:
        def on_cancel(request: Any) -> None:
            if request.usage_since is not None:  # Every `with` block ends so, to no effect.
                return
            if station := self._stations.get(id(request.resource)):
                self._log_state(station)
                self._gave_up(station, request)
            original(request)

        return on_cancel

    def _on_grant(self, resource: Any, original: Callable[..., object]) -> Callable[..., object]:
        """A resource with a rule of its own may evict a user, who need never release it."""
        station = self._stations[id(resource)]

        def on_grant(request: Any) -> object:
            self._log_state(station)
            users = resource.users.copy()
            proceed = original(request)
            if resource.users[: len(users)] != users:
                for user in users:
                    if user not in resource.users and user in self._came:
                        came = self._came.pop(user)
                        wait = user.usage_since - came
                        self.recorder.leave(station, self._env.now, came, wait, SERVED)
            return proceed

        return on_grant

    def _log_state(self, station: Station) -> None:
        if station.levels:
            station.changes += self._env.now, *station.state()

    def _gave_up(self, station: Station, request: Any) -> None:
        if (came := self._came.pop(request, None)) is not None:
            now = self._env.now
            self.recorder.leave(station, now, came, 0, ABANDONED if now > came else LOST)


def _station(name: str, resource: Any) -> Station:
    def state() -> State:
        return len(resource.put_queue), resource._capacity, len(resource.users)

    finite = resource.capacity < math.inf
    return Station(name, state, usual=USUAL if finite else USUAL_WITHOUT_LINE, has_servers=finite)
