"""The progress bar: the precision reached, and the time left.

Not tqdm's, which fixes the start method of `multiprocessing` and leaves a thread running.
"""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from time import monotonic
from typing import TypeAlias

from .._result import Estimate
from .._result.html import escaped
from .._result.spelling import cell_width, percent, printable, rounded

Paint: TypeAlias = Callable[[float, str], None]
"""Shows the share that is done, and a line of text."""
Display: TypeAlias = Callable[[], AbstractContextManager[Paint]]
Show: TypeAlias = Callable[[int, Mapping[str, Estimate], tuple[float, str] | None], None]
"""Takes the observations so far, the latest estimates, and perhaps a status of the caller's own."""

DELAY = 0.5
"""Seconds before the bar appears, so that a short run shows nothing."""


@contextmanager
def progress_bar(show: bool | None) -> Iterator[Show]:
    chosen = _choose(show)
    if chosen is None:
        yield lambda *_: None
        return
    display, pause = chosen
    paint: Paint | None = None
    # The clock starts at the first call: compiling, or resuming, says nothing about the pace.
    first, start, due = 0, math.nan, math.nan

    def update(
        observations: int, estimates: Mapping[str, Estimate], own: tuple[float, str] | None = None
    ) -> None:
        nonlocal paint, first, start, due
        now = monotonic()
        if math.isnan(start):
            first, start, due = observations, now, now + DELAY
        elif now >= due:
            due = now + pause
            with suppress(OSError):  # A closed stderr must not end the run.
                paint = paint or stack.enter_context(display())
                pace = (observations - first) / (now - start)
                paint(*(own or status(observations, estimates, pace)))

    with ExitStack() as stack:
        yield update


def status(observations: int, estimates: Mapping[str, Estimate], pace: float) -> tuple[float, str]:
    """The share done, and a line about the metric that is furthest from its target."""
    seen = f"{_brief(observations)} observations"
    unmet = {label: each for label, each in estimates.items() if not each.converged}
    if not unmet:
        return 0.0, seen
    label, worst = max(unmet.items(), key=lambda item: item[1].needed or math.inf)
    name = printable(label)
    name = name if len(name) <= 18 else f"{name[:15]}..."
    if not 0 < worst.half_width < math.inf:
        return 0.0, f"{name}: no interval yet, {seen}"
    widths = [percent(width, worst.value) for width in (worst.half_width, worst.target)]
    reached, wanted = widths if all(widths) else map(rounded, (worst.half_width, worst.target))
    precision = f"{name} ±{reached} (target {wanted})"
    if not (worst.needed and pace):
        return 0.0, f"{precision}, {seen}"
    left = _duration(max(worst.needed - observations, 0) / pace)
    return min(observations / worst.needed, 1.0), f"{precision}, {left} left, {seen}"


def _brief(count: int) -> str:
    units = ((1e9, "G"), (1e6, "M"), (1e3, "k"))
    return next((f"{rounded(count / n, 3)}{unit}" for n, unit in units if count >= n), str(count))


def _duration(seconds: float) -> str:
    units = ((86400, "days"), (3600, "h"), (60, "min"))
    long = (f"{rounded(round(seconds / n))} {unit}" for n, unit in units if seconds >= 2 * n)
    return next(long, f"{max(round(seconds), 1)} s")


def _choose(show: bool | None) -> tuple[Display, float] | None:
    """Where to show progress, and the seconds between updates."""
    if not (show or show is None):
        return None
    ipython = sys.modules.get("IPython")
    if ipython and hasattr(ipython.get_ipython(), "kernel"):
        return _notebook, 0.25
    with suppress(AttributeError, OSError, ValueError):  # Missing, closed, or not a terminal.
        os.get_terminal_size(sys.stderr.fileno())
        return _terminal, 0.1
    return (_log, 5.0) if show and sys.stderr else None


@contextmanager
def _terminal() -> Iterator[Paint]:
    """One line, drawn over itself with no escape codes, so that any terminal can show it."""
    stream, drawn = sys.stderr, 0
    unicode = (stream.encoding or "").lower().startswith("utf")

    def write(line: str) -> None:
        nonlocal drawn
        room = (os.get_terminal_size(stream.fileno()).columns or 80) - 1
        while cell_width(line) > room:  # A line that wrapped could not be drawn over.
            line = line.rpartition(", ")[0] or line[:-1]
        padding, drawn = min(drawn, room) - cell_width(line), cell_width(line)
        print(f"\r{line}{' ' * padding}", end="" if line else "\r", file=stream, flush=True)

    def paint(share: float, text: str) -> None:
        done, left = "█░" if unicode else "#-"
        line = f"{(done * round(12 * share)).ljust(12, left)} {text}"
        write(line if unicode else line.replace("±", "+-").encode("ascii", "replace").decode())

    try:
        yield paint
    finally:
        drawn = sys.maxsize  # Wipe the whole line: the terminal may have echoed ^C on it.
        with suppress(OSError):
            write("")


@contextmanager
def _notebook() -> Iterator[Paint]:
    from IPython.display import display

    handle = display({"text/plain": ""}, raw=True, display_id=True)

    def paint(share: float, text: str) -> None:
        bar = f'<progress value="{share:.3f}"></progress> {escaped(text)}'
        handle.update({"text/html": bar, "text/plain": text}, raw=True)

    try:
        yield paint
    finally:
        handle.update({"text/plain": ""}, raw=True)


@contextmanager
def _log() -> Iterator[Paint]:
    yield lambda share, text: print(text, file=sys.stderr, flush=True)
