"""Correlated series with known means, as generators of arrays."""

import numpy as np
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
