"""The time limit, which also ends a user's function that never returns."""

from __future__ import annotations

import ctypes
import threading
import time

GRACE = 0.5
"""Seconds for which a model may overrun, to end by itself."""


class Abandoned(BaseException):
    """Time is up, or the run has ended. Not an `Exception`, which a model might swallow."""


class Deadline:
    """As a context, it raises `Abandoned` in a body that overruns, as Ctrl-C would."""

    def __init__(self, seconds: float) -> None:
        self._due = time.monotonic() + seconds
        self._timer: threading.Timer | None = None
        self._watched: list[int] = []

    def passed(self) -> bool:
        return time.monotonic() > self._due

    def __enter__(self) -> None:
        left = max(self._due - time.monotonic(), 0) + GRACE
        if self._timer is None and left < threading.TIMEOUT_MAX:
            self._timer = threading.Timer(left, self._interrupt)
            self._timer.daemon = True
            self._timer.start()
        self._watched.append(threading.get_ident())

    def __exit__(self, *error: object) -> None:
        self._watched.clear()

    def cancel(self) -> None:
        if self._timer:
            self._timer.cancel()

    def _interrupt(self) -> None:
        for thread in self._watched:
            raise_in = ctypes.pythonapi.PyThreadState_SetAsyncExc
            raise_in(ctypes.c_ulong(thread), ctypes.py_object(Abandoned))
