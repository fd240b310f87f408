"""How much worse the leader could be than a rival."""

from __future__ import annotations

import math

import numpy as np
from attrs import frozen

from .._accumulators import norm
from .._estimators import Fit
from ..protocol import Array
from . import boundary
from .reading import Reading

MOST_PAIRS = 256
"""Groups of rows do not line up exactly in two runs, so they are paired in longer stretches."""


@frozen
class Contrast:
    error: float
    reach: float
    """How far the bound on the difference reaches beyond its estimate, against the leader."""
    paired: bool = False
    """Their errors move together, so it pays to keep the two runs the same size."""


def contrast(
    leader: Reading, rival: Reading, sizes: float, sign: int, within: float, risk: float
) -> Contrast:
    """`sizes` is the leader's over the rival's, and `sign` is 1 if a larger value is worse."""
    apart = math.hypot(leader.error, rival.error)
    if not (leader.linear and rival.linear):
        critical = boundary.critical(within, apart, risk)
        worst, best = leader.bounds(critical)[sign > 0], rival.bounds(critical)[sign < 0]
        return Contrast(apart, math.hypot(worst - leader.fit.value, best - rival.fit.value))

    ours, theirs = sign * leader.fit.terms, -sign * rival.fit.terms
    terms = _paired(ours, theirs, 1 / sizes) if sizes > 1 else _paired(theirs, ours, sizes)
    paired = terms is not None
    terms = np.concatenate([ours, theirs]) if terms is None else terms
    # Pairs that have all agreed so far cannot rule out a few that differ as strangers would.
    error, least = (
        norm(terms),
        paired * 2 * apart / math.sqrt(min(leader.fit.count, rival.fit.count)),
    )
    critical = boundary.critical(within, max(error, least), risk)
    reach = Fit.of(0.0, terms).interval(boundary.level(critical))[1] if error else 0.0
    return Contrast(error, max(reach, critical * least), paired)


def _paired(longer: Array, shorter: Array, share: float) -> Array | None:
    """The terms of the sum of two errors, if they are correlated where the runs overlap."""
    overlap = round(len(longer) * share)
    count = min(overlap, len(shorter), MOST_PAIRS)
    if count < 10:
        return None
    a, b = (
        np.add.reduceat(x, np.arange(count) * len(x) // count) for x in (longer[:overlap], shorter)
    )
    correlation = (a / (norm(a) or 1)) @ (b / (norm(b) or 1))
    if abs(correlation) * math.sqrt(count) < 3:
        return None
    return np.concatenate([a + b, longer[overlap:]])
