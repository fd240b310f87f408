"""The time limit, which also ends a user's function that never returns."""

from __future__ import annotations

import ctypes
import math
import threading
import time

GRACE = 0.5
"""Seconds for which a model may overrun, to end by itself."""


class Abandoned(BaseException):
    """Time is up, or the run has ended. Not an `Exception`, which a model might swallow."""


class Deadline:
    """As a context, it raises `Abandoned` in a thread that overruns, as Ctrl-C would."""

    def __init__(self, seconds: float) -> None:
        self._due = time.monotonic() + seconds
        self._timer: threading.Timer | None = None
        self._threads, self._lock = set[int](), threading.Lock()

    def passed(self) -> bool:
        return time.monotonic() > self._due

    def __enter__(self) -> None:
        left = max(self._due - time.monotonic(), 0) + GRACE
        if self._timer is None and left < threading.TIMEOUT_MAX:
            self._timer = threading.Timer(left, self.end)
            self._timer.daemon = True
            self._timer.start()
        self._threads.add(threading.get_ident())

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._threads.discard(threading.get_ident())

    def end(self) -> None:
        """Let the time be up now."""
        self._due = -math.inf
        if self._timer:
            self._timer.cancel()
        with self._lock:
            self._threads.discard(threading.get_ident())
            while self._threads:
                thread = ctypes.c_ulong(self._threads.pop())
                ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(Abandoned))
