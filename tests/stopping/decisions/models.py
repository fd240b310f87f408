"""Small models with known means."""

import itertools

import numpy as np

import stopping
from simulators import Exponential, Queue


def normal(mean, spread=1.0):
    """Scenarios made by this share all of their noise."""
    return stopping.Replications(lambda rng: rng.normal(mean, spread))


def arrays(draw, seed=0):
    rng = np.random.default_rng(seed)
    return stopping.Stream(draw(rng, 4096) for _ in itertools.count())


def apart(mean, seed, spread=1.0):
    """Noise of its own."""
    return arrays(lambda rng, n: rng.normal(mean, spread, n), seed)


def waits(load, seed=0):
    """Those of M/M/1 with mean service time 1, by Lindley's recursion."""

    def series(rng, last=0.0):
        while True:
            walk = last + np.cumsum(rng.exponential(1, 4096) - rng.exponential(1 / load, 4096))
            found = walk - np.minimum(np.minimum.accumulate(walk), 0)
            last = found[-1]
            yield found

    return stopping.Stream(series(np.random.default_rng(seed)))


def markov(rate, servers, **options):
    return Queue(Exponential(rate=rate), Exponential(1), servers, **options)


def failing(error, after, mean=0.0):
    calls = itertools.count()

    def once(rng):
        if next(calls) >= after:
            raise error
        return rng.normal(mean)

    return stopping.Replications(once)
