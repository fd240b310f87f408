"""Quantiles, by reading an interval for the distribution function backwards (Woodruff 1952)."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .._accumulators import grid
from ..protocol import Array
from .evidence import Tie
from .fit import Fit
from .interval import every_look, student
from .ratio import Stratum, ratio

STEP = 2
"""An end that moves this many times further than a higher level explains has crossed a step."""


def curve(strata: Sequence[Stratum]) -> tuple[Array, Array]:
    """The estimated distribution function: a grid, and the shares on its cuts."""
    grids = [each.groups.points for each in strata if each.groups.points is not None]
    points = np.unique(np.concatenate(grids))
    shares = np.zeros(2 * len(points))
    for each, own in zip(strata, grids, strict=True):
        shares += grid.interpolate(own, each.mean(each.groups.numerators), grid.cuts(points))
    # Controls can weigh a group negatively, and so make the function dip.
    return points, np.maximum.accumulate(shares / shares[-1] if len(points) else shares)


def indicators(strata: Sequence[Stratum], value: float) -> tuple[list[Array], list[Array]]:
    """The weight strictly below a value, and at or below it, in each stratum's groups."""
    both = [each.groups.below(grid.cuts(np.array([value]))) for each in strata]
    return [pair[:, 0] for pair in both], [pair[:, 1] for pair in both]


def quantile(strata: Sequence[Stratum], level: float, freedom: int | None) -> Fit:
    """Within an atom the interval may rightly close to a point: a median wait of exactly 0."""
    points, shares = curve(strata)
    if not len(points):
        return Fit()
    probability = strata[0].groups.probability
    value = grid.invert(points, shares, probability)
    under, upto = (
        Fit.of(probability, ratio(strata, tops)[1], freedom=freedom)
        for tops in indicators(strata, value)
    )
    if not (under.varied or upto.varied):
        return Fit(value=value)
    # The more weight truly lies below our value, the lower the true quantile is. Where our value
    # is the least or the greatest seen, one side has no variance and borrows the other's.
    lower, upper = under if under.varied else upto, upto if upto.varied else under

    def at(share: float) -> float:
        return grid.invert(points, shares, share)

    def woodruff(level: float) -> tuple[float, float]:
        most, least = lower.interval(level)[1], upper.interval(level)[0]
        return at(2 * probability - most), at(2 * probability - least)

    def interval(level: float) -> tuple[float, float]:
        """On a tie, as for the median of a die, some look would by chance rule out one side."""
        low, high = woodruff(level)
        if freedom is not None:
            return low, high
        far = student(math.inf, every_look(level))
        stride = STEP * (high - low) / 2 / student(math.inf, level)

        def end(near: float, error: float) -> float:
            # A step that has only just been ruled out was so by a lucky run, so it still counts.
            moves = {z: abs(at(probability + z * error) - near) for z in (far, 1.5 * far)}
            stepped = any(z * stride < move < math.inf for z, move in moves.items())
            return at(probability + far * error) if stepped else near

        return end(low, -lower.standard_error), end(high, upper.standard_error)

    low, high = woodruff(level)
    if not math.isfinite(high - low):
        return Fit(value=value, terms=-upper.terms, interval=interval, stepped=True)
    # One over the density, as the slope across the interval.
    slope = (high - low) / (lower.interval(level)[1] - upper.interval(level)[0])
    error = min(slope * upper.standard_error, (high - low) / 2 / student(math.inf, level))
    atom = np.ptp(grid.interpolate(points, shares, grid.cuts(np.array([value]))))
    stepped = bool(atom > upper.standard_error) or interval(level) != (low, high)
    low, high = interval(level)
    between = grid.interpolate(
        points, shares, np.array([low + (high - low) * x for x in (0.1, 0.9)])
    )
    tied = bool(high > low and np.ptp(between) < 1e-9)
    fit = Fit(
        value=value,
        standard_error=error,
        terms=-slope * upper.terms,
        interval=interval,
        stepped=stepped or tied,
    )
    return fit.showing(Tie(low, high)) if tied else fit
