"""Metrics that have stood at 0 or at 1 nearly throughout, where a variance tells nothing."""

from __future__ import annotations

import math

import numpy as np
from attrs import evolve

from .._accumulators import Groups, grid
from ..protocol import Array
from .evidence import Share
from .fit import Fit

FEW_EXCEPTIONS, FEW_CARRIERS = 12, 4
"""A share whose variance comes from so few stretches or tours is given a binomial bound too."""
_EXACT = 1e-9


def as_share(
    fit: Fit, groups: Groups, trials: float, level: float, *, known: bool, most: int = 0
) -> Fit | None:
    """Bound the fit binomially, if at most `most` of so many independent trials were exceptions.

    A trial may be a stretch of many rows. At worst all of an exceptional one is exceptional.
    """
    bottoms = groups.denominators
    if not (bottoms.min() >= 0 and bottoms.any() and trials >= 1):
        return None
    if groups.points is not None:
        below, upto = groups.below(grid.cuts(np.array([fit.value]))).T
        odd = bottoms - (upto - below)
    else:
        tops = groups.numerators[:, 0]
        odd = tops if fit.value < 0.5 else bottoms - tops
        if not known and ((np.abs(tops - tops.round()) > _EXACT) | (tops > bottoms)).any():
            return None
    if (odd < -_EXACT * bottoms).any() or (exceptions := _count(odd, bottoms, trials)) > most:
        return None

    def bound(level: float) -> float:
        """Clopper and Pearson's, on one side."""
        from scipy.special import betaincinv

        rest = trials - exceptions
        return float(betaincinv(exceptions + 1, rest, level)) if rest > 0 else 1.0

    if groups.points is None:
        return fit.allowing(bound).within(0, 1).showing(Share(bound(level), exceptions, known))
    if not (exceptions or fit.value in (0, 1)):
        return None
    room = min(groups.probability, 1 - groups.probability)

    def interval(level: float) -> tuple[float, float]:
        return (fit.value, fit.value) if bound(level) < room else (-math.inf, math.inf)

    share = Share(0.0, exceptions, known=fit.value == 0)
    return evolve(fit, interval=interval, stepped=True).showing(share)


def _count(odd: Array, bottoms: Array, trials: float) -> int:
    """The trials that had an exception. Neighbouring groups that do are of one trial, or few."""
    places = np.flatnonzero(odd > _EXACT * bottoms) * trials // len(odd)
    return max(len(np.unique(places)), math.ceil(trials * odd.sum() / bottoms.sum() - 1e-3))
