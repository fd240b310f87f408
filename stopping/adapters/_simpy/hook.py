"""How every put and get in a SimPy model is heard."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

from ..._extras import require
from .._hook import USE_A_MONITOR, Finished, Hook, Step, followed_by, wrapped
from .._visits import SERVED
from .resources import ResourceWatcher
from .stores import ContainerWatcher, StoreWatcher
from .watcher import NAMELESS, Watcher, customer


def watchers_by_type(simpy: Any) -> dict[type, Callable[[str, Any], Watcher]]:
    return {
        simpy.Resource: ResourceWatcher,
        simpy.Store: StoreWatcher,
        simpy.Container: ContainerWatcher,
    }


class SimPyHook(Hook):
    """`holder` is the object, if any, whose attributes name the resources."""

    def __init__(self, env: Any, resources: Mapping[str, Any], holder: object) -> None:
        self._resources, self._holder = resources, holder
        self._simpy, self._env = require("simpy", extra="simpy"), env
        self._watchers = {
            id(each): watch(name, each)
            for name, each in resources.items()
            for kind, watch in watchers_by_type(self._simpy).items()
            if isinstance(each, kind)
        }
        self.stations = [each.station for each in self._watchers.values()]
        self._at_resources = {
            key: each.station.visits
            for key, each in self._watchers.items()
            if isinstance(each, ResourceWatcher)
        }
        self.now = lambda: env._now

    @contextmanager
    def attached(self) -> Iterator[Step]:
        simpy, watchers = self._simpy, self._watchers
        base, looks = simpy.resources.base, [each.look for each in watchers.values() if each.polled]
        events = simpy.resources.resource
        patches = [
            (base.Put, "__init__", self._on_put),
            (base.Put, "cancel", self._on_cancel),
            (events.Request, "__exit__", self._on_exit),
            (events.Release, "__init__", self._on_release),
        ]
        if len(self._at_resources) < len(watchers):
            patches += (base.Get, "__init__", self._on_get), (base.Get, "cancel", self._on_cancel)
        if looks:
            patches.append((simpy.Process, "__init__", self._on_process))
        with ExitStack() as stack:
            for owner, name, wrap in patches:
                stack.enter_context(wrapped(owner, name, wrap))
            base.BaseResource._capacity = _Assignments(watchers)
            stack.callback(delattr, base.BaseResource, "_capacity")
            try:
                yield followed_by(self._env.step, looks)
            except (simpy.core.EmptySchedule, simpy.core.StopSimulation):
                raise Finished from None

    def check(self) -> None:
        for name, each in self._resources.items():
            if getattr(self._holder, name, each) is not each:
                raise ValueError(
                    f"the model has put another object in the place of {name}; to change a "
                    f"resource's staff, set its `_capacity`{USE_A_MONITOR}"
                )
        for each in self._watchers.values():
            each.check()

    def _on_put(self, original: Callable[..., None]) -> Callable[..., None]:
        """This and `_on_release` spell out a plain request and its release, for speed."""
        env, watchers, find = self._env, self._watchers, self._at_resources.get

        def on_put(event: Any, resource: Any) -> None:
            if (
                (visits := find(id(resource)))
                and visits.plain
                and (process := env._active_proc)
                and (kind := process._generator.__name__) not in NAMELESS
            ):
                visits.arrivals.add()
                visits.turns[event] = env._now, kind, getattr(event, "priority", 0)
            elif watcher := watchers.get(id(resource)):
                watcher.put(event)
            try:
                original(event, resource)
            except RuntimeError:  # The line has a `maxlen`, and is full.
                if watcher := watchers.get(id(resource)):
                    watcher.withdraw(event)
                raise

        return on_put

    def _on_release(self, original: Callable[..., None]) -> Callable[..., None]:
        env, watchers, find = self._env, self._watchers, self._at_resources.get
        # `Release` only notes its request and calls this, but by way of a costly `super()`.
        get = self._simpy.resources.base.Get.__init__ if _is_simpys(original) else None

        def on_release(release: Any, resource: Any, request: Any) -> None:
            if visits := find(id(resource)):
                if (
                    visits.plain
                    and request in visits.turns
                    and (began := request.usage_since)
                    and began < (now := env._now)
                    and (process := env._active_proc)
                    and process._target.callbacks is None  # It was not interrupted.
                ):
                    visits.log += visits.turns.pop(request) + (began, now, SERVED)  # noqa: RUF005
                else:
                    watchers[id(resource)].get(request)
            if get is None:
                return original(release, resource, request)
            release.request = request
            return get(release, resource)

        return on_release

    def _on_get(self, original: Callable[..., None]) -> Callable[..., None]:
        def on_get(event: Any, resource: Any) -> None:
            if id(resource) in self._watchers and id(resource) not in self._at_resources:
                self._watchers[id(resource)].get(event)
            original(event, resource)

        return on_get

    def _on_cancel(self, original: Callable[..., None]) -> Callable[..., None]:
        def on_cancel(event: Any) -> None:
            if not event.triggered and (watcher := self._watchers.get(id(event.resource))):
                watcher.withdraw(event)
            original(event)

        return on_cancel

    def _on_exit(self, original: Callable[..., None]) -> Callable[..., None]:
        """A `with` block ends by cancelling, which does nothing once the request is granted."""
        events = self._simpy.resources.resource
        own = events.Request, events.PriorityRequest

        def on_exit(request: Any, error: Any, value: Any, traceback: Any) -> None:
            if error is None and request.callbacks is None and type(request) in own:
                request.resource.release(request)
            else:
                original(request, error, value, traceback)

        return on_exit if _is_simpys(original) else original

    def _on_process(self, original: Callable[..., None]) -> Callable[..., None]:
        """A preempted customer may come back as a new process, which it starts itself."""

        def on_process(process: Any, env: Any, generator: Any) -> None:
            original(process, env, generator)
            if (parent := env.active_process) and parent.name == process.name:
                old = customer(parent)
                for away in (each.visits.away for each in self.stations):
                    if old in away and away[old].fate == SERVED:
                        away[process, process.name] = away.pop(old)

        return on_process


def _is_simpys(method: Callable[..., object]) -> bool:
    """Whether it is the library's own, which the user has not patched."""
    return getattr(method, "__globals__", {}).get("__package__") == "simpy.resources"


class _Assignments:
    """Hears ``resource._capacity = n``. Having no `__get__`, it does not stand in reading's way."""

    def __init__(self, watchers: Mapping[int, Watcher]) -> None:
        self._watchers = watchers

    def __set__(self, resource: Any, capacity: float) -> None:
        vars(resource)["_capacity"] = capacity
        if watcher := self._watchers.get(id(resource)):
            watcher.station.gauge.look(resource._env._now)
