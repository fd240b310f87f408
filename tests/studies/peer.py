"""kim-convergence on the M/M/1 waits from empty. It takes seconds a run, so the runs are few."""

import json

import numpy as np
from joblib import Parallel, delayed

from tests.report import header, row
from tests.studies import series

RUNS = 150


def trial(seed):
    """One run with its defaults: did it cover, and how long was it?"""
    import kim_convergence

    pieces, held = series.waits(seed), np.empty(0)

    def trajectory(steps):
        nonlocal held
        while len(held) < steps:
            held = np.append(held, next(pieces))
        values, held = held[:steps], held[steps:]
        return values

    options = {"maximum_run_length": 10**7, "maximum_equilibration_step": 5 * 10**6}
    found = json.loads(
        kim_convergence.run_length_control(
            trajectory, relative_accuracy=0.15, fp="return", fp_format="json", **options
        )
    )
    return abs(found["mean"] - 9) <= found["upper_confidence_limit"], found["total_run_length"]


def main():
    held, length = np.mean(Parallel(-1)(delayed(trial)(seed) for seed in range(RUNS)), axis=0)
    header("kim-convergence at ±15%", "runs", "coverage", "cost")
    row("M/M/1 waits at 0.9", RUNS, f"{held:.2f}", f"{length / (443 * (1.96 / 0.15) ** 2):.2f}")
