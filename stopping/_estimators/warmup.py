"""How much of the start of one long run to drop."""

from __future__ import annotations

import numpy as np

from ..protocol import Array
from .fit import ROUNDING

TELLING = 8
"""Nothing is dropped unless that cuts the variance by the worth of so many groups. Noise seldom
does, so a clean series keeps its plain mean."""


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
    return first if errors[first] < errors[0] * (1 - TELLING / len(tops)) else 0


def abrupt(tops: Array, bottoms: Array, first: int) -> bool:
    """Whether the groups before `first` came no nearer to the later mean as they went."""
    gaps = tops[:first] - bottoms[:first] * (tops[first:].sum() / (bottoms[first:].sum() or np.inf))
    return first > 1 and bool(abs(gaps[first // 2 :].mean()) > 0.6 * abs(gaps[: first // 2].mean()))
