"""Running chunks here, on local cores or on any executor, and merging them in order."""

from __future__ import annotations

import functools
import itertools
import pickle
import threading
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from typing import TypeAlias

from .._accumulators import Summary
from .._rule import Options
from .schedule import Chunk
from .work import Abandoned, Job

Summaries: TypeAlias = tuple[Summary, ...]
RESTARTS = 3

_idle: dict[int, Executor] = {}
"""Processes kept for the next run, by their number. loky's own reusable executor would do, but
joblib then takes it over and fails, in the user's code as well as in `audit`."""


class Pool:
    """Results are taken in the order issued: taking them as they come would favour short tours."""

    def __init__(self, job: Job, options: Options, late: Callable[[], bool]) -> None:
        self._compiled, self._late, self._workers = job.plan.compiled, late, options.workers
        self._closed, self._restarts = threading.Event(), 0
        self._flying: deque[Future[Summaries]] = deque()
        self._own, self._executor = options.executor is None, options.executor
        here = self._compiled or self._workers == 1
        self._call: Callable[[Chunk], Summaries]
        if here if self._own else isinstance(self._executor, ThreadPoolExecutor):
            self._call = functools.partial(job, abandoned=self._abandoned)
        else:
            self._call = functools.partial(_work, _pickled(job), uuid.uuid4().hex)
        if self._own and self._workers > 1:
            self._executor = self._start()
        elif self._workers == 1:
            self._workers = getattr(self._executor, "_max_workers", 4)

    def map(self, chunks: Iterable[Chunk]) -> Iterator[tuple[Chunk, Summaries]]:
        if self._executor is None:
            yield from ((chunk, self._call(chunk)) for chunk in chunks)
            return
        waiting, issued = iter(chunks), list[Chunk]()
        while issued := [*issued, *itertools.islice(waiting, 2 * self._workers - len(issued))]:
            try:
                for chunk in issued[len(self._flying) :]:
                    self._flying.append(self._executor.submit(self._call, chunk))
                summaries = self._wait(self._flying[0])
            except BrokenExecutor:
                # A chunk depends on its place alone, so doing it again changes nothing.
                if not self._own or self._restarts == RESTARTS:
                    raise
                self._restarts += 1
                self._executor = self._start()
                self._flying.clear()
            else:
                self._flying.popleft()
                yield issued.pop(0), summaries

    def close(self) -> None:
        """Cancel what is in flight. Processes that are still busy must not outlive the run."""
        self._closed.set()
        for future in self._flying:
            future.cancel()
        if not (self._own and self._executor):
            return
        if self._compiled:
            self._executor.shutdown(wait=False)
        elif self._flying:
            self._executor.shutdown(wait=False, kill_workers=True)  # type: ignore[call-arg]
        else:
            _idle[self._workers] = self._executor

    def _start(self) -> Executor:
        if self._compiled:
            return ThreadPoolExecutor(self._workers)
        from joblib.externals.loky import ProcessPoolExecutor

        return _idle.pop(self._workers, None) or ProcessPoolExecutor(self._workers, timeout=60)

    def _abandoned(self) -> bool:
        return self._closed.is_set() or self._late()

    def _wait(self, future: Future[Summaries]) -> Summaries:
        while not future.done():
            if self._late():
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
