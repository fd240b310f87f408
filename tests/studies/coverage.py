"""Coverage and cost on the reference cases without controls, beside the classical rule."""

import numpy as np

from tests.report import header, row
from tests.studies.reference import CASES, cell, cost, least

RUNS = 2000
LIMITS = {0.3: (0.925, np.inf), 0.15: (0.935, 1.8), 0.05: (0.935, 1.25)}


def main():
    missed, means = False, []
    header("case", "metric", *(f"±{rtol:.0%}" for rtol in LIMITS), "classical")
    for name, queue, metric, exact, variance in CASES:
        ours, classical = [], []
        for rtol, (coverage, limit) in LIMITS.items():
            report = cell(queue, {metric: exact}, RUNS, rtol=rtol, controls=False)
            textbook = cell(queue, {metric: exact}, RUNS, rtol=rtol, interval="classical")
            ours.append(f"{least(report):.3f} ({cost(report, variance, rtol):.2f})")
            classical.append(f"{least(textbook):.3f}")
            means.append((least(report), least(textbook)))
            missed |= least(report) < coverage or cost(report, variance, rtol) > limit
        row(name, f"`{metric}`", *ours, " / ".join(classical))
    ours, classical = np.mean(means, axis=0)
    print(f"\nMean coverage: {ours:.3f}, and {classical:.3f} for the classical rule.")

    header("case, ±15%", "metric", "at 90%", "at 99%")
    for name, queue, metric, exact, _ in CASES[1::3]:
        options = {"rtol": 0.15, "controls": False}
        reports = [cell(queue, {metric: exact}, RUNS, confidence=c, **options) for c in (0.9, 0.99)]
        row(name, f"`{metric}`", *(f"{least(report):.3f}" for report in reports))
    return missed or ours < 0.945
