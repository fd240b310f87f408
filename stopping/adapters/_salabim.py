"""The hook into salabim."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from attrs import define

from .._extras import require
from .._watch import salabim_draws
from ..protocol import Plan, Request
from ._hook import USE_A_MONITOR, Finished, Hook, Step, by_name, expect, wrapped
from ._plan import plan
from ._station import LINE, UNSEEN, Gauge, State, Station, resource
from ._visits import ELSEWHERE, NEVER, SERVED, UNFINISHED, WAITING, Service, Visits


class SalabimModel:
    """A salabim environment, watched at one `Resource`, `Queue` or `Store`, or several with names.

    ``SalabimModel(env, desk)`` has the variables ``wait``, ``queue_length`` and so on;
    ``SalabimModel(env, nurse=a, doctor=b)``, or a mapping, has ``nurse.wait``, and
    ``nurse.Patient.wait`` counts the components of one class. A run goes on from where the model
    stands, with the model's own random numbers.
    """

    def __init__(self, env: Any, resource: Any = None, **named: Any) -> None:
        salabim = require("salabim", extra="salabim")
        expect(env, salabim.Environment, "a salabim.Environment")
        self._env, self._watched = env, by_name(resource, named)
        for name, each in self._watched.items():
            wanted = "a salabim Resource, Queue or Store, or a mapping of names to them"
            expect(each, (salabim.Resource, salabim.Queue), wanted, USE_A_MONITOR)
            if each.env is not env:
                raise ValueError(f"{name or each.name()} belongs to another environment")
            if getattr(each, "_anonymous", False):
                raise ValueError(
                    f"{name or each.name()} is anonymous, so it has no customers{USE_A_MONITOR}"
                )

    def plan(self, request: Request) -> Plan:
        # salabim's monitors keep every tally.
        return plan(request, _Hook(self._env, self._watched), budget=5 * 10**6, advice=UNSEEN)


class _Hook(Hook):
    """Hears components enter and leave queues, a resource's queue of requesters among them.

    `request` will not do: in the default mode it may not return until later.
    """

    def __init__(self, env: Any, watched: Mapping[str, Any]) -> None:
        self._salabim, self._env = require("salabim", extra="salabim"), env
        watchers = [
            _Line(name, each) if isinstance(each, self._salabim.Queue) else _Resource(name, each)
            for name, each in watched.items()
        ]
        self._lines = {id(each.queue): each for each in watchers}
        self._resources = {id(e.resource): e for e in watchers if isinstance(e, _Resource)}
        self._current = env.main()
        self.stations = [each.station for each in watchers]
        self.now = lambda: env._now  # `env.now()` jumps at `reset_now`.

    @contextmanager
    def attached(self) -> Iterator[Step]:
        """Do as `env.run` does, but with no event for the pause, which would wake standbys."""
        salabim, env, main = self._salabim, self._env, self._env.main()
        gauges = [each.station.gauge for each in self._resources.values()]

        def step() -> None:
            env.step()
            for gauge in gauges:
                gauge.look(env._now)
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
                wrapped(salabim.Qmember, "insert_in_front_of", self._on_enter),
                wrapped(salabim.Component, "leave", self._on_leave),
                wrapped(salabim.Component, "_check_fail", self._on_failure),
                wrapped(salabim.Component, "_release", self._on_release),
                wrapped(salabim.Component, "_reschedule", self._on_reschedule),
            ):
                yield step
        finally:
            self._current, env._current_component = env._current_component, main
            env.running, main.status._value = False, salabim.current

    def own_draws(self) -> AbstractContextManager[None]:
        return salabim_draws()

    def _on_enter(self, original: Callable[..., None]) -> Callable[..., None]:
        def on_enter(member: Any, before: Any, component: Any, q: Any, priority: float) -> None:
            if line := self._lines.get(id(q)):
                line.enter(component, priority)
                if q._length + 1 > q.capacity._tally:  # salabim is about to raise QueueFullError.
                    line.give_up(component)
            original(member, before, component, q, priority)

        return on_enter

    def _on_leave(self, original: Callable[..., object]) -> Callable[..., object]:
        def on_leave(component: Any, q: Any = None) -> object:
            if line := self._lines.get(id(q)):
                line.leave(component)
            return original(component, q)

        return on_leave

    def _on_failure(self, original: Callable[..., None]) -> Callable[..., None]:
        def on_failure(component: Any) -> None:
            for each in component._requests:
                if watcher := self._resources.get(id(each)):
                    watcher.give_up(component)
            for store in component._to_stores:  # The item never found room.
                if line := self._lines.get(id(store)):
                    line.enter(component._to_store_item, component._to_store_priority)
                    line.give_up(component._to_store_item)
            original(component)

        return on_failure

    def _on_release(self, original: Callable[..., None]) -> Callable[..., None]:
        def on_release(
            component: Any, r: Any, q: float | None = None, s0: Any = None, bumped_by: Any = None
        ) -> None:
            if (watcher := self._resources.get(id(r))) and r in component._claims:
                watcher.release(component, q, bumped=bumped_by is not None)
            original(component, r, q, s0, bumped_by)

        return on_release

    def _on_reschedule(self, original: Callable[..., object]) -> Callable[..., object]:
        lines = [each for each in self._lines.values() if isinstance(each, _Line)]

        def on_reschedule(component: Any, time: float, *args: object, **named: object) -> object:
            for line in lines:
                line.reschedule(component, time)
            return original(component, time, *args, **named)

        return on_reschedule if lines else original


class _Line:
    """A `Queue` or `Store`. A component is its own turn, which ends when it leaves."""

    def __init__(self, name: str, queue: Any) -> None:
        self.queue, self._visits = queue, Visits(lambda component: WAITING)
        self._others_take = False
        self._timers: dict[Any, float | None] = {}
        """For a member that has set a time to wake at: that time, unless it was woken sooner."""
        for each in queue:
            self._visits.adopt(each, type(each).__name__, each.priority(queue))
        usual = ("wait", "queue_length")
        self.station = Station(name, self._visits, self._state, Gauge(int), LINE, usual)

    def enter(self, component: Any, priority: float) -> None:
        kind = type(component).__name__
        self._visits.join(component, component, kind, priority, self.queue.env._now)

    def give_up(self, component: Any) -> None:
        self._visits.give_up(component, self.queue.env._now)

    def reschedule(self, component: Any, time: float) -> None:
        if component in self._visits.turns:
            self._timers[component] = time if time > component.env._now else None

    def leave(self, component: Any) -> None:
        """One who steps out when its own time is up has abandoned, if that is not how all leave."""
        if component in self._visits.turns:
            now, by_itself = component.env._now, component.env._current_component is component
            self._others_take |= not by_itself
            timed_out = self._timers.pop(component, None) == now and by_itself
            unserved = component._failed or (self._others_take and not component._claims)
            if timed_out and unserved:
                self._visits.abandon(component, now, component)
            else:
                self._visits.leave(component, now, now)

    def _state(self) -> State:
        return self.queue._length, 0, 0


@define(eq=False)
class _Claim:
    """A turn at a resource. A component's claims all end when it holds nothing more."""

    began: float = NEVER
    servers: float = 0
    customers: int = 0
    fate: int = SERVED

    def service(self) -> Service:
        return self.began, self.servers, self.customers


class _Resource:
    def __init__(self, name: str, watched: Any) -> None:
        self.resource, self.queue, self._env = watched, watched.requesters(), watched.env
        self._visits = Visits(_Claim.service, lambda component: not component.isdata())
        self._waiting: dict[Any, _Claim] = {}
        self._claims: dict[Any, list[_Claim]] = {}
        for each in watched.claimers():
            self._claims[each] = [claim := _Claim(self._env._now, each._claims[watched], 1)]
            self._visits.adopt(claim, type(each).__name__, each.priority(watched.claimers()))
        for each in self.queue:
            self._waiting[each] = claim = _Claim()
            self._visits.adopt(claim, type(each).__name__, each.priority(self.queue))
        self.station = resource(name, self._visits, self._state, Gauge(lambda: watched._capacity))

    def enter(self, component: Any, priority: float) -> None:
        self._waiting[component] = claim = _Claim()
        self._visits.join(claim, component, type(component).__name__, priority, self._env._now)

    def give_up(self, component: Any) -> None:
        if claim := self._waiting.pop(component, None):
            self._visits.give_up(claim, self._env._now, component)

    def leave(self, component: Any) -> None:
        if component not in self._waiting:
            return
        now, earlier = self._env._now, self._claims.get(component, [])
        added = component._claims.get(self.resource, -1) - sum(each.servers for each in earlier)
        if added > 1e-8 if earlier else added >= 0:
            claim = self._waiting.pop(component)
            claim.began, claim.servers, claim.customers = now, added, int(not earlier)
            self._claims[component] = [*earlier, claim]
        elif component.oneof_request:
            self._visits.leave(self._waiting.pop(component), now, now, ELSEWHERE)
        else:
            self.give_up(component)

    def release(self, component: Any, quantity: float | None, *, bumped: bool) -> None:
        env, visits = self._env, self._visits
        if quantity is not None and component._claims[self.resource] - quantity >= 1e-8:
            self._claims[component].append(part := _Claim(env._now, -quantity, 0, UNFINISHED))
            visits.adopt(part, type(component).__name__, 0, env._now)
            return
        claims = self._claims.pop(component)
        # Another may also take the resource from a component that is in the middle of a `hold`.
        if bumped or component.isscheduled() or component.isinterrupted():
            first, by = claims.pop(0), NEVER if bumped else env._now
            visits.interrupt(first, component, first.began, env._now, first.servers, resumes_by=by)
        for each in claims:
            visits.leave(each, each.began, env._now, each.fate, each.servers, each.customers)

    def _state(self) -> State:
        return self.queue._length, self.resource._capacity, self.resource._claimed_quantity
