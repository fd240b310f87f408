"""Running chunks here, on local cores or on any executor, and merging them in order."""

from __future__ import annotations

import functools
import itertools
import pickle
import threading
import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import suppress

from .._rule import Options
from .deadline import Abandoned
from .schedule import Chunk
from .work import Job, Summaries

RESTARTS = 3

_idle: dict[int, Executor] = {}
"""Processes kept for the next run, by their number. loky's own reusable executor would do, but
joblib then takes it over and fails, in the user's code as well as in `audit`."""


class Pool:
    """Results are taken in the order issued: taking them as they come would favour short tours."""

    def __init__(self, options: Options) -> None:
        self._given, self._workers = options.executor, options.workers
        if self._given and self._workers == 1:
            self._workers = getattr(self._given, "_max_workers", 4)
        self._own: dict[bool, Executor] = {}
        self._calls: dict[Job, Callable[[Chunk], Summaries]] = {}
        self._closed, self._restarts, self._busy = threading.Event(), 0, False

    def map(
        self, job: Job, chunks: Iterable[Chunk], late: Callable[[], bool]
    ) -> Generator[tuple[Chunk, Summaries], None, None]:
        """What is in flight is cancelled when this generator is closed."""
        call, compiled = self._call(job, late), job.plan.compiled
        if not self._given and self._workers == 1:
            yield from ((chunk, call(chunk)) for chunk in chunks)
            return
        waiting, issued, flying = iter(chunks), list[Chunk](), deque[Future[Summaries]]()
        try:
            while issued := [*issued, *itertools.islice(waiting, 2 * self._workers - len(issued))]:
                try:
                    for chunk in issued[len(flying) :]:
                        flying.append(self._executor(compiled).submit(call, chunk))
                    summaries = _wait(flying[0], late)
                except BrokenExecutor:
                    # A chunk depends on its place alone, so doing it again changes nothing.
                    if self._given or self._restarts == RESTARTS:
                        raise
                    self._restarts += 1
                    del self._own[compiled]
                    flying.clear()
                else:
                    flying.popleft()
                    yield issued.pop(0), summaries
        finally:
            self._busy |= bool(flying)
            for future in flying:
                future.cancel()

    def close(self) -> None:
        """Processes that are still busy must not outlive the session."""
        self._closed.set()
        for compiled, executor in self._own.items():
            if compiled:
                executor.shutdown(wait=False)
            elif self._busy:
                executor.shutdown(wait=False, kill_workers=True)  # type: ignore[call-arg]
            else:
                _idle[self._workers] = executor

    def _call(self, job: Job, late: Callable[[], bool]) -> Callable[[Chunk], Summaries]:
        here = job.plan.compiled or self._workers == 1
        if isinstance(self._given, ThreadPoolExecutor) if self._given else here:
            return functools.partial(job, abandoned=lambda: self._closed.is_set() or late())
        if job not in self._calls:
            self._calls[job] = functools.partial(_work, _pickled(job), uuid.uuid4().hex)
        return self._calls[job]

    def _executor(self, compiled: bool) -> Executor:
        if not self._given and compiled not in self._own:
            self._own[compiled] = (ThreadPoolExecutor if compiled else _processes)(self._workers)
        return self._given or self._own[compiled]


def _processes(workers: int) -> Executor:
    from joblib.externals.loky import ProcessPoolExecutor

    return _idle.pop(workers, None) or ProcessPoolExecutor(workers, timeout=60)


def _wait(future: Future[Summaries], late: Callable[[], bool]) -> Summaries:
    while not future.done():
        if late():
            raise Abandoned
        with suppress(TimeoutError):
            future.result(timeout=0.1)
    return future.result()


def _pickled(job: Job) -> bytes:
    """cloudpickle also carries lambdas and the functions of a notebook."""
    import cloudpickle

    try:
        return cloudpickle.dumps(job)
    except (pickle.PicklingError, TypeError) as error:
        raise TypeError(
            f"the source cannot be sent to another process ({error}); use workers=1"
        ) from error


@functools.lru_cache(maxsize=1)
def _unpickled(job: bytes, run: str) -> Job:
    return pickle.loads(job)


def _work(job: bytes, run: str, chunk: Chunk) -> Summaries:
    """`run` keeps an executor that merges identical calls from confusing two runs."""
    return _unpickled(job, run)(chunk)
