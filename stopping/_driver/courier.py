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

from attrs import evolve, frozen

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

HEAVY = 2**22
"""Bytes. Every chunk carries the model, so one that is larger is first left to be imported."""

_DIFFERENT = (
    "the workers do not run the model that is here, perhaps as a file, a setting or a library "
    "differs there: "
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

    It sends the user's modules whole, or else lets the workers import them. If neither serves,
    `task` becomes None: the chunks are to be done here.
    """

    def __init__(self, job: Job, deadline: Deadline, *, local: bool) -> None:
        self.job, self.deadline, self._local = job, deadline, local
        self.task: Callable[[Chunk], Reply] | None = None
        self._seen: dict[str, Behaviour] = {}
        self._parcels = _parcels(job)
        self._send_next()

    def opened(self, reply: Reply) -> Summaries | None:
        """None if the reply is no good. The chunk must then be done again, by the new `task`."""
        away = reply.behaviour
        if isinstance(away, Failure):
            self._reject(away.error())
            return None
        if away and reply.process not in self._seen:
            home = self._observe()
            if home.contradicts(away):
                self._reject()
                return None
            if not home.repeatable and self._carries_its_numbers(away):
                self.task = None
                warn(_UNSEEDED)
                return None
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

    def _carries_its_numbers(self, away: Behaviour) -> bool:
        """Two copies gave the same, or running it here has changed it from what was sent."""
        if any(evolve(away, repeatable=False).echoes(each) for each in self._seen.values()):
            return True
        try:
            return self._sent not in _parcels(self.job)
        except TypeError:
            return True

    def _send_next(self) -> None:
        self._sent, token = self._parcels.pop(0), uuid.uuid4().hex
        _couriers[token] = self
        self.task = functools.partial(_perform, _process(), token, self._sent)

    def _reject(self, error: BaseException | None = None) -> None:
        """A copy gave other output or, where the model here did not, an `error`."""
        self._seen = {_process(): self._observe()}  # An error of the model's own arises here too.
        said = _DIFFERENT + (f"it raises {error!r}" if error else "one seed gives other output")
        if self._parcels:
            self._send_next()
        elif self._local:
            self.task = None
            warn(f"{said}; so it ran on one core")
        elif error:
            error.add_note(said)
            raise error
        else:
            raise RuntimeError(f"{said}; mend that, or give no executor")


def _parcels(job: Job) -> list[bytes]:
    """The ways in which it can be sent, the best first."""
    parcels, failure = [], None
    yieldless = sys.modules["salabim"].yieldless() if "salabim" in sys.modules else None
    for whole in (True, False):
        try:
            parcels.append(packed((job, yieldless), whole=whole))
        except Exception as error:
            failure = error
    if not parcels:
        raise TypeError(
            f"the source cannot be sent to another process ({failure}); use workers=1"
        ) from failure
    return parcels[::-1] if len(parcels[0]) > max(HEAVY, 2 * len(parcels[-1])) else parcels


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
    job, yieldless = pickle.loads(sent)
    # A salabim script chooses its style at the top, in a line that is not run here.
    if yieldless is not None and "salabim" in sys.modules:
        sys.modules["salabim"].yieldless(yieldless)
    return job
