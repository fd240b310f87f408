"""Folding the groups of one long run into nearly independent batches."""

from __future__ import annotations

import math

import numpy as np
from attrs import frozen

from .._accumulators import norm
from ..protocol import Array
from .correlation import correlation_time, drift, spectrum
from .evidence import Memory
from .fit import ROUNDING
from .interval import shape
from .warmup import abrupt, warmup

BATCH_TIMES = 4
"""A batch is at least so many correlation times long."""
HIDDEN_TIMES = 0.85
"""Batches of b correlation times miss about this much over b of the variance: 0.5 if the
correlation decays exponentially, and 1 or more for the slower decay in queues."""
LINGERING = 3
"""A little of a transient outlasts any warm-up. The variance is raised by this times the share of
the run that was dropped."""
WITHIN_CYCLE = 0.65
"""Cycles that show no correlation count as more than one correlation time each, by this much off
their τ of 1. About twenty then do, as twenty replications would."""


@frozen(eq=False)
class Folding:
    starts: Array
    """The first group of each batch. The groups before the first batch are warm-up."""
    dropped: float
    """Their share of all the groups."""
    abrupt: bool
    inflation: float = 1.0
    """Makes good the variance that the correlation between neighbouring batches hides."""
    memory: Memory | None = None
    """None if nothing varies."""


def folding(
    tops: Array,
    bottoms: Array,
    *,
    find_warmup: bool,
    cyclic: bool,
    short: bool = True,
    least: int = 0,
    dropped: float = 0.0,
    within: float = 0.0,
) -> Folding:
    """Into `least` batches or more, after at least the share `dropped` of the groups.

    Unless the model's memory is known to be `short`, the inflation allows for a long one.
    """
    own = warmup(tops, bottoms) if find_warmup else 0
    first = max(own, min(math.ceil(dropped * len(tops) - 1e-9), len(tops) // 2))
    start = first / len(tops), abrupt(tops, bottoms, own)
    residuals = _residuals(tops[first:], bottoms[first:])
    groups = len(residuals)
    if not residuals.any():
        return Folding(first + _split(groups, 32), *start)
    time, low = correlation_time(residuals), spectrum(residuals, within)
    times = groups / (time - WITHIN_CYCLE * cyclic)
    # Both the number of batches and their length grow with the run.
    spans = min(times, low.times)
    starts = _split(groups, int(max(min(spans / BATCH_TIMES, 2 * spans ** (2 / 3)), least, 8)))
    hidden = HIDDEN_TIMES * (1 - 1 / time**2) * len(starts) / spans
    stretches = np.add.reduceat(residuals, _split(groups, max(int(spans), 8)))
    memory = Memory(
        times=times,
        spectrum=low,
        skew=min(shape(stretches)[0] ** 2 * len(stretches) / 1.25, 1.0),
        carriers=shape(np.add.reduceat(residuals, starts))[1],
        drift=drift(residuals),
    )
    inflation = (1 + LINGERING * own / len(tops)) / (1 - min(hidden, 0.5))
    if low.power and not short:
        # The mean of k batches then has k^(power − 1) of the variance of one, and all lean with it.
        share = len(starts) ** (low.power - 1)
        inflation = max(inflation, (len(starts) - 1) * share / (1 - share))
    return Folding(first + starts, *start, math.sqrt(inflation), memory)


def _residuals(tops: Array, bottoms: Array) -> Array:
    """Y − rN at unit length, or zeros if that is all rounding error."""
    residuals = tops - bottoms * (tops.sum() / (bottoms.sum() or math.inf))
    varied = bottoms.sum() and np.abs(residuals).max() > ROUNDING * np.abs(tops).max()
    return residuals / norm(residuals) if varied else np.zeros(len(tops))


def _split(groups: int, count: int) -> Array:
    count = min(count, groups)
    return np.arange(count) * groups // count
