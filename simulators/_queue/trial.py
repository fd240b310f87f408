"""What a short trial shows of a queue. Its seed is fixed, so the plan is the same every time."""

from __future__ import annotations

import functools
import math

import numpy as np

from .._distributions import Exponential
from .._station import Station
from .._station.controls import Knots
from .._station.events import Tours
from .path import Extras, Path, Step

SHORT_TOUR = 600
"""The rule wants some 150 tours: at this length, three times its floor for batch means."""


def tour_state(queue: Station) -> int:
    """The user's choice, or the mode of the birth-death chain with the same rates."""
    if queue.tour_state is not None or not isinstance(queue.service, Exponential):
        return queue.tour_state or 0
    load = queue.load
    if load >= queue.servers:
        if queue.patience is None:
            load = math.inf
        elif isinstance(queue.patience, Exponential):
            load = queue.servers + (load - queue.servers) * queue.patience.mean / queue.service.mean
        else:
            load = queue.servers
    return int(min(load, queue.capacity or math.inf))


@functools.lru_cache(maxsize=64)
def tours_are_dear(queue: Station) -> bool:
    """Whether the fewest tours that the rule accepts would cost several times what batches do.

    It wants about as many correlation times as tours, so a long tour is dear only if the queue
    forgets its state well within it.
    """
    if queue.lone:
        return False
    if isinstance(queue.service, Exponential) and isinstance(queue.patience, Exponential | None):
        return False
    if _glance(queue).tours * SHORT_TOUR > 4 * len(_glance(queue).stretch.gaps):
        return False
    step = _trial(queue, 2**16)
    crowd = step.stretch.crowd().reshape(32, -1)
    correlation_time = crowd.shape[1] * crowd.mean(axis=1).var() / (crowd.var() or 1.0)
    return bool(step.tours * max(SHORT_TOUR, 3 * correlation_time) < crowd.size)


def usual_wait(queue: Station, probability: float) -> float:
    return float(np.quantile(_glance(queue).stretch.outcomes.waits[::4], probability))


def knots(queue: Station, longest: float) -> tuple[Knots, Knots]:
    """The usual range of the work and of the crowd, and on to a little past the `longest` wait.

    They go no further than they must. Hats out where a run seldom goes would let the fit explain
    any error in the estimate by what happens there.
    """
    stretch, servers = _glance(queue).stretch, queue.servers
    work, waits = stretch.outcomes.work[::4], stretch.outcomes.waits[::4]
    low, usual, far = np.quantile([work, stretch.crowd()[::4]], [0.02, 0.8, 0.995], axis=1)
    full = np.array([np.quantile(work - servers * waits, 0.995), servers + 1])
    wanted = full + 1.2 * longest * servers / np.array([1, queue.service.mean])
    high = wanted.clip(usual, far + 1.5 * (far - low))
    high = np.where(high > low, high, low + 1)
    return (low[0], high[0]), (low[1], high[1])


@functools.lru_cache(maxsize=2)
def _glance(queue: Station) -> Step:
    return _trial(queue, 2**14)


def _trial(queue: Station, rows: int) -> Step:
    """The start is left out: a queue that is filling up may pass through empty often."""
    path, tours = Path(queue, np.random.default_rng(0), Extras()), Tours(state=tour_state(queue))
    start = min(rows // 2 + 8 * math.ceil(min(queue.load, queue.servers)), 2**20)
    while start > 0:
        start -= len(path.advance(start, tours).stretch.gaps)
    return path.advance(rows, tours)
