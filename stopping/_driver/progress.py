"""The progress bar."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from .._result import Estimate


@contextmanager
def progress_bar(show: bool | None) -> Iterator[Callable[[int, Mapping[str, Estimate]], None]]:
    """Yield a function to call with the observations so far and the latest estimates."""
    yield lambda observations, estimates: None
