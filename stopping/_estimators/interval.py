"""Confidence intervals from the terms that make up an estimate's error."""

from __future__ import annotations

import math

import numpy as np

from .._accumulators import norm
from ..protocol import Array

OPEN_TAIL = 0.75
"""The share of the degrees of freedom that we trust when the long tail is open. It is set by
simulation, to bring the coverage of skewed means after stopping back to its level."""


def student(freedom: float, level: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(freedom, (1 + level) / 2))


def shape(terms: Array) -> tuple[float, float]:
    """The skewness of the terms' sum, and S2² / S4: how many of the terms carry its variance."""
    unit = terms / (norm(terms) or math.inf)
    squares = unit * unit
    return float((squares * unit).sum()), 1 / float((squares * squares).sum() or 1.0)


def adjusted(terms: Array, level: float, outward: float) -> tuple[float, float]:
    """How many standard errors the interval reaches below the estimate, and above.

    A run that has not yet met a long tour has a low estimate and a low variance at once. So
    Student's t gets only the degrees of freedom that carry the variance, and Hall's (1992)
    transformation leans the interval towards the long tail. If that tail has the sign of
    `outward` it points away from zero, nothing bounds it, and the sample understates it.
    """
    skewness, freedom = shape(terms)
    if np.sign(skewness) * outward > 0:
        freedom = max(OPEN_TAIL * freedom, min(freedom, 2.5))
    t, a = student(min(freedom, max(len(terms) - 1, 1)), level), skewness / 6

    def hall(u: float) -> float:
        # (root − 1) / 2a, in a form that holds at a = 0 too.
        root = math.cbrt(1 + 6 * a * (u - a))
        return 3 * (u - a) / (root * root + root + 1)

    return max(hall(t), 0.0), max(-hall(-t), 0.0)


def every_look(level: float) -> float:
    """A level at which a sign, or a side of a step, may be read off however often we look.

    While a run grows 100,000-fold, a mean of zero strays outside its interval at this level in
    fewer than half of the runs that `level` allows: z φ(z) ln 10⁵, by the Ornstein-Uhlenbeck tail.
    """
    return 1 - (1 - level) / 200
