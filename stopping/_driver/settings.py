"""The settings that a model's own code reads, such as ``g.beds``, which one trial may not test."""

from __future__ import annotations

import functools
import hashlib
import inspect
from contextlib import suppress
from types import CodeType
from typing import Any

import attrs
import numpy as np

from .._sources.identity import enclosed, instructions
from .packing import own_modules

MOST_OBJECTS = 2000
MOST_ITEMS = 10**5


def settings(model: Any) -> dict[str, str]:
    """A digest of each, by name. What is empty, or is assigned to, is taken for a log."""
    walk, digests = _Walk(), {}
    for (owner, name), value in walk.through(model).items():
        with suppress(TypeError, RecursionError):
            if name not in walk.written and (plain := _plain(value)) != []:
                digests[owner + name] = hashlib.sha256(repr(plain).encode()).hexdigest()[:16]
    return digests


class _Walk:
    """Follows the names in the user's code. An attribute counts if any of that code names it."""

    def __init__(self) -> None:
        self.written: set[str] = set()
        self._read = {"__init__", "__call__"}
        self._own = {"__main__", *(each.__name__ for each in own_modules().values())}

    def through(self, model: Any) -> dict[tuple[str, str], Any]:
        reached, found = {id(model): model}, dict[tuple[str, str], Any]()
        while True:  # New code may name more attributes of what was reached before.
            known = len(reached), len(self._read)
            for value in list(reached.values()):
                owner, named = self._named(value)
                found |= {(owner, name): each for name, each in named.items() if owner}
                reached |= {id(each): each for each in (*named.values(), *_parts(value))}
            if known == (len(reached), len(self._read)) or len(reached) > MOST_OBJECTS:
                return found

    def _named(self, value: Any) -> tuple[str, dict[str, Any]]:
        """The prefix for its settings, if it is the user's, and what it holds that is read."""
        if inspect.isfunction(value):
            if value.__module__ not in self._own:
                return "", enclosed(value)
            read, written, used = _names(value.__code__)
            self._read |= read
            self.written |= written
            shared = {name: value.__globals__[name] for name in used & value.__globals__.keys()}
            return f"{value.__name__}'s ", shared | enclosed(value)
        if inspect.ismodule(value):
            home, owner = value.__name__, f"{value.__name__}."
        elif inspect.isclass(value):
            home, owner = value.__module__, f"{value.__name__}."
        else:
            home, owner = type(value).__module__, f"{type(value).__name__}()."
        fields = getattr(value, "__dict__", {}) if home in self._own else {}
        return owner, {name: each for name, each in fields.items() if name in self._read}


def _parts(value: Any) -> list[Any]:
    """Where else the user's code may be."""
    if isinstance(value, functools.partial):
        return [value.func, *value.args, *value.keywords.values()]
    if isinstance(value, classmethod | staticmethod) or inspect.ismethod(value):
        return [value.__func__, getattr(value, "__self__", None)]
    if isinstance(value, property):
        return [value.fget]
    if inspect.isclass(value):
        return list(value.__bases__)
    if type(value).__module__.startswith("stopping.") and attrs.has(type(value)):
        return list(attrs.astuple(value, recurse=False))
    return list(value[:8]) if type(value) is tuple else [type(value)]


@functools.lru_cache(maxsize=MOST_OBJECTS)
def _names(code: CodeType) -> tuple[set[str], set[str], set[str]]:
    """The attributes that it reads, the attributes and globals that it sets, and its globals."""

    def of(*operations: str) -> set[str]:
        return {step.argval for step in steps if step.opname in operations}

    steps = list(instructions(code))
    written = of("STORE_ATTR", "STORE_GLOBAL") if code.co_name != "__init__" else set()
    return of("LOAD_ATTR", "LOAD_METHOD"), written, of("LOAD_GLOBAL")


def _plain(value: Any) -> Any:
    """Numbers, text and lists, whose `repr` no upgrade changes. Anything else is a TypeError."""
    if type(value).__module__.startswith("pandas") and hasattr(value, "to_numpy"):
        value = value.to_numpy()
    if isinstance(value, np.ndarray | np.generic) and value.size <= MOST_ITEMS:
        value = value.tolist()
    if isinstance(value, dict | list | tuple) and len(value) <= MOST_ITEMS:
        return [_plain(each) for each in (value.items() if isinstance(value, dict) else value)]
    if type(value) in (bool, int, float, str, type(None)):
        return value
    raise TypeError
