"""How much of the start of one long run to drop."""

from __future__ import annotations

import math

import numpy as np

from .._accumulators import norm
from .._accumulators.groups import CAPACITY
from ..protocol import Array
from .correlation import correlation_time
from .fit import ROUNDING

TELLING = 8
"""Nothing is dropped unless that cuts the variance by the worth of so many groups. Noise seldom
does, so a short clean series keeps its plain mean. A long one has less to lose, and asks half."""
TAIL = 0.3
"""In standard errors of the mean."""


def warmup(tops: Array, bottoms: Array) -> int:
    """How many groups to drop: by MSER (White 1997), but no more than the start can explain.

    Left alone, MSER also drops any large excursion in the first half of a stationary run, which
    lowers the mean and the variance together. So we stop at twice the time that the series first
    takes to cross its later mean, unless dropping more shrinks the variance a hundredfold.
    """
    half = len(tops) // 2
    if half < 8 or not bottoms[half:].sum():
        return 0
    gaps = tops - bottoms * (tops[half:].sum() / bottoms[half:].sum())
    # Scale by the later half, or a wild first value would swamp the squares of all the rest.
    scale = max(np.abs(gaps[half:]).max(), ROUNDING * np.abs(tops[half:]).max())
    if not scale:
        return 0
    z = gaps.clip(-1e100 * scale, 1e100 * scale) / scale if scale < 1e200 else gaps / scale
    n = bottoms / np.abs(bottoms).max()
    zz, zn, nn, sum_z, sum_n = (
        x[::-1].cumsum()[::-1][: half + 1] for x in (z * z, z * n, n * n, z, n)
    )
    with np.errstate(all="ignore"):
        shift = sum_z / sum_n
        errors = np.nan_to_num((zz - 2 * shift * zn + shift**2 * nn) / sum_n**2, nan=np.inf)
    # A wild first value may lie on the far side of the transient, so it marks no crossing.
    start = max(half // 64, 2)
    signs = np.sign(z[start : half + 1])
    crossing = start + int(np.append(signs != signs[0], True).argmax())
    best, early = int(errors.argmin()), int(errors[: 2 * crossing + 1].argmin())
    if np.abs(gaps[half:]).max() < scale:  # All the variation is in the first half.
        return 0 if early < best else best
    first = best if errors[best] < errors[early] / 100 else early
    telling = TELLING if len(tops) < CAPACITY // 2 else TELLING / 2
    return _past_tail(z, first) if errors[first] < errors[0] * (1 - telling / len(tops)) else 0


def _past_tail(gaps: Array, first: int) -> int:
    """MSER stops where the transient sinks into the noise of one group, which is far above the
    noise of the mean. So go on while what comes next would still move the mean."""
    half = len(gaps) // 2
    later = gaps[half:]
    error = norm(later) * math.sqrt(2 * correlation_time(later)) if later.any() else 0.0
    side = np.sign(gaps[first // 2 : first].sum())
    while (
        first < half and side * gaps[first : (end := first + first // 2 + 1)].sum() > TAIL * error
    ):
        first = min(end, half)
    return first


def abrupt(tops: Array, bottoms: Array, first: int) -> bool:
    """Whether the groups before `first` came no nearer to the later mean as they went."""
    gaps = tops[:first] - bottoms[:first] * (tops[first:].sum() / (bottoms[first:].sum() or np.inf))
    return first > 1 and bool(abs(gaps[first // 2 :].mean()) > 0.6 * abs(gaps[: first // 2].mean()))
