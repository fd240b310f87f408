"""Seeing to it that workers run the caller's model as it is now, or none at all."""

from __future__ import annotations

import functools
import os
import pickle
import random
import sys
import threading
import uuid
import weakref
from collections.abc import Callable

from attrs import frozen

from .behaviour import Behaviour, observe
from .deadline import Abandoned, Deadline
from .packing import Failure, packed
from .schedule import Chunk
from .state import warn
from .work import Job, Summaries

TURN = threading.RLock()
"""Models in Python take turns within a process: they may share a global seed, or a list."""

_IMPORT = uuid.uuid4().hex
_couriers: weakref.WeakValueDictionary[str, Courier] = weakref.WeakValueDictionary()
_observed: dict[str, Behaviour] = {}

_DIFFERENT = (
    "the workers do not run the model that is here ({}); it may read a file, a setting or a "
    "library that differs there"
)
_UNSEEDED = (
    "the model ignores its seed and keeps its own state, so workers would repeat one another's "
    "numbers and it ran on one core; draw from the rng that it is given, or use integer_seed=True"
)


@frozen(eq=False)
class Reply:
    outcome: Summaries | Failure | None
    behaviour: Behaviour | Failure | None = None
    """Of the worker's copy of the model, if it used one."""
    process: str = ""


class Courier:
    """Gives the `task` for workers to run, and checks each `Reply` against the model at home.

    It first sends the user's modules whole, and then lets the workers import them. If neither
    serves, `task` becomes None: the chunks are to be done here.
    """

    def __init__(self, job: Job, deadline: Deadline, *, local: bool) -> None:
        self.job, self.deadline, self._local = job, deadline, local
        self.task: Callable[[Chunk], Reply] | None = None
        self._ways, self._sent = [True, False], b""
        self._seen: dict[str, Behaviour] = {}
        if error := self._pack():
            raise TypeError(
                f"the source cannot be sent to another process ({error}); use workers=1"
            ) from error

    def opened(self, reply: Reply) -> Summaries | None:
        """None if the reply is no good. The chunk must then be done again, by the new `task`."""
        away = reply.behaviour
        if isinstance(away, Failure):
            self._observe()  # If the error is the model's own, it arises here too.
            return self._try_another_way(f"there it raises {away.error()!r}")
        if away and reply.process not in self._seen:
            home = self._observe()
            if home.contradicts(away):
                return self._try_another_way(f"it gives {away.trials[0]}, not {home.trials[0]}")
            others = [Behaviour(each.trials, home.repeatable) for each in self._seen.values()]
            if any(each.echoes(away) for each in others) or not (home.repeatable or self._same()):
                return self._stay_home(_UNSEEDED)
            self._seen[reply.process] = away
        if isinstance(reply.outcome, Failure):
            raise reply.outcome.error()
        if reply.outcome is None:
            raise Abandoned
        return reply.outcome

    def _observe(self) -> Behaviour:
        if _process() not in self._seen:
            self._seen[_process()] = observe(self.job)
        return self._seen[_process()]

    def _same(self) -> bool:
        """Whether running the model here has left it as it was when it was sent."""
        try:
            return packed(self.job, whole=self._whole) == self._sent
        except Exception:
            return False

    def _pack(self) -> Exception | None:
        failure: Exception | None = LookupError()
        while failure and self._ways:
            self._whole = self._ways.pop(0)
            try:
                self._sent, failure = packed(self.job, whole=self._whole), None
            except Exception as error:
                failure = error
        token = uuid.uuid4().hex
        _couriers[token] = self
        self.task = functools.partial(_perform, _process(), token, self._sent)
        return failure

    def _try_another_way(self, difference: str) -> None:
        self._seen = {_process(): self._seen[_process()]}
        if self._pack():
            if not self._local:
                raise RuntimeError(
                    f"{_DIFFERENT.format(difference)}; mend that, or use no executor"
                )
            self._stay_home(f"{_DIFFERENT.format(difference)}, so it ran on one core")

    def _stay_home(self, why: str) -> None:
        self.task = None
        warn(why)


def in_turn(job: Job, deadline: Deadline, chunk: Chunk) -> Summaries:
    """Do a chunk in a thread that may not be the only one."""
    if job.plan.compiled:
        return job(chunk, deadline.passed)
    with TURN, deadline:
        if deadline.passed():
            raise Abandoned
        return job(chunk, deadline.passed)


def _process() -> str:
    return f"{_IMPORT} {os.getpid()}"


def _perform(home: str, token: str, sent: bytes, chunk: Chunk) -> Reply:
    """The `token` also keeps an executor that merges identical calls from confusing two runs."""
    _keep_dask_from_the_global_seed()
    try:
        if home != _process():
            return _with_copy(token, sent, chunk)
        courier = _couriers.get(token)  # Threads of the caller's own process need no copy.
        return Reply(in_turn(courier.job, courier.deadline, chunk) if courier else None)
    except Abandoned:
        return Reply(None)
    except Exception as error:
        return Reply(Failure.of(error), _observed.get(token), _process())


def _keep_dask_from_the_global_seed() -> None:
    """Its own threads draw from `random` with every message, so they get another source."""
    for module in map(sys.modules.get, ("dask.sizeof", "distributed.utils_comm")):
        if module and vars(module).get("random") is random:
            vars(module)["random"] = random.Random()


def _with_copy(token: str, sent: bytes, chunk: Chunk) -> Reply:
    # Copies share their classes, so none may be unpacked while another is in use.
    with TURN:
        try:
            job = _unpacked(token, sent)
            if token not in _observed:
                _observed[token] = observe(job, thorough=False)
        except Exception as error:
            return Reply(None, Failure.of(error))
        if not job.plan.compiled:
            return Reply(job(chunk), _observed[token], _process())
    return Reply(job(chunk), _observed[token], _process())


@functools.lru_cache(maxsize=1)
def _unpacked(token: str, sent: bytes) -> Job:
    return pickle.loads(sent)
