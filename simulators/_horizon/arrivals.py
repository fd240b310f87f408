"""The arrival times of runs: plain, or given a stratum (Ross and Lin 2001, section 2)."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from attrs import frozen

from stopping.protocol import Array

from .._distributions import Distribution, Exponential
from .draws import ARRIVALS, Draws

_UNIT = Exponential(1.0)
CELLS = 2**16


@frozen(eq=False)
class Arrivals:
    times: Array
    """A row for each run. Only the first `counts` of a row count."""
    counts: Array
    surprises: Array | None = None
    """The gaps that mattered, less their mean: control variates, unless strata tie them."""


@frozen(eq=False)
class Renewal:
    """The first `count` arrivals of a renewal process, or else those by time `end`."""

    law: Distribution
    count: int | None
    end: float

    @property
    def strata(self) -> Array:
        return np.ones(1)

    def draw(self, draws: Draws, stratum: int) -> Arrivals:
        if self.count:
            gaps = draws.next(ARRIVALS, self.law, self.count)
            counts = np.full(draws.rows, self.count)
            return Arrivals(gaps.cumsum(axis=1), counts, gaps[:, 1:] - self.law.mean)
        gaps = draws.next(ARRIVALS, self.law, plenty(self.end / self.law.mean))
        while (times := gaps.cumsum(axis=1))[:, -1].min() <= self.end:
            gaps = np.hstack([gaps, draws.next(ARRIVALS, self.law, gaps.shape[1])])
        counts = (times <= self.end).sum(axis=1)
        # Whether a gap is needed is known before it is drawn, so this has mean zero (Wald).
        needed = np.arange(gaps.shape[1]) <= counts[:, None]
        return Arrivals(times, counts, (gaps - self.law.mean) * needed)


@frozen(eq=False)
class ByCount:
    """Poisson arrivals, given how many come by `end`. With a `count`, just the first so many."""

    law: Distribution
    count: int | None
    end: float
    cumulative: Array
    """The Poisson distribution function."""
    edges: Array

    @classmethod
    def of(cls, law: Distribution, count: int | None, end: float) -> ByCount:
        from scipy.special import pdtr

        mean = end / law.mean
        spread = math.sqrt(mean)
        cumulative = pdtr(np.arange(int(mean + 10 * spread + 50)), mean)
        # Strata a quarter of a standard deviation wide, and one for each tail.
        tops = np.unique((mean + spread * np.arange(-3.25, 3.3, 0.25)).astype(int).clip(0))
        return cls(law, count, end, cumulative, np.unique([0, *cumulative[tops], 1]))

    @property
    def strata(self) -> Array:
        return np.diff(self.edges)

    def draw(self, draws: Draws, stratum: int) -> Arrivals:
        counts = np.searchsorted(self.cumulative, draws.between(*self.edges[stratum : stratum + 2]))
        sums = draws.next(ARRIVALS, _UNIT, max(int(counts.max()), self.count or 0) + 1).cumsum(
            axis=1
        )
        total = np.take_along_axis(sums, counts[:, None], axis=1)
        # Sums of exponentials over their total are sorted uniforms; later arrivals start anew.
        within, after = (
            sums[:, :-1] / total * self.end,
            self.end + (sums[:, 1:] - total) * self.law.mean,
        )
        times = np.where(sums[:, :-1] < total, within, after)
        return Arrivals(times, np.full(draws.rows, self.count) if self.count else counts)


@frozen(eq=False)
class ByLast:
    """`count` Poisson arrivals, given the time from the first to the last."""

    law: Distribution
    count: int

    @property
    def strata(self) -> Array:
        return np.full(24, 1 / 24)

    def draw(self, draws: Draws, stratum: int) -> Arrivals:
        from scipy.special import gammaincinv

        shares = draws.between(stratum / len(self.strata), (stratum + 1) / len(self.strata))
        spans = gammaincinv(self.count - 1, shares) * self.law.mean
        sums = draws.next(ARRIVALS, _UNIT, self.count - 1).cumsum(axis=1)
        times = np.pad(sums * (spans / sums[:, -1])[:, None], ((0, 0), (1, 0)))
        return Arrivals(times, np.full(draws.rows, self.count))


def plenty(expected: float) -> int:
    """More than nearly any Poisson count with this mean."""
    return int(expected + 4 * math.sqrt(expected)) + 4


def expected_by(rate: Callable[[float], Any], end: float) -> Array:
    """The expected arrivals by each of `CELLS` + 1 evenly spaced times."""
    if not callable(rate):
        raise TypeError(f"rate must be a function of time, not {rate!r}")
    middles = (np.arange(CELLS) + 0.5) * (end / CELLS)
    rates = np.array([rate(time) for time in middles.tolist()], dtype=float)
    if not (good := (rates >= 0) & (rates < math.inf)).all():
        at = int(good.argmin())
        raise ValueError(
            f"the rate must be finite and not negative, but is {rates[at]} at time {middles[at]:g}"
        )
    if not rates.any():
        raise ValueError(f"the rate is 0 all the way to time {end:g}, so nobody arrives")
    return np.append(0.0, rates.cumsum() * (end / CELLS))
