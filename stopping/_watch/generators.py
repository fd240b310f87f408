"""`stopping.watch`: generators that give the same numbers, and tell of each."""

from __future__ import annotations

import copy
import random
from collections.abc import Callable
from functools import cache, wraps
from types import ModuleType
from typing import Any, TypeVar

import numpy as np

from . import choices, laws
from .listeners import note, thread

Rng = TypeVar("Rng")


def watch(rng: Rng) -> Rng:
    """Let a run use the draws of `rng` as control variates, which may shorten it severalfold.

    `rng` is a numpy `Generator`, a `random.Random` or the `random` module. Draw from what is
    returned: it is of the same class, shares its state with `rng` and gives the same numbers.
    """
    given: Any = rng
    if isinstance(rng, np.random.Generator | random.Random):
        kind: Any = _watched_class(given.__class__)
        if kind is not None:
            given = kind.__new__(kind)
            _adopt(given, rng)
    elif given is random:
        given = _Module()
    # The `rng` of an antithetic pair is ours, and has nothing to tell.
    elif not type(rng).__module__.startswith("stopping."):
        raise TypeError(
            "watch takes a numpy Generator, such as np.random.default_rng(1), a random.Random or "
            f"the random module, not {getattr(rng, '__name__', type(rng).__name__)}"
        )
    return given


def watched_function(function: Any) -> Any:
    """The watched twin of a function of the `random` module. Anything else is left as it is."""
    owner = getattr(function, "__self__", None)
    if not isinstance(owner, random.Random):
        return function
    return getattr(watch(owner), function.__name__)


def telling(method: Callable[..., Any], law: laws.Law) -> Callable[..., Any]:
    @wraps(method)
    def draw(self: Any, *args: Any, **named: Any) -> Any:
        value = method(self._plain, *args, **named)
        if thread.listeners:
            note(law, value, args, named)
        return value

    return draw


def _silent(method: Callable[..., Any]) -> Callable[..., Any]:
    return wraps(method)(lambda self, *args, **named: method(self._plain, *args, **named))


def _adopt(watched: Any, plain: Any) -> None:
    if isinstance(plain, np.random.Generator):
        np.random.Generator.__init__(watched, plain.bit_generator)
    watched._plain = plain
    if hasattr(plain, "__dict__"):
        watched.__dict__ = vars(plain)


@cache
def _watched_class(kind: type[Any]) -> type | None:
    """A subclass that has a plain generator do its drawing, lest one draw be told of twice.

    There is none for a class that draws in its own way, such as one that is watched already.
    """
    base: type
    methods: dict[str, Any]
    if issubclass(kind, np.random.Generator):
        base, known = np.random.Generator, laws.GENERATOR
        methods = {"choice": choices.generator_choice}
        others = {"spawn": lambda self, n_children: list(map(watch, self._plain.spawn(n_children)))}
    else:
        base, known = random.Random, laws.RANDOM
        methods = {"choice": choices.choice, "choices": choices.choices, "sample": choices.sample}
        methods["getrandbits"] = _silent(base.getrandbits)
        others = {name: _silent(getattr(kind, name)) for name in ("seed", "getstate", "setstate")}
    methods |= {k: telling(getattr(base, k), law) for k, law in known.items() if hasattr(base, k)}
    if any(getattr(kind, name) != getattr(base, name) for name in methods):
        return None
    special = {
        "__slots__": ("_plain",),
        "__init__": lambda self, *args, **named: _adopt(self, kind(*args, **named)),
        "__reduce__": lambda self: (watch, (self._plain,)),
        "__copy__": lambda self: watch(copy.copy(self._plain)),
    }
    return type(kind.__name__, (kind,), methods | others | special)


class _Module(ModuleType):
    """The `random` module, with its functions watched."""

    def __init__(self) -> None:
        vars(self).update({name: watched_function(each) for name, each in vars(random).items()})

    def __reduce__(self) -> tuple[Any, ...]:
        return _Module, ()
