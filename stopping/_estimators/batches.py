"""Batch means: what to drop as warm-up, and how long a batch must be."""

from __future__ import annotations

import math

import numpy as np
from attrs import frozen

from .._accumulators import norm
from ..protocol import Array
from .fit import ROUNDING
from .interval import shape

BATCH_TIMES = 4
"""A batch is at least so many autocorrelation times long."""
SYMMETRIC_TIMES, SKEWED_TIMES = 56, 245
"""A run is at least so many: few if the series is symmetric, many if it is plainly skewed."""
HIDDEN_TIMES = 0.85
"""Batches of b autocorrelation times miss about this much over b of the variance: 0.5 if the
correlation decays exponentially, and 1 or more for the slower decay in queues."""
LEAST_FREEDOM = 4


@frozen(eq=False)
class Batching:
    """How to fold a series of groups into nearly independent batches."""

    starts: Array
    """The first group of each batch. The groups before the first batch are warm-up."""
    inflation: float = 1.0
    """Makes good the variance that the correlation between neighbouring batches hides."""
    shortfall: float = 0.0
    drift: float = 0.0


def batching(tops: Array, bottoms: Array, *, find_warmup: bool, least: int) -> Batching:
    first = _warmup(tops, bottoms) if find_warmup else 0
    residuals = _residuals(tops[first:], bottoms[first:])
    groups = len(residuals)
    if not residuals.any():
        return Batching(first + _split(groups, 32))
    time = correlation_time(residuals)
    times = groups / time
    # Both the number of batches and their length grow with the run.
    count = int(max(min(times / BATCH_TIMES, 2 * times ** (2 / 3)), least, 8))
    starts = _split(groups, count)

    # A skewed series shows its true correlation only in its rare long excursions.
    stretches = np.add.reduceat(residuals, _split(groups, max(int(times), 8)))
    skewed = min(shape(stretches)[0] ** 2 * len(stretches) / 1.25, 1.0)
    wanted = max(SYMMETRIC_TIMES + (SKEWED_TIMES - SYMMETRIC_TIMES) * skewed, BATCH_TIMES * least)
    freedom = shape(np.add.reduceat(residuals, starts))[1]
    drift = _drift(residuals)
    return Batching(
        first + starts,
        1 / math.sqrt(1 - min(HIDDEN_TIMES * (1 - 1 / time**2) * len(starts) / times, 0.5)),
        max(wanted / times, LEAST_FREEDOM / freedom, abs(drift) / 0.7),
        drift,
    )


def correlation_time(residuals: Array) -> float:
    """1 + 2 Σρ(k), in groups, by Geyer's (1992) initial positive sequence; at least 1."""
    count = len(residuals)
    power = np.abs(np.fft.rfft(residuals, 2048 if count <= 1024 else 2 * count)) ** 2
    covariances = np.fft.irfft(power)[: count - count % 2]
    pairs = covariances.reshape(-1, 2).sum(axis=1)
    positive = pairs[: np.append(pairs <= 0, True).argmax()]
    return max(float(2 * positive.sum() / covariances[0] - 1), 1.0) if len(positive) else 1.0


def lag_one(terms: Array) -> tuple[float, float]:
    """The correlation of neighbouring batches, and its two-sided p-value under independence."""
    count, unit = len(terms), terms / (norm(terms) or math.inf)
    correlation = float(unit[1:] @ unit[:-1])
    ljung_box = count * (count + 2) * correlation**2 / max(count - 1, 1)
    return correlation, math.erfc(math.sqrt(ljung_box / 2))


def _warmup(tops: Array, bottoms: Array) -> int:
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
    signs = np.sign(z[: half + 1])
    crossing = int(np.append(signs != signs[0], True).argmax())
    best, early = int(errors.argmin()), int(errors[: 2 * crossing + 1].argmin())
    if np.abs(gaps[half:]).max() < scale:  # All the variation is in the first half.
        return 0 if early < best else best
    return best if errors[best] < errors[early] / 100 else early


def _residuals(tops: Array, bottoms: Array) -> Array:
    """Y − rN at unit length, or zeros if that is all rounding error."""
    residuals = tops - bottoms * (tops.sum() / (bottoms.sum() or math.inf))
    varied = bottoms.sum() and np.abs(residuals).max() > ROUNDING * np.abs(tops).max()
    return residuals / norm(residuals) if varied else np.zeros(len(tops))


def _drift(residuals: Array) -> float:
    """Spearman's correlation of sixteen stretches with time; ties count as no drift."""
    length = len(residuals) // 16
    if not length:
        return 0.0
    sums = residuals[: 16 * length].reshape(16, length).sum(axis=1)
    ranks = np.sign(sums[:, None] - sums).sum(axis=1)
    order = np.arange(-15, 16, 2)
    return float(ranks @ order / (order @ order))


def _split(groups: int, count: int) -> Array:
    count = min(count, groups)
    return np.arange(count) * groups // count
