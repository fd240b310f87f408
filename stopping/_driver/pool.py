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
from typing import TypeAlias

from .._accumulators import Summary
from .._rule import Options
from .schedule import Chunk
from .work import Abandoned, Job

Summaries: TypeAlias = tuple[Summary, ...]
RESTARTS = 3


class Pool:
    """Results are taken in the order issued: taking them as they come would favour short tours."""

    def __init__(self, job: Job, options: Options, late: Callable[[], bool]) -> None:
        self._job, self._late, self._workers = job, late, options.workers
        self._closed, self._restarts = threading.Event(), 0
        self._own, self._executor = options.executor is None, options.executor
        if self._own and self._workers > 1:
            self._executor = self._start()
        elif self._workers == 1:
            self._workers = getattr(self._executor, "_max_workers", 4)
        self._call: Callable[[Chunk], Summaries]
        if self._executor is None or isinstance(self._executor, ThreadPoolExecutor):
            self._call = functools.partial(job, abandoned=self._abandoned)
        else:
            self._call = functools.partial(_work, _pickled(job), uuid.uuid4().hex)

    def map(self, chunks: Iterable[Chunk]) -> Generator[tuple[Chunk, Summaries], None, None]:
        if self._executor is None:
            yield from ((chunk, self._call(chunk)) for chunk in chunks)
            return
        waiting = iter(chunks)
        flying: deque[tuple[Chunk, Future[Summaries] | None]] = deque()
        try:
            while True:
                room = 2 * self._workers - len(flying)
                flying.extend((chunk, None) for chunk in itertools.islice(waiting, room))
                if not flying:
                    return
                try:
                    for index, (chunk, future) in enumerate(list(flying)):
                        flying[index] = chunk, future or self._executor.submit(self._call, chunk)
                    summaries = self._wait(flying[0][1])
                except BrokenExecutor:
                    # A chunk depends on its place alone, so doing it again changes nothing.
                    if not self._own or self._restarts == RESTARTS:
                        raise
                    self._restarts += 1
                    self._executor = self._start()
                    flying = deque((chunk, None) for chunk, _ in flying)
                else:
                    yield flying.popleft()[0], summaries
        finally:
            for _, future in flying:
                if future:
                    future.cancel()

    def close(self, *, cleanly: bool) -> None:
        """Idle processes stay for the next run; busy ones must not outlive this one."""
        self._closed.set()
        if self._own and isinstance(self._executor, ThreadPoolExecutor):
            self._executor.shutdown(wait=False)
        elif self._own and self._executor and not cleanly:
            self._executor.shutdown(wait=False, kill_workers=True)  # type: ignore[call-arg]

    def _start(self) -> Executor:
        if self._job.plan.compiled:
            return ThreadPoolExecutor(self._workers)
        from joblib.externals.loky import get_reusable_executor

        return get_reusable_executor(self._workers, timeout=60)

    def _abandoned(self) -> bool:
        return self._closed.is_set() or self._late()

    def _wait(self, future: Future[Summaries] | None) -> Summaries:
        assert future is not None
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
