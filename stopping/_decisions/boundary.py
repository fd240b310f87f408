"""How far a bound must reach, so that it holds however often it is looked at.

An estimate's error over its variance moves as a Brownian motion W, in the time t = 1 / variance.
For any λ, exp(λW − λ²t / 2) is a martingale, and so is a weighted mean of several. By Ville's
inequality that mean ever reaches 1 / risk with probability at most `risk` (Robbins 1970).

With λ = 2 × within alone this is Wald's test between the two edges of the zone that does not
matter, which is the quickest for a close call. Larger λ end a clear case early, and smaller ones
make sure that even a tie ends.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from ..protocol import Array

_DOUBLINGS = np.arange(-6, 18)
"""λ is 2 × within, doubled so many times."""
_WEIGHTS = (1.0 + np.abs(_DOUBLINGS)) ** -3
_OCTAVES = np.linspace(-14, 5, 153)
"""Where within / error is tabulated. The ends are so strict that they serve beyond, too."""


def critical(within: float, error: float, risk: float) -> float:
    """How many standard errors a one-sided bound must reach, when they are as large as `error`."""
    ratio = within / error if error > 0 else math.inf
    return float(np.interp(math.log2(ratio or 1e-300), _OCTAVES, _table(risk)))


def level(critical: float) -> float:
    """The level of the two-sided interval whose ends are such bounds."""
    return math.erf(critical / math.sqrt(2))


@functools.lru_cache(maxsize=256)
def _table(risk: float) -> Array:
    """By Newton's method on the logarithm, down from where one term alone would be enough."""
    steps = 2.0 ** (1 + _OCTAVES[:, None] + _DOUBLINGS)
    offsets = np.log(risk * _WEIGHTS / _WEIGHTS.sum()) - steps * steps / 2
    found: Array = (-offsets / steps).min(axis=1)
    for _ in range(6):
        terms = np.exp(offsets + steps * found[:, None])
        total = terms.sum(axis=1)
        found = found - np.log(total) * total / (terms * steps).sum(axis=1)
    return found
