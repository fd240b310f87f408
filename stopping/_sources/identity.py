"""Telling whether a checkpoint was made with the same function.

Checkpoints of every release hold this digest, so what it follows must never change. The wider
search for a model's settings is in `_driver.settings`.
"""

from __future__ import annotations

import dis
import functools
import hashlib
import inspect
from collections.abc import Iterator
from contextlib import suppress
from types import CodeType
from typing import Any

import attrs
import numpy as np


def identity(function: Any, *settings: Any) -> str:
    """A name and a digest of the function's text and of the plain parameters that it reads.

    It follows defaults, closures, globals and the functions of the same module. It cannot see
    into lists, which are as often a log as a parameter, nor into files or other modules.
    """
    digest = hashlib.sha256(repr(list(_parts([function, *settings], set(), None))).encode())
    name = getattr(function, "__name__", type(function).__name__)
    return f"{name} {digest.hexdigest()[:12]}"


def _parts(values: Any, seen: set[int], module: str | None, depth: int = 0) -> Iterator[str]:
    for value in values:
        value = getattr(value, "py_func", value)  # The function that numba compiled.
        if isinstance(value, int | float | str | np.generic | None):
            yield str(value)
        elif isinstance(value, np.ndarray) and value.dtype != object:
            yield hashlib.sha256(value.tobytes()).hexdigest()
        elif id(value) not in seen and depth < 6:
            if inspect.isfunction(value) or inspect.isclass(value):
                if module not in (None, value.__module__):
                    continue
                seen.add(id(value))
                module = value.__module__
                yield _text(value)
            yield from _parts(_inside(value), seen, module, depth + 1)


def _inside(value: Any) -> list[Any]:
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    if inspect.isfunction(value):
        scope = value.__globals__ | enclosed(value)
        steps = list(instructions(value.__code__))
        loaded = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_DEREF")}
        stored = {step.argval for step in steps if step.opname in ("STORE_GLOBAL", "STORE_DEREF")}
        read = [scope[name] for name in sorted(loaded - stored) if name in scope]
        return [value.__defaults__, value.__kwdefaults__, *read]
    if isinstance(value, tuple):
        return list(value)
    if isinstance(value, dict):
        return list(value.items())
    if inspect.isclass(value):
        return [each for each in vars(value).values() if inspect.isfunction(each)]
    if attrs.has(type(value)):
        return [type(value), *attrs.astuple(value, recurse=False)]
    if hasattr(value, "__dict__") and not inspect.ismodule(value):
        return [type(value), *(v for k, v in vars(value).items() if not k.startswith("_"))]
    return []


def enclosed(function: Any) -> dict[str, Any]:
    named = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # The enclosing function has not set it.
            named[name] = cell.cell_contents
    return named


def instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from instructions(constant)


def _text(value: Any) -> str:
    """Source text survives an upgrade of Python; a lambda's would include its whole line."""
    if value.__name__ != "<lambda>":
        try:
            return inspect.getsource(value)
        except (OSError, TypeError):
            pass
    if inspect.isclass(value):
        return value.__qualname__
    steps = instructions(value.__code__)
    return " ".join(f"{step.opname}{step.argrepr.split(' at 0x')[0]}" for step in steps)
