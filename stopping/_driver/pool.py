"""Running chunks here, on local cores or on any executor, and merging them in order.

Processes come from joblib's copy of loky: importing loky itself beside it breaks joblib's clean-up
of shared memory, in the user's code too.
"""

from __future__ import annotations

import atexit
import functools
import itertools
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from .._rule import Options
from .courier import TURN, Courier, in_turn
from .deadline import Abandoned, Deadline
from .packing import surroundings
from .schedule import Chunk
from .work import Job, Summaries

RESTARTS = 3

_idle: dict[int, tuple[Any, Executor]] = {}
"""Processes kept for the next run, by their number, with the surroundings that they started in.
loky's own reusable executor would do, but joblib then takes it over and fails."""
atexit.register(_idle.clear)  # Later, loky would find its own modules gone.


class Pool:
    """Results are taken in the order issued: taking them as they come would favour short tours."""

    def __init__(self, options: Options, deadline: Deadline) -> None:
        self._given, self._workers, self._deadline = options.executor, options.workers, deadline
        if self._given and self._workers == 1:
            self._workers = getattr(self._given, "_max_workers", 4)
        self._threads: Executor | None = None
        self._processes: tuple[Any, Executor] | None = None
        self._couriers: dict[Job, Courier] = {}
        self._restarts, self._busy = 0, False

    def map(
        self, job: Job, chunks: Iterable[Chunk]
    ) -> Generator[tuple[Chunk, Summaries], None, None]:
        """What is in flight is cancelled when this generator is closed."""
        waiting, issued = iter(chunks), deque[Chunk]()
        if self._given or self._workers > 1:
            yield from self._share_out(job, waiting, issued)
        for chunk in itertools.chain(issued, waiting):
            yield chunk, job(chunk, self._deadline.passed)

    def close(self) -> None:
        """What is still busy must not outlive the session."""
        self._deadline.end()
        if self._busy and TURN.acquire(timeout=1):
            TURN.release()
        if self._threads:
            self._threads.shutdown(wait=False)
        if self._processes and self._busy:
            self._processes[1].shutdown(wait=False, kill_workers=True)  # type: ignore[call-arg]
        elif self._processes:
            _idle[self._workers] = self._processes

    def _share_out(
        self, job: Job, waiting: Iterator[Chunk], issued: deque[Chunk]
    ) -> Iterator[tuple[Chunk, Summaries]]:
        """Until the chunks run out, or the workers turn out to be unfit for the model."""
        courier, flying = self._courier(job), deque[Future[Any]]()
        try:
            while (
                task := courier.task if courier else functools.partial(in_turn, job, self._deadline)
            ):
                issued.extend(itertools.islice(waiting, 2 * self._workers - len(issued)))
                if not issued:
                    return
                try:
                    for chunk in list(issued)[len(flying) :]:
                        flying.append(self._executor(job).submit(task, chunk))
                    reply = self._wait(flying[0])
                except BrokenExecutor:
                    # A chunk depends on its place alone, so doing it again changes nothing.
                    if self._given or not courier or self._restarts == RESTARTS:
                        raise
                    self._restarts, self._processes = self._restarts + 1, None
                    flying.clear()
                    continue
                flying.popleft()
                if summaries := courier.opened(reply) if courier else reply:
                    yield issued.popleft(), summaries
                else:
                    self._cancel(flying)
        finally:
            self._cancel(flying)

    def _courier(self, job: Job) -> Courier | None:
        """None for threads, to which nothing need be sent."""
        if isinstance(self._given, ThreadPoolExecutor) if self._given else job.plan.compiled:
            return None
        if job not in self._couriers:
            self._couriers[job] = Courier(job, self._deadline, local=not self._given)
        return self._couriers[job]

    def _executor(self, job: Job) -> Executor:
        if self._given:
            return self._given
        if job.plan.compiled:
            self._threads = self._threads or ThreadPoolExecutor(self._workers)
            return self._threads
        self._processes = self._processes or _processes(self._workers)
        return self._processes[1]

    def _wait(self, future: Future[Any]) -> Any:
        while not future.done():
            if self._deadline.passed():
                raise Abandoned
            with suppress(TimeoutError):
                future.result(timeout=0.1)
        return future.result()

    def _cancel(self, flying: deque[Future[Any]]) -> None:
        self._busy |= bool(flying)
        while flying:
            flying.pop().cancel()


def _processes(workers: int) -> tuple[Any, Executor]:
    from joblib.externals.loky import ProcessPoolExecutor

    now, (then, kept) = surroundings(), _idle.pop(workers, (None, None))
    if kept and then == now:
        return now, kept
    if kept:
        kept.shutdown(wait=False)
    return now, ProcessPoolExecutor(workers, timeout=60)
