"""The hook into salabim."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from .._extras import require
from ..protocol import Plan, Request
from ._hook import Finished, Step, by_name, expect, wrapped
from ._path import plan
from ._recorder import Recorder
from ._station import ABANDONED, LOST, SERVED, UNSEEN, USUAL, USUAL_WITHOUT_LINE, State, Station


class SalabimModel:
    """A salabim environment, watched at one `salabim.Resource` or at several with names.

    ``SalabimModel(env, desk)`` has the variables ``wait``, ``queue_length`` and so on;
    ``SalabimModel(env, nurse=a, doctor=b)``, or a mapping, has ``nurse.wait``. Every request is
    an arrival. A run goes on from where the model stands, with the model's own random numbers.
    """

    def __init__(self, env: Any, resource: Any = None, **named: Any) -> None:
        salabim = require("salabim", extra="salabim")
        expect(env, salabim.Environment, "a salabim.Environment")
        self._env, self._resources = env, by_name(resource, named)
        for name, each in self._resources.items():
            expect(each, salabim.Resource, "a salabim.Resource, or a mapping of names to them")
            if each.env is not env:
                raise ValueError(f"{name or each.name()} belongs to another environment")
            if each._anonymous:
                raise ValueError(f"{name or each.name()} is anonymous, so it has no customers")

    def plan(self, request: Request) -> Plan:
        # salabim's monitors keep every tally.
        return plan(request, _Hook(self._env, self._resources), budget=5 * 10**6, advice=UNSEEN)


class _Hook:
    """Hears components enter and leave each resource's queues of requesters and claimers.

    `request` and `release` will not do: in the default mode they may not return until later.
    """

    def __init__(self, env: Any, resources: Mapping[str, Any]) -> None:
        self._salabim, self._env = require("salabim", extra="salabim"), env
        stations = [(_station(name, each), each) for name, each in resources.items()]
        self._lines = {id(each.requesters()): (station, each) for station, each in stations}
        self._claimers = {id(each.claimers()): station for station, each in stations}
        self._waiting: dict[tuple[Station, int], tuple[float, float]] = {}
        """When each requester came, and how much it had claimed by then."""
        self._served: dict[tuple[Station, int], list[tuple[float, float]]] = {}
        """When each claimer came and how long it waited, for each of its requests."""
        self._current = env.main()
        # `env.now()` jumps at `reset_now`.
        self.recorder = Recorder([station for station, _ in stations], lambda: env._now)

    @contextmanager
    def attached(self) -> Iterator[Step]:
        """Do as `env.run` does, but with no event for the pause, which would wake standbys."""
        salabim, env, main = self._salabim, self._env, self._env.main()

        def step() -> None:
            env.step()
            if not env.running:
                raise Finished

        env.running = False
        if env._yieldless:  # Once this greenlet has ended, components switch back to its parent.
            env._glet.switch()
        try:
            main.status._value = salabim.scheduled
            env._current_component = self._current
            env.running = env.end_on_empty_eventlist = True
            with (
                wrapped(salabim.Component, "enter", self._on_enter),
                wrapped(salabim.Component, "leave", self._on_leave),
            ):
                yield self.recorder.polling(step)
        finally:
            self._current, env._current_component = env._current_component, main
            env.running, main.status._value = False, salabim.current

    def _on_enter(self, original: Callable[..., object]) -> Callable[..., object]:
        def on_enter(component: Any, q: Any, priority: float | None = None) -> object:
            if id(q) not in self._lines:
                return original(component, q, priority)
            (station, resource), now = self._lines[id(q)], self._env._now
            self.recorder.arrive(station, now)
            try:
                original(component, q, priority)
            except self._salabim.QueueFullError:
                self.recorder.leave(station, now, now, 0, LOST)
                raise
            self._waiting[station, id(component)] = now, component._claims.get(resource, -1)
            return component

        return on_enter

    def _on_leave(self, original: Callable[..., object]) -> Callable[..., object]:
        def on_leave(component: Any, q: Any = None) -> object:
            if line := self._lines.get(id(q)):
                self._left_line(component, *line)
            elif station := self._claimers.get(id(q)):
                for came, wait in self._served.pop((station, id(component)), ()):
                    self.recorder.leave(station, self._env._now, came, wait, SERVED)
            return original(component, q)

        return on_leave

    def _left_line(self, component: Any, station: Station, resource: Any) -> None:
        key, now = (station, id(component)), self._env._now
        if key not in self._waiting:  # It came before the run began.
            return
        came, claimed = self._waiting.pop(key)
        if component._claims.get(resource, -1) > claimed:
            self._served.setdefault(key, []).append((came, now - came))
        else:
            self.recorder.leave(station, now, came, 0, ABANDONED if now > came else LOST)


def _station(name: str, resource: Any) -> Station:
    line, claimers = resource.requesters(), resource.claimers()

    def state() -> State:
        return line._length, resource._capacity, resource._claimed_quantity, claimers._length

    finite = resource.capacity() < math.inf
    return Station(name, state, usual=USUAL if finite else USUAL_WITHOUT_LINE, has_servers=finite)
