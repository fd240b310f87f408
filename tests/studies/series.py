"""Correlated series with known means, as generators of arrays."""

import functools
import heapq
import itertools

import numba
import numpy as np
from scipy import fft
from scipy.signal import lfilter
from scipy.special import ndtr

PIECE = 2**14


def waits(seed, load=0.9, first=0.0):
    """The waits of M/M/1 with unit mean service time."""
    rng, wait = np.random.default_rng(seed), first
    while True:
        steps = rng.exponential(1, PIECE) - rng.exponential(1 / load, PIECE)
        walk = np.cumsum(np.append(wait, steps))
        walk -= np.minimum.accumulate(np.minimum(walk, 0))
        yield walk[:-1]
        wait = walk[-1]


def autoregressive(seed, factor, first, noise=1.0):
    rng, last = np.random.default_rng(seed), first
    while True:
        values = lfilter([noise], [1, -factor], rng.standard_normal(PIECE), zi=[factor * last])[0]
        yield values
        last = values[-1]


def ar1(seed):
    return (100 + values for values in autoregressive(seed, 0.995, -100))


def artop(seed):
    normals = autoregressive(seed, 0.995, 3.4, noise=(1 - 0.995**2) ** 0.5)
    return (ndtr(-values) ** (-1 / 2.1) for values in normals)


def slow_under_noise(seed, factor, spread, noise):
    """10, plus a stationary AR(1) of the given SD, plus white noise."""
    rng = np.random.default_rng([seed, 1])
    first, step = spread * rng.standard_normal(), spread * (1 - factor**2) ** 0.5
    for part in autoregressive(seed, factor, first, step):
        yield part + (rng.normal(10, noise, PIECE) if noise else 10)


def regimes(seed, levels, stays, law="poisson"):
    """Counts, or normal values of SD 2, whose mean switches after geometric stays."""
    rng = np.random.default_rng(seed)
    pairs = 1 + PIECE // int(sum(stays))
    first = int(rng.random() < stays[1] / sum(stays))
    order = np.tile([first, 1 - first], pairs)
    while True:
        means = np.repeat(np.take(levels, order), rng.geometric(1 / np.take(stays, order)))
        yield rng.poisson(means) if law == "poisson" else rng.normal(means, 2)


def cycling(seed, shape):
    """Unit noise on a shape that repeats, from a random phase."""
    rng = np.random.default_rng(seed)
    for start in itertools.count(rng.integers(len(shape)), PIECE):
        yield shape[(start + np.arange(PIECE)) % len(shape)] + rng.standard_normal(PIECE)


def customers(seed, rate, servers, sojourn=True):
    """The sojourns or waits of M/M/c from empty, in order of arrival."""
    rng, free = np.random.default_rng(seed), np.zeros(servers)
    while True:
        services = rng.standard_exponential(PIECE)
        waits = _serve(free, rng.exponential(1 / rate, PIECE).cumsum(), services)
        yield waits + services if sojourn else waits


@numba.njit(cache=True)
def _serve(free, arrivals, services):
    heap, waits = list(free), np.empty(len(arrivals))
    for i, now in enumerate(arrivals):
        waits[i] = max(heap[0] - now, 0.0)
        heapq.heapreplace(heap, now + waits[i] + services[i])
    free[:] = np.array(heap) - arrivals[-1]
    return waits


def fractional(seed, hurst, length=2**20):
    """10 plus fractional Gaussian noise, by circulant embedding (Davies and Harte 1987)."""
    normals = np.random.default_rng(seed).standard_normal(2 * length + 2, np.float32)
    spectrum = _fractional_roots(hurst, length) * normals.view(np.complex64)
    spectrum[[0, -1]] *= 2**0.5
    yield 10 + fft.irfft(spectrum, norm="ortho")[:length].astype(float)


@functools.lru_cache(maxsize=1)
def _fractional_roots(hurst, length):
    powers = np.abs(np.arange(-1.0, length + 2)) ** (2 * hurst)
    covariances = np.diff(powers, 2) / 2
    circle = np.concatenate([covariances, covariances[-2:0:-1]])
    return np.sqrt(np.fft.rfft(circle).real.clip(0) / 2).astype(np.float32)
