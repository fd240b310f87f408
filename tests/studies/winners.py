"""How often `compare` names a winner between scenarios whose means are equal."""

import itertools
import warnings

import numpy as np
from joblib import Parallel, delayed

import stopping
from stopping import Stream
from tests.report import header, row
from tests.studies import series

RUNS, MOST = 1000, 0.05
TARGETS = {"the default": {}, "`rtol=1`": {"rtol": 1}, "`atol=0.1`": {"atol": 0.1}}


def endless(draw):
    return Stream(draw(size=4096) for _ in itertools.count())


def replications(seed):
    """A skewed scenario against a symmetric one, so that their difference is skewed too."""
    a, b = np.random.default_rng(seed).spawn(2)
    pair = endless(a.lognormal), endless(lambda size: b.normal(np.exp(0.5), 1, size))
    return pair, {"method": "independent", "max_observations": 20_000}


def streams(seed):
    pair = [Stream(series.slow_under_noise(2 * seed + side, 0.99, 1, 1)) for side in (0, 1)]
    return pair, {"max_observations": 500_000}


CASES = {"lognormal against normal replications": replications, "two AR(0.99) streams": streams}


def has_winner(case, seed, target):
    pair, options = case(seed)
    with warnings.catch_warnings(action="ignore", category=stopping.PrecisionWarning):
        result = stopping.compare(*pair, progress=False, **options, **target)
    return "is larger than" in result.notes[0]


def main():
    header("equal scenarios", *TARGETS)
    missed = False
    for name, case in CASES.items():
        shares = [
            np.mean(Parallel(-1)(delayed(has_winner)(case, seed, target) for seed in range(RUNS)))
            for target in TARGETS.values()
        ]
        row(name, *(f"{share:.1%}" for share in shares))
        missed |= max(shares) > MOST
    return missed
