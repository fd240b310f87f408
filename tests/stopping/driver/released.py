"""Runs of each method, as release 0.1.0 left them. Under that release, this writes them:

    python tests/stopping/driver/released.py tests/fixtures/0.1.0

A checkpoint knows a function by its text, so the functions here must not be edited.
"""

import gzip
import json
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

import stopping
from simulators import Exponential, Gamma, LogNormal, Queue
from stopping import Monitor, Replications, Stratified, Tours


def pair(rng):
    x = rng.exponential()
    return {"x": x, "y": x + rng.exponential()}


def shift(rng):
    services, gaps = rng.integers(3, size=(2, 14))
    return {"late": max(services[0] - gaps[0], 0), "services": services, "gap": gaps[0]}


def seeded(seed):
    return np.random.default_rng(seed).exponential()


def stratum(rng, k):
    return rng.normal(1 + k, 1 + k)


def tour(rng):
    count = rng.geometric(0.5)
    return {"total": rng.gamma(count, 3), "count": count}


def poisson(rate, service=None, servers=1, **more):
    return Queue(Exponential(rate=rate), service or Exponential(mean=1), servers, **more)


PATH = {"method": "batch_means", "controls": False}

# The source, its options, how far it was run, and each metric's exact value.
RUNS = {
    "tours-with-controls": (poisson(0.5), {}, 600, {"wait": 1, "queue_length": 0.5}),
    "tours-by-choice": (poisson(8, LogNormal(1, 2), 10, capacity=10), {}, 9000, {"lost": 0.121661}),
    "tours-of-a-function": (Tours(tour), {}, 100, {"total / count": 3}),
    "path-with-controls": (poisson(0.5), {"method": "batch_means"}, 500, {"wait": 1}),
    "path-with-capacity": (poisson(4, None, 4, capacity=6), PATH, 500, {"lost": 32 / 167}),
    # With patience and service alike, the number present is Poisson.
    "path-with-patience": (
        poisson(100, Gamma(1, 1), 100, patience=Exponential(mean=1)),
        PATH | {"warmup": 200},
        700,
        {"blocked": 0.513299},
    ),
    "replications": (Replications(pair, {"x": 1}), {}, 100, {"y": 2, "P(y > 1)": 2 / np.e}),
    "many-controls": (
        Replications(shift, {"services": np.ones(14), "gap": 1}),
        {},
        720,
        {"late": 4 / 9},
    ),
    "seeds": (Replications(seeded, integer_seed=True), {}, 100, {"value": 1}),
    "strata": (Stratified(stratum, [0.75, 0.25]), {}, 100, {"value": 1.25}),
    "quantile": (Replications(seeded), {}, 25, {"quantile(value, 0.5)": np.log(2)}),
    "horizon": (poisson(1).first(2), {}, 100, {"last_wait": 0.5}),
    "rare": (poisson(0.5).overflow(10), {}, 300, {"overflow": 1 / 1023}),
}


def monitored(monitor, start, stop):
    """Tours of three observations: x = 0, 1, 2, ..."""
    for x in range(start, stop):
        monitor.record(x=x)
        if x % 3 == 2:
            monitor.regenerate()
    return monitor


def main(folder):
    warnings.simplefilter("ignore", stopping.PrecisionWarning)
    scratch, found = Path(tempfile.mkdtemp()), {}
    for name, (source, options, size, exact) in RUNS.items():
        options = options | {"rng": 1, "rtol": 1e-6, "checkpoint": scratch / name}
        while True:  # A chunk that the budget cuts short is not saved.
            stopping.run(source, list(exact), max_observations=size, **options)
            result = stopping.run(source, list(exact), max_observations=0.5, **options)
            if all(each.half_width < np.inf for each in result.values()):
                break
            size *= 2
        found[name] = {"method": result.method, "observations": result.observations}
        found[name] |= {label: [each.low, each.high] for label, each in result.items()}
    monitor = Monitor(["x", "P(x > 9)"], method="regenerative", rtol=0.01)
    monitored(monitor, 0, 50).save(scratch / "monitor")
    for path in scratch.iterdir():
        (folder / f"{path.name}.json.gz").write_bytes(gzip.compress(path.read_bytes(), mtime=0))
    (folder / "results.json").write_text(json.dumps(found, indent=1) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
