"""From a draw to whoever is listening on its thread: where it was made, and how unusual it was."""

from __future__ import annotations

import math
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sized
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np

from .laws import Law
from .sites import call_site

Listener: TypeAlias = Callable[[str, float, float, float], None]
"""Takes the place of a draw, its standard deviation, its score z and z² − 1. For an array of
draws the last two are sums."""

RESOLUTION = 1e-9
"""A law narrower than this share of its mean is distorted by rounding."""


class _Thread(threading.local):
    """Not a context variable: each of salabim's greenlets has a context of its own."""

    listeners: tuple[Listener, ...] = ()
    place: str = ""
    """What a library is drawing for, where the line of code would not tell."""


thread = _Thread()


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    outer = thread.listeners, thread.place
    try:
        thread.listeners, thread.place = (listener,), ""
        yield
    finally:
        thread.listeners, thread.place = outer


def note(law: Law, value: Any, args: tuple[Any, ...] = (), named: Mapping[str, Any] = {}) -> None:
    """Tell the listeners of a draw. Call this straight from the method that the model called."""
    if not (listeners := thread.listeners):
        return
    try:
        if type(value) is np.ndarray:
            deviation, score, square = _sums(law, value, args, named)
        else:
            x, mean, deviation = law(value, *args, **named) if named else law(value, *args)
            if not RESOLUTION * abs(mean) < deviation < math.inf:
                return
            score, deviation = float((x - mean) / deviation), float(deviation)
            square = score * score - 1
    except (TypeError, ValueError, ArithmeticError, LookupError):  # Parameters we cannot read.
        return
    place = (thread.place or call_site(sys._getframe(2))) + law.__name__
    for listener in listeners:
        listener(place, deviation, score, square)


def _sums(
    law: Law, values: Any, args: tuple[Any, ...], named: Mapping[str, Any]
) -> tuple[float, float, float]:
    def read(parameter: Any) -> Any:
        many = isinstance(parameter, Sized) and not isinstance(parameter, str | np.dtype)
        return np.asarray(parameter, float) if many else parameter

    with np.errstate(all="ignore"):
        keywords = {name: read(each) for name, each in named.items()}
        x, mean, deviation = law(values.astype(float, copy=False), *map(read, args), **keywords)
        usable = (RESOLUTION * abs(mean) < deviation) & (deviation < math.inf)
        scores = (x - mean) / deviation
    if usable is not True:
        scores = np.asarray(scores)[np.broadcast_to(usable, scores.shape)]
    common = 0.0 if np.ndim(deviation) else float(deviation)
    return common, float(scores.sum()), float((scores * scores).sum()) - scores.size
