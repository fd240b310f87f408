"""Coverage of every group and every scenario, after the run has stopped."""

import warnings
from functools import partial

import numpy as np
from joblib import Parallel, delayed

import stopping
from simulators import Exponential, Queue
from tests.report import header, row

from .day_cases import exact_by_period, poisson_day

RUNS = 500
DAY = poisson_day([2, 6, 0.5], 2, [2, 5, 1])


def clinic(rng):
    """Busy days are slow for all, and many days have no urgent patient. E[n²] / E[n] = 6."""
    count = rng.poisson(5)
    urgent = rng.random(count) < 0.15
    return {"urgent": urgent, "stay": rng.exponential(count * (1 + urgent))}


def lognormal(rng, count, spread):
    return {"value": rng.lognormal(0, spread, count)}


CASES = {
    "replications by a rare kind": (
        partial(stopping.run, stopping.Replications(clinic), "stay", by="urgent", rtol=0.15),
        {0: 6, 1: 12},
    ),
    "a day by period": (
        partial(stopping.run, DAY, "blocked", by="period", atol=0.03),
        {period: each["blocked"] for period, each in enumerate(exact_by_period(DAY))},
    ),
    **{
        f"M/M/1 by `blocked`, {method}": (
            partial(
                stopping.run,
                Queue(Exponential(rate=0.6), Exponential(mean=1)),
                "sojourn",
                by="blocked",
                method=method,
            ),
            {0: 1, 1: 3.5},
        )
        for method in ("regenerative", "batch_means")
    },
    "a sweep of lognormals": (
        partial(
            stopping.sweep,
            {s: stopping.Tours(partial(lognormal, spread=s), vectorized=True) for s in (0.5, 1)},
        ),
        {spread: np.exp(spread**2 / 2) for spread in (0.5, 1)},
    ),
}


def once(name, seed):
    """Whether the run was met, and whether each key's interval held."""
    call, truth = CASES[name]
    with warnings.catch_warnings(action="ignore", category=stopping.PrecisionWarning):
        results = call(rng=seed, progress=False)
    held = [e.low <= x <= e.high for key, x in truth.items() for e in results[key].values()]
    return results.converged, *held


def main():
    header("case", "met", "coverage of each key")
    for name in CASES:
        met, *held = np.mean(Parallel(-1)(delayed(once)(name, s) for s in range(RUNS)), axis=0)
        row(name, f"{met:.3f}", ", ".join(f"{share:.3f}" for share in held))
