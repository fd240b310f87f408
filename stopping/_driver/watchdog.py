"""Ending a user's function that never returns."""

from __future__ import annotations

import ctypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from .work import Abandoned


@contextmanager
def watchdog(seconds: float) -> Iterator[None]:
    """Raise `Abandoned` in this thread, as Ctrl-C would, if the body takes longer than this."""
    if seconds > threading.TIMEOUT_MAX:
        yield
        return
    thread, armed = ctypes.c_ulong(threading.get_ident()), threading.Lock()

    def bark() -> None:
        if armed.acquire(blocking=False):
            ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(Abandoned))

    timer = threading.Timer(seconds, bark)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        armed.acquire(blocking=False)
        timer.cancel()
