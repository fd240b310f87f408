"""Watching the distributions of Ciw and salabim, with no edit to the model.

We never ask a distribution for its mean, which may ignore its bounds, its rounding or its units.
We listen to the elementary draws that it is made of.
"""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache, partial
from operator import attrgetter
from typing import Any

from .._extras import require
from . import laws
from .choices import ciw_choice
from .generators import watch, watched_function
from .listeners import note, thread


@contextmanager
def ciw_draws(simulation: Any) -> Iterator[None]:
    """Ciw draws through names that its modules have imported from `random`, and `ciw.rng`."""
    ciw = require("ciw", extra="ciw")
    distributions, arrivals = ciw.dists.distributions, simulation.nodes[0]
    # Naming a place costs time, and a lone node's routing cannot be taken for another's.
    several = len(simulation.transitive_nodes) > 1
    routes, classes = ["next_node"] * several, len(simulation.network.customer_class_names) > 1
    entry = (lambda nd, clss: f"{nd} {clss}") if several or classes else None
    kind = attrgetter("customer_class") if classes else None
    with ExitStack() as stack:

        def replace(owner: Any, name: str, change: Callable[[Any], Any]) -> None:
            if hasattr(owner, name):
                stack.enter_context(_replaced(owner, name, change(getattr(owner, name))))

        for name in laws.RANDOM.keys() - {"random"}:
            replace(distributions, name, _function)
        replace(distributions, "random", _stream)
        replace(distributions, "truncated_normal", _positive_normal)
        replace(ciw.arrival_node, "random", _function)
        replace(ciw, "rng", _stream)
        for module in (ciw, ciw.node, distributions):
            replace(module, "random_choice", ciw_choice)
        replace(arrivals, "inter_arrival", partial(_placed, "gap", entry))
        for node in simulation.transitive_nodes:
            for name in ("get_service_time", "get_reneging_date", *routes):
                replace(node, name, partial(_placed, f"{name} {node.id_number}", kind))
        yield


@contextmanager
def salabim_draws() -> Iterator[None]:
    """Each distribution draws from its `randomstream`, which a property now gives out watched."""
    salabim = require("salabim", extra="salabim")
    streams: dict[int, tuple[Any, Any]] = {}
    """By the `id` of either, a plain stream and its watched twin."""

    def get(distribution: Any) -> Any:
        try:
            plain = vars(distribution)["randomstream"]
        except KeyError:
            raise AttributeError("randomstream") from None
        if id(plain) not in streams:
            if len(streams) >= 2**10:  # A model may give each component a stream of its own.
                streams.clear()
            twin = _stream(plain)
            streams[id(plain)] = streams[id(twin)] = plain, twin
        return streams[id(plain)][1]

    def put(distribution: Any, stream: Any) -> None:
        vars(distribution)["randomstream"] = streams.get(id(stream), (stream,))[0]

    with _replaced(salabim.Exponential.__base__, "randomstream", property(get, put)):
        yield


@contextmanager
def _replaced(owner: Any, name: str, stand_in: object) -> Iterator[None]:
    """Put the old one back after, unless the model has set another, as `ciw.seed` does."""
    had, old = name in vars(owner), vars(owner).get(name)
    try:
        setattr(owner, name, stand_in)
        yield
    finally:
        if vars(owner).get(name) is stand_in:
            if had:
                setattr(owner, name, old)
            else:
                delattr(owner, name)


def _stream(rng: Any) -> Any:
    try:
        return _RANDOM if rng is random else watch(rng)
    except TypeError:
        return rng


_RANDOM = watch(random)
_function = lru_cache(maxsize=64)(watched_function)


def _positive_normal(original: Callable[[float, float], float]) -> Callable[..., float]:
    def truncated_normal(mean: float, sd: float) -> float:
        value = original(mean, sd)
        note(laws.positive_normal, value, (mean, sd))
        return value

    return truncated_normal


def _placed(name: str, kind: Callable[..., object] | None, method: Callable[..., Any]) -> Any:
    """Every node draws at the same line of Ciw, so name the place, and the kind of customer."""

    def placed(*args: Any) -> Any:
        thread.place = f"{name} {kind(*args)} " if kind else name
        try:
            return method(*args)
        finally:
            thread.place = ""

    return placed
