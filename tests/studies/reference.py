"""The nine reference cases, and how every study measures a cell."""

import os
import warnings
from typing import NamedTuple

import stopping
from simulators import Exponential, HyperExponential, LogNormal, Queue

UNIT = Exponential(mean=1)


class Case(NamedTuple):
    name: str
    queue: Queue
    metric: str
    exact: float
    variance: float
    """Relative, per arrival, without controls."""


def poisson(rate, service=UNIT, servers=1, capacity=None):
    return Queue(Exponential(rate=rate), service, servers, capacity)


CASES = [
    Case("M/M/1 at 0.5", poisson(0.5), "wait", 1, 29),
    Case("M/M/1 at 0.9", poisson(0.9), "wait", 9, 443),
    Case("M/H2/1 at 0.8", poisson(0.8, HyperExponential(1, 2)), "wait", 10, 376),
    Case("M/lognormal/1 at 0.7", poisson(0.7, LogNormal(1, 1)), "wait", 7 / 3, 82),
    Case("M/M/1 at 0.8", poisson(0.8), "P(wait > 20)", 0.0146525, 5160),
    Case("M/M/10 at 8", poisson(8, servers=10), "blocked", 0.409180, 47),
    Case("M/M/10 at 8", poisson(8, servers=10), "P(wait <= 0.5 | wait > 0)", 0.632121, 48),
    Case("M/M/10/10 at 5", poisson(5, servers=10, capacity=10), "blocked", 0.0183846, 153),
    Case("M/M/1/20 at 0.8", poisson(0.8, capacity=20), "lost", 0.00232731, 3550),
]


def cell(source, truth, runs, **options):
    """An audit on every core. Each cell has a seed of its own, from what it measures."""
    seed = int.from_bytes(repr((truth, options.get("rtol"))).encode()) % (2**61 - 1)
    return stopping.audit(source, truth, runs=runs, rng=seed, workers=os.cpu_count(), **options)


def fixed(source, metric, observations, rng=1, **options):
    """The estimate from a run of a given length, whatever its precision."""
    with warnings.catch_warnings(action="ignore", category=stopping.PrecisionWarning):
        options |= {"rtol": 1e-9, "max_observations": observations, "rng": rng, "progress": False}
        return stopping.run(source, metric, **options)[metric]


def least(report):
    return min(report.coverage.values())


def cost(report, variance, rtol):
    """The observations used, over those that someone who knew the variance would need."""
    return report.observations / (variance * (1.96 / rtol) ** 2)
