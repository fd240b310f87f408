"""Warm-up within replications: where their mean curve settles, and the totals from there on.

More replications shrink the interval but not the bias of the start, so the cut is chosen afresh at
every look. Rules such as MSER stop where the transient sinks into the noise of one bin, and find
such a place in most runs that are too short. Here the transient is followed on from there, at the
rate at which it was dying out, until what is left is small beside the standard error.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from attrs import evolve, frozen

from .._accumulators import Groups, Moments, Profile, Summary, Tally, grid
from ..protocol import Array
from .fit import ROUNDING
from .interval import student

LEFT_OVER = 0.1
"""The bias that a cut may leave, in standard errors."""
TAIL = 5.0
"""The decay is measured on the last part of the transient, worth so many standard errors."""
SLOWING = 1.4
"""A transient dies out more slowly at its end than on average."""
MARGIN = 1.3
"""Data are cheap beside bias, so this much more is dropped than seems to be needed."""
FAINT, CLEAR, PLAIN = 2.0, 3.0, 3.5
"""Normal scores. A faint sign moves the cut, but only a stronger one holds a run back."""
FEWEST_BINS = 4


@frozen
class Drift:
    """A plain difference between the start of the replications and their last half."""

    rows: int
    early: float
    late: float
    bias: float
    """What it does to the estimate, in standard errors."""
    ongoing: bool
    """The last half is not level either."""


@frozen(kw_only=True)
class Settling:
    """What the mean curve across replications shows. Lengths are in rows of one replication."""

    curve: tuple[tuple[float, float], ...]
    length: int
    """The length that nearly all reach."""
    cut: int = 0
    lacking: float = 0.0
    """Above 1, they end before they settle: roughly by this factor."""
    drift: Drift | None = None
    """In the rows that are kept, unless the cut was found from the data."""


def settle(
    summaries: Sequence[Summary], label: str, warmup: int | Literal["auto"] | None
) -> tuple[list[Tally], Settling | None]:
    """A metric's tally in each stratum after its warm-up. Strata share the longest one."""
    tallies = [each.tallies[label] for each in summaries]
    profiles = [each.profiles[label] for each in summaries if label in each.profiles]
    if len(profiles) < len(summaries):
        return tallies, None
    found = [_found(each) if warmup == "auto" else _given(each, warmup or 0) for each in profiles]
    worst = max(found, key=lambda each: (each.lacking > 1, each.drift is not None, each.cut))
    worst = evolve(worst, cut=max(each.cut for each in found))
    if warmup == "auto" and worst.cut:
        tallies = [_tally(each.after(worst.cut // each.width)) for each in profiles]
    return tallies, worst


def _tally(groups: Groups) -> Tally:
    if groups.points is not None:
        return Tally(groups)
    tops = groups.numerators[:, 0]
    return Tally(groups, Moments.of(groups.denominators, tops), np.sort(np.abs(tops)))


def _given(profile: Profile, cut: int) -> Settling:
    reached = _reached(profile)
    settling = Settling(curve=_curve(profile), length=_length(profile, reached), cut=cut)
    if cut >= profile.longest:
        return evolve(settling, lacking=math.inf)
    first = max(reached.start, -(-cut // profile.width))
    if reached.stop - first < 2 or not (runs := _Runs.of(profile, slice(first, reached.stop))):
        return settling
    return evolve(settling, drift=runs.drift(first, profile.width))


def _found(profile: Profile) -> Settling:
    reached = _reached(profile)
    settling = Settling(curve=_curve(profile), length=_length(profile, reached))
    if reached.stop - reached.start < FEWEST_BINS:
        return evolve(settling, lacking=math.inf)
    if not (runs := _Runs.of(profile, reached)):
        return settling
    half = runs.half
    cut = wanted = min(math.ceil(MARGIN * runs.transient(FAINT)), half)
    while cut < half and runs.trend(cut) > (FAINT + PLAIN) / 2:
        cut += 1
    cut = min(2 * cut, half) if cut > wanted else cut
    needed = runs.transient(runs.critical(CLEAR))
    lacking = max(needed / half, runs.trend(half) / runs.critical(PLAIN))
    return evolve(settling, cut=cut and (reached.start + cut) * profile.width, lacking=lacking)


def _reached(profile: Profile) -> slice:
    """The bins that nine runs in ten fill. Those that go further are the busy ones."""
    sizes = profile.by_bin().sizes
    first = int(np.argmax(sizes > 0))
    sizes = sizes[first:]
    full = sizes >= 0.9 * sizes.cumsum() / np.arange(1, len(sizes) + 1)
    return slice(first, first + int(np.flatnonzero(full)[-1]) + 1)


def _length(profile: Profile, reached: slice) -> int:
    nearly = (reached.stop + 1) * profile.width > profile.longest
    return profile.longest if nearly else reached.stop * profile.width


def _curve(profile: Profile) -> tuple[tuple[float, float], ...]:
    """The metric in each bin, at the bin's middle."""
    bins, points = profile.by_bin(), []
    for index in np.flatnonzero(bins.denominators).tolist():
        start, stop = index * profile.width, min((index + 1) * profile.width, profile.longest)
        points.append((float(start + 1 + stop) / 2, _value(bins[index : index + 1])))
    return tuple(points)


def _value(groups: Groups) -> float:
    shares = groups.numerators.sum(axis=0) / groups.denominators.sum()
    if groups.points is None:
        return float(shares[0])
    return grid.invert(groups.points, shares, groups.probability)


@frozen(eq=False)
class _Runs:
    """Each line's departures from the level of the last half, as totals by bin."""

    bins: Groups
    residuals: Array
    shares: Array
    """Of each line in all the rows."""

    @classmethod
    def of(cls, profile: Profile, span: slice) -> _Runs | None:
        """None where there is nothing to see: no variation, one line, or no late values."""
        cells, bins = profile.cells, profile.by_bin()[span]
        late = bins[len(bins) // 2 :]
        if len(profile.firsts) < 2 or not late.denominators.sum():
            return None
        tops = cells.numerators[:, 0]
        if cells.points is not None:  # Below the quantile, and half of any atom at it.
            tops = cells.below(grid.cuts(np.array([_value(late)]))).mean(axis=1)
        tops, bottoms, sizes = (profile.grid(x)[:, span] for x in (tops, *cells.table.T[1::-1]))
        level = tops[:, -len(late) :].sum() / late.denominators.sum()
        residuals = tops - level * bottoms
        residuals[np.abs(residuals) <= 10 * ROUNDING * np.abs(tops)] = 0
        if not (scale := np.abs(residuals).max()):
            return None
        return cls(bins, residuals / scale, sizes.sum(axis=1) / sizes.sum())

    @property
    def half(self) -> int:
        return len(self.bins) // 2

    def critical(self, score: float) -> float:
        """Student's t with the tail of a normal score."""
        return student(len(self.shares) - 1, math.erf(score / math.sqrt(2)))

    def drift(self, first: int, width: int) -> Drift | None:
        totals = self._excess().cumsum(axis=1)
        plain = np.flatnonzero(self._scores(totals) > self.critical(PLAIN)).tolist()
        if not plain:
            return None
        bias = np.abs(totals.sum(axis=0))[plain].max() / self._error(self.residuals.sum(axis=1))
        early = 1 + min(plain, key=lambda each: abs(each + 1 - len(self.bins) / 10))
        means = _value(self.bins[:early]), _value(self.bins[self.half :])
        ongoing = self.trend(self.half) > self.critical(PLAIN)
        return Drift((first + early) * width, *means, float(bias), ongoing)

    def transient(self, score: float) -> float:
        """How many bins it takes to die out, having been followed while above `score`."""
        excess, half = self._excess(), self.half
        totals = np.pad(excess, [(0, 0), (1, 7)]).cumsum(axis=1)
        windows = [totals[:, span : span + half] - totals[:, :half] for span in (1, 2, 4, 8)]
        visible = np.max([self._scores(each) for each in windows], axis=0) > score
        if not (seen := int(np.append(visible, False).argmin())):
            return 0.0
        error = self._error(self.residuals[:, half:].sum(axis=1))
        heights = np.abs(excess[:, :seen].sum(axis=0))
        areas = heights[::-1].cumsum()[::-1]
        tail = min(int((areas > TAIL * error).sum()), seen - 1)
        if not areas[tail]:
            return seen
        # The mean position of an exponential decay is its time constant. A model that is slow to
        # forget its own fluctuations is as slow to forget its start, and shows it more surely.
        decay = heights[tail:] @ (np.arange(seen - tail) + 0.5) / areas[tail]
        time = SLOWING * max(decay, self._memory())
        return max(seen, tail + time * math.log(min(areas[tail] / error, TAIL) / LEFT_OVER))

    def trend(self, cut: int) -> float:
        """The greatest score of the bins from `cut` to some point against all those after it."""
        totals, weights = self.residuals[:, cut:].cumsum(axis=1), self.bins[cut:].denominators
        bridge = totals - totals[:, -1:] * (weights.cumsum() / (weights.sum() or 1.0))
        return float(self._scores(bridge[:, :-1]).max(initial=0))

    def _excess(self) -> Array:
        """The first half, less what each line's own last half would put there."""
        weights, half = self.bins.denominators, self.half
        late = self.residuals[:, half:].sum(axis=1, keepdims=True)
        return self.residuals[:, :half] - late * (weights[:half] / weights[half:].sum())

    def _memory(self) -> float:
        """The time over which a run is correlated, from a variogram: blind to the run's own level.

        Noise that is new in every bin dilutes all the correlations alike. So they are taken
        relative to the first, as far as that stands out from chance.
        """
        later = self._centred(self.residuals[:, self.half // 2 :])
        products = np.einsum("ij,ik->jk", later, later)
        gaps = np.add.outer(products.diagonal(), products.diagonal()) - 2 * products
        variogram = np.array([gaps.diagonal(lag).mean() for lag in range(1, self.half + 1)])
        if (sill := variogram[self.half // 2 :].mean()) <= 0:
            return 0.0
        correlations = np.append(1 - variogram / sill, 0)
        first = max(correlations[0], PLAIN / math.sqrt(later.size))
        return float(correlations[: np.argmax(correlations <= 0)].sum() / first)

    def _centred(self, totals: Array) -> Array:
        return totals - np.multiply.outer(self.shares, totals.sum(axis=0))

    def _error(self, totals: Array) -> Array:
        """Of the sum over the lines; never less than rounding, so that a score is finite."""
        squares = np.square(self._centred(totals)).sum(axis=0)
        return np.maximum(np.sqrt(squares * len(totals) / (len(totals) - 1)), 10 * ROUNDING)

    def _scores(self, totals: Array) -> Array:
        return np.abs(totals.sum(axis=0)) / self._error(totals)
