"""How long a series remembers its past."""

from __future__ import annotations

import functools
import math

import numpy as np

from .._accumulators import norm
from ..protocol import Array

PLAIN = 4.5
"""A spectrum stands out from a simpler one if it gains this much in log-likelihood. White noise
does so about once in a few hundred times."""
RIVAL = 3.0

_CORNERS = np.geomspace(0.7, 360, 19)
_HEIGHTS = np.geomspace(0.25, 4096, 15)
_SLOPES = np.linspace(0.16, 1.0, 15)


def correlation_time(residuals: Array) -> float:
    """1 + 2 Σρ(k), in groups, by Geyer's (1992) initial positive sequence; at least 1."""
    count = len(residuals)
    power = np.abs(np.fft.rfft(residuals, 2048 if count <= 1024 else 2 * count)) ** 2
    covariances = np.fft.irfft(power)[: count - count % 2]
    pairs = covariances.reshape(-1, 2).sum(axis=1)
    positive = pairs[: np.append(pairs <= 0, True).argmax()]
    return max(float(2 * positive.sum() / covariances[0] - 1), 1.0) if len(positive) else 1.0


def slow_part(residuals: Array) -> tuple[float, bool]:
    """The run's length in correlation times of its slow part, and whether that is a power law.

    Fast noise dilutes the correlations of a slow part, and so its τ, but not the low end of the
    spectrum. We fit that by Whittle's likelihood in three ways: flat, flat with a hump like an
    autoregression's, and a power of the frequency. A hump that halves at the j-th frequency has
    π j correlation times in the run, and counts by its share of the variance of the mean.
    """
    power = np.abs(np.fft.rfft(residuals)[1 : min((len(residuals) + 1) // 2, 513)]) ** 2
    if not (count := len(power)) or not power.any():
        return math.inf, False
    inverses, logs = _spectra()
    gains = -count * np.log(inverses[:, :count] @ power / power.sum()) - logs[:, count - 1]
    humps, laws = gains[: -len(_SLOPES)], gains[-len(_SLOPES) :]
    corner, height = divmod(int(humps.argmax()), len(_HEIGHTS))
    times = math.pi * _CORNERS[corner] * (1 + 1 / _HEIGHTS[height])
    power_law = laws.max() > max(PLAIN, humps.max() - RIVAL)
    return (float(times) if humps.max() > PLAIN else math.inf), bool(power_law)


@functools.cache
def _spectra() -> tuple[Array, Array]:
    """For each candidate: one over its spectrum, and the running sum of its logarithm."""
    frequencies = np.arange(1.0, 513)
    humps = 1 + _HEIGHTS[:, None] / (1 + (frequencies / _CORNERS[:, None, None]) ** 2)
    spectra = np.vstack([*humps, frequencies ** -_SLOPES[:, None]])
    return 1 / spectra, np.log(spectra).cumsum(axis=1)


def lag_one(terms: Array) -> tuple[float, float]:
    """The correlation of neighbouring batches, and its two-sided p-value under independence."""
    count, unit = len(terms), terms / (norm(terms) or math.inf)
    correlation = float(unit[1:] @ unit[:-1])
    ljung_box = count * (count + 2) * correlation**2 / max(count - 1, 1)
    return correlation, math.erfc(math.sqrt(ljung_box / 2))


def drift(residuals: Array) -> float:
    """Spearman's correlation of sixteen stretches with time; ties count as no drift."""
    length = len(residuals) // 16
    if not length:
        return 0.0
    sums = residuals[: 16 * length].reshape(16, length).sum(axis=1)
    ranks = np.sign(sums[:, None] - sums).sum(axis=1)
    order = np.arange(-15, 16, 2)
    return float(ranks @ order / (order @ order))
