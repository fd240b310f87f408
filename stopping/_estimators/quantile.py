"""Quantiles, by reading an interval for the distribution function backwards (Woodruff 1952)."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from attrs import evolve

from .._accumulators import grid, norm
from ..protocol import Array
from .fit import Fit
from .interval import student
from .ratio import Stratum, ratio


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


def quantile(strata: Sequence[Stratum], base: Fit, level: float, classical: bool) -> Fit:
    """Within an atom the interval may rightly close to a point: a median wait of exactly 0."""
    points, shares = curve(strata)
    if not len(points):
        return base
    probability = strata[0].groups.probability
    value = grid.invert(points, shares, probability)
    under, upto = (
        evolve(base, value=probability, terms=terms, standard_error=norm(terms))
        for _, terms in (ratio(strata, tops) for tops in indicators(strata, value))
    )
    if not (under.varied or upto.varied):
        return evolve(base, value=value)
    # The more weight truly lies below our value, the lower the true quantile is. Where our value
    # is the least or the greatest seen, one side has no variance and borrows the other's.
    lower = (under if under.varied else upto).bounded(level, classical)
    upper = (upto if upto.varied else under).bounded(level, classical)
    low = grid.invert(points, shares, 2 * probability - lower.high)
    high = grid.invert(points, shares, 2 * probability - upper.low)
    fit = evolve(base, value=value, low=low, high=high, terms=-upper.terms)
    if not math.isfinite(high - low):
        return fit
    # One over the density, as the slope across the interval.
    slope = (high - low) / (lower.high - upper.low)
    if high == low:
        return evolve(fit, standard_error=0.0, terms=0 * upper.terms)
    error = min(slope * upper.standard_error, fit.half_width / student(math.inf, level))
    return evolve(fit, standard_error=error, terms=-slope * upper.terms)
