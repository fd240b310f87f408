"""Rare events whose probabilities are known, one for each way of importance sampling."""

from fractions import Fraction
from itertools import accumulate
from math import comb, exp
from operator import mul

import numpy as np
from scipy.optimize import brentq
from scipy.stats import poisson

import stopping
from simulators import (
    BinomialTail,
    BirthDeath,
    Deterministic,
    Erlang,
    Exponential,
    Queue,
    RandomWalk,
    Uniform,
)


def binomial_tail(n, p, at_least):
    p = Fraction(str(p))
    return float(sum(comb(n, k) * p**k * (1 - p) ** (n - k) for k in range(at_least, n + 1)))


def ruin(births, deaths):
    """The gambler's ruin in exact fractions, with rates indexed as for `BirthDeath`."""
    odds = (Fraction(d) / Fraction(b) for b, d in zip(births[1:], deaths[:-1], strict=True))
    return float(1 / sum(accumulate(odds, mul, initial=Fraction(1))))


def many_servers(rate, servers, top):
    """The births and deaths of M/M/c with a mean service time of 1."""
    return [rate] * top, [min(i + 1, servers) for i in range(top)]


def lost(rate, servers, capacity):
    odds = (Fraction(rate) / death for death in many_servers(rate, servers, capacity)[1])
    states = list(accumulate(odds, mul, initial=Fraction(1)))
    return float(states[-1] / sum(states))


def gm1_tail(transform, x):
    """P(wait > x) in GI/M/1 with unit mean service, from the arrivals' Laplace transform."""
    sigma = brentq(lambda s: transform(1 - s) - s, 0, 1 - 1e-4, xtol=1e-300)
    return sigma * exp(-(1 - sigma) * x)


def md1_overflow(rate, level):
    """M/D/1 with unit service: a linear system for the numbers present as a service starts."""
    present = np.arange(1, level)
    onwards = poisson.pmf(present - present[:, None] + 1, rate)
    onwards[:, -1] = 0  # Leaving level − 1 behind takes the level itself.
    reaches = poisson.sf(level - present - 1, rate)
    return float(np.linalg.solve(np.eye(level - 1) - onwards, reaches)[0])


def users_walk(up, down, level, tilt):
    """The random walk as a user would write it, with a likelihood ratio of their own."""
    p, tilted = up / (up + down), tilt[0] / sum(tilt)

    def walk(rng):
        position, weight = 1, 1.0
        while 0 < position < level:
            if rng.random() < tilted:
                position, weight = position + 1, weight * p / tilted
            else:
                position, weight = position - 1, weight * (1 - p) / (1 - tilted)
        return {"value": position == level, "weight": weight}

    return stopping.Replications(walk, likelihood_ratio="weight")


def markov(rate, servers=1, capacity=None):
    return Queue(Exponential(rate=rate), Exponential(mean=1), servers, capacity)


WALK = ruin([3] * 15, [5] * 15)
REPAIRMAN = [0.01 * (30 - i) for i in range(25)], [1.0] * 25
TARGET = {"rtol": 0.05}

CASES = {
    "binomial tail": (
        BinomialTail(100, 0.7, 95),
        {"overflow": binomial_tail(100, 0.7, 95)},
        TARGET,
    ),
    "walk, swapped": (RandomWalk(0.3, 0.5, 15), {"overflow": WALK}, TARGET),
    "walk, at 0.4 and 0.4": (RandomWalk(0.3, 0.5, 15, tilt=(0.4, 0.4)), {"overflow": WALK}, TARGET),
    "walk, a user's own ratios": (users_walk(0.3, 0.5, 15, (0.5, 0.3)), {"value": WALK}, TARGET),
    "repairman": (BirthDeath(*REPAIRMAN), {"overflow": ruin(*REPAIRMAN)}, TARGET),
    "M/M/4 overflow": (
        markov(2, 4).overflow(40),
        {"overflow": ruin(*many_servers(2, 4, 40))},
        TARGET,
    ),
    "M/M/50 overflow, by tours": (
        markov(30, 50).overflow(150),
        {"overflow": ruin(*many_servers(30, 50, 150))},
        TARGET,
    ),
    "M/D/1 overflow": (
        Queue(Exponential(rate=0.5), Deterministic(1)).overflow(20),
        {"overflow": md1_overflow(0.5, 20)},
        TARGET,
    ),
    "M/M/1/40 loss": (markov(0.6, 1, 40).rare(), {"lost": lost(0.6, 1, 40)}, TARGET),
    "Erlang B loss": (markov(50, 100, 100).rare(), {"lost": lost(50, 100, 100)}, TARGET),
    "E2/M/1 delay tail": (
        Queue(Erlang(2, 1.25), Exponential(mean=1)).rare(),
        {f"P(wait > {x})": gm1_tail(lambda s: (1 + s * 0.625) ** -2, x) for x in (0, 60)},
        TARGET,
    ),
    "U/M/1 delay tail": (
        Queue(Uniform(0, 4), Exponential(mean=1)).rare(),
        {"P(wait > 30)": gm1_tail(lambda s: (1 - exp(-4 * s)) / (4 * s), 30)},
        TARGET,
    ),
}
