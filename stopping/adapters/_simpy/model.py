"""The source that runs a SimPy model."""

from __future__ import annotations

from typing import Any

from ..._extras import require
from ...protocol import Plan, Request
from .._hook import USE_A_MONITOR, by_name, expect, held_by
from .._plan import plan
from .._station import UNSEEN
from .hook import SimPyHook, watchers_by_type


class SimPyModel:
    """A SimPy environment, watched at one `Resource`, `Store` or `Container`, or several by name.

    ``SimPyModel(env, desk)`` has the variables ``wait``, ``queue_length`` and so on;
    ``SimPyModel(env, nurse=a, doctor=b)``, or a mapping, has ``nurse.wait``, and
    ``nurse.patient.wait`` counts the processes of one function. ``SimPyModel(model)`` finds the
    environment and the resources among an object's attributes, and names them after those. A run
    goes on from where the model stands, with the model's own random numbers.
    """

    def __init__(self, env: Any, resource: Any = None, **named: Any) -> None:
        simpy = require("simpy", extra="simpy")
        watchable = tuple(watchers_by_type(simpy))
        self._holder = None
        if resource is None and not named and not isinstance(env, watchable):
            if resource := held_by(env, watchable) or None:
                self._holder, env = env, next(iter(resource.values()))._env
            elif held_by(env, simpy.Environment):
                raise ValueError(
                    f"no attribute of this {type(env).__name__} holds a Resource, Store or "
                    "Container: make them first, or give them as in SimPyModel(env, nurse=...)"
                    + USE_A_MONITOR
                )
        expect(env, simpy.Environment, "a simpy.Environment")
        self._env, self._resources = env, by_name(resource, named)
        for name, each in self._resources.items():
            wanted = "a simpy Resource, Store or Container, or a mapping of names to them"
            expect(each, watchable, wanted, USE_A_MONITOR)
            if each._env is not env:
                raise ValueError(f"{name or 'the resource'} belongs to another environment")

    def plan(self, request: Request) -> Plan:
        hook = SimPyHook(self._env, self._watched(request), self._holder)
        return plan(request, hook, budget=10**7, advice=UNSEEN)

    def _watched(self, request: Request) -> dict[str, Any]:
        """A store that no metric names may well hold jobs or messages, so leave it alone."""
        text = " ".join(map(str, [*(request.metrics or ()), *request.by]))
        named = {name for name in self._resources if f"{name}." in text}
        if not named or request.method == "regenerative":
            return self._resources
        store = require("simpy", extra="simpy").Store
        return {k: v for k, v in self._resources.items() if k in named or not isinstance(v, store)}
