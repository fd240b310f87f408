"""Time to a trusted answer, against release 0.1.0 and against cimba at the ideal sample size.

Run as a script, this file times whichever release it finds, so it imports nothing else of ours.
"""

import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

import stopping
from simulators import Exponential, LogNormal, Queue

RELEASE = "e44e4a0"
ROOT = Path(__file__).resolve().parents[2]
TARGET = 0.003


class Case(NamedTuple):
    name: str
    metric: str
    seeds: int
    rate: float
    servers: int
    cv: float | None = None
    capacity: int | None = None
    patience: float | None = None

    def queue(self, seed=0):
        """A hair apart for each seed, so that no run finds its trial in a cache."""
        arrivals = Exponential(rate=self.rate * (1 + 1e-12 * seed))
        service = LogNormal(1, self.cv) if self.cv else Exponential(1)
        patience = self.patience and Exponential(self.patience)
        return Queue(arrivals, service, self.servers, self.capacity, patience)


CASES = [
    Case("M/M/1 at 0.8", "P(wait > 20)", 2, 0.8, 1),
    Case("M/M/10 at 8", "blocked", 20, 8, 10),
    Case("M/lognormal/10 at 8, cv 0.5", "P(wait > 0.5)", 4, 8, 10, 0.5),
    Case("M/lognormal/10/10 at 5, cv 0.5", "lost", 3, 5, 10, 0.5, capacity=10),
    Case("M/lognormal/100+M at 95", "abandoned", 2, 95, 100, 1, patience=2),
    Case("M/lognormal/10 at 8", "quantile(wait, 0.95)", 3, 8, 10, 1),
]


def measure(case):
    """Over its seeds: the seconds, the value, the arrivals, and those an ideal plain run needs."""
    stopping.run(case.queue(), case.metric, rng=0, progress=False)  # Compiles.
    found = []
    for seed in range(1, case.seeds + 1):
        began = time.process_time()
        result = stopping.run(case.queue(seed), case.metric, rtol=TARGET, rng=seed, progress=False)
        seconds, estimate = time.process_time() - began, result[case.metric]
        assert result.converged
        plain = estimate.variance_reduction * estimate.standard_error**2 * result.observations
        ideal = plain * (1.96 / (TARGET * estimate.value)) ** 2
        found.append([seconds, estimate.value, result.observations, ideal])
    return np.mean(found, axis=0).tolist()


def measured_in(folder):
    environment = os.environ | {"PYTHONPATH": str(folder), "OPENBLAS_NUM_THREADS": "1"}
    output = subprocess.check_output([sys.executable, __file__], env=environment, cwd=folder)
    source, figures = json.loads(output)
    assert Path(source).resolve().is_relative_to(Path(folder).resolve())
    return figures


def cimba_seconds(case, customers):
    """At the pace of its fastest model, which only counts the line: no waits, loss or patience."""
    from tests.benchmarks.peers import cimba_model
    from tests.report import best_times

    run = cimba_model(case.rate, case.servers, lognormal=bool(case.cv))
    [seconds] = best_times(lambda: run(500_000), repeats=3)
    return seconds * customers / 500_000


def main():
    from tests.report import header, row

    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        # They take turns, and only their seconds differ from one turn to the next.
        before, now = np.min([[measured_in(folder), measured_in(ROOT)] for _ in range(3)], axis=0)
    # cimba cannot compile a model in a process where numba has compiled anything else.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        rivals = list(fresh.map(cimba_seconds, CASES, [ideal for *_, ideal in now]))
    header("to ±0.3%", "metric", "seconds", "arrivals", "sooner than 0.1.0", "than cimba")
    gains = []
    for case, old, new, rival in zip(CASES, before, now, rivals, strict=True):
        seconds, value, arrivals, _ = new
        assert abs(value / old[1] - 1) < 3 * TARGET, f"the releases differ on {case.name}"
        gains.append([old[0] / seconds, rival / seconds])
        cells = f"{seconds:.2f}", f"{arrivals / 1e6:.1f} M", *map(times, gains[-1])
        row(case.name, f"`{case.metric}`", *cells)
    means = np.exp(np.log(gains).mean(axis=0))
    row("geometric mean", "", "", "", *map(times, means))
    return means[0] < 3 or min(gain for gain, _ in gains) < 2


def times(ratio):
    return f"{ratio:,.{1 if ratio < 20 else 0}f}×"


if __name__ == "__main__":
    print(json.dumps([stopping.__file__, [measure(case) for case in CASES]]))
