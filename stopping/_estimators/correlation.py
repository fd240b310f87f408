"""How long a series remembers its past."""

from __future__ import annotations

import functools
import math

import numpy as np

from .._accumulators import norm
from ..protocol import Array
from .evidence import Spectrum

PLAIN = 4.5
"""A spectrum stands out from a simpler one if it gains this much in log-likelihood. White noise
does so about once in a few hundred times."""
FAINT, RIVAL = 1.0, 4.0
"""A power law is allowed for if it gains the first, and loses less than the second to a hump."""
BENT = 0.25
"""A power law holds at every scale. One that is so much flatter than the law within the groups is
more likely the shoulder of a hump, as in a queue, and must beat the humps outright."""

_CORNERS = np.geomspace(0.7, 360, 19)
_HEIGHTS = np.geomspace(0.25, 4096, 15)
_POWERS = np.linspace(0.16, 0.96, 21)


def correlation_time(residuals: Array) -> float:
    """1 + 2 Σρ(k), in groups, by Geyer's (1992) initial positive sequence; at least 1."""
    count = len(residuals)
    power = np.abs(np.fft.rfft(residuals, 2048 if count <= 1024 else 2 * count)) ** 2
    covariances = np.fft.irfft(power)[: count - count % 2]
    pairs = covariances.reshape(-1, 2).sum(axis=1)
    positive = pairs[: np.append(pairs <= 0, True).argmax()]
    return max(float(2 * positive.sum() / covariances[0] - 1), 1.0) if len(positive) else 1.0


def spectrum(residuals: Array, within: float = 0.0) -> Spectrum:
    """What the low frequencies show. Fast noise dilutes the τ of a slow part, but not those.

    We fit the periodogram by Whittle's likelihood in three ways: flat, flat with a hump like an
    autoregression's, and a power of the frequency. A hump that halves at the j-th frequency has
    π j correlation times in the run, and counts by its share of the variance of the mean.
    `within` is the power that the correlation inside the groups would give, or 0 if unknown.
    """
    power = np.abs(np.fft.rfft(residuals)[1 : min((len(residuals) + 1) // 2, 513)]) ** 2
    if not (count := len(power)) or not power.any():
        return Spectrum(math.inf, 0.0, False)
    inverses, logs = _spectra()
    gains = -count * np.log(inverses[:, :count] @ power / power.sum()) - logs[:, count - 1]
    humps, laws = np.split(gains, [len(_CORNERS) * len(_HEIGHTS)])
    corner, height = divmod(int(humps.argmax()), len(_HEIGHTS))
    times = math.pi * _CORNERS[corner] * (1 + 1 / _HEIGHTS[height])
    exponent = float(_POWERS[laws.argmax()])
    rival = humps.max() + (FAINT if exponent < within - BENT else -RIVAL)
    possible, plain = laws.max() > max(FAINT, rival), laws.max() > PLAIN
    if plain and 0 < within < exponent:  # A law that is rising out of noise will go on steepening.
        exponent = min(2 * exponent - within, float(_POWERS[-1]))
    return Spectrum(
        times=float(times) if humps.max() > PLAIN else math.inf,
        power=exponent if possible else 0.0,
        plain=bool(possible and plain),
    )


@functools.cache
def _spectra() -> tuple[Array, Array]:
    """For each candidate: one over its spectrum, and the running sum of its logarithm."""
    frequencies = np.arange(1.0, 513)
    humps = 1 + _HEIGHTS[:, None] / (1 + (frequencies / _CORNERS[:, None, None]) ** 2)
    spectra = np.vstack([*humps, frequencies ** -_POWERS[:, None]])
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
