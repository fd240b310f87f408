"""Names for the lines of a model that draw, which are the same in every process."""

from __future__ import annotations

from inspect import CO_COROUTINE, CO_GENERATOR
from itertools import islice
from types import CodeType, FrameType
from typing import NamedTuple

LIBRARIES = ("scipy", "numpy", "random", "salabim", "ciw", "stopping")
"""Their lines draw on the model's behalf, so are not named."""


class _Call(NamedTuple):
    name: str
    outermost: bool
    """Its caller says nothing of the model: it is a step of a process, or it is ours."""
    code: CodeType
    """Held so that its `id` is not reused. Hashing the code itself would be slow."""


_calls: dict[tuple[int, int], _Call] = {}


def call_site(frame: FrameType | None) -> str:
    """The model's line that draws, and the line that called that.

    So a helper that serves arrivals and services alike is two places.
    """
    inner = ""
    while frame:
        name, outermost, _ = _calls.get((id(frame.f_code), frame.f_lasti)) or _describe(frame)
        if outermost or (inner and name):
            return inner + name
        inner, frame = inner or name, frame.f_back
    return inner


def _describe(frame: FrameType) -> _Call:
    code, package = frame.f_code, str(frame.f_globals.get("__name__")).partition(".")[0]
    if package in LIBRARIES:
        call = _Call("", package == "stopping", code)
    else:
        line, _, _, column = next(islice(code.co_positions(), frame.f_lasti // 2, None))
        is_process = bool(code.co_flags & (CO_GENERATOR | CO_COROUTINE))
        call = _Call(f"{code.co_qualname}:{line}:{column} ", is_process, code)
    if len(_calls) >= 2**14:
        _calls.clear()
    _calls[id(code), frame.f_lasti] = call
    return call
