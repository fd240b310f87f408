"""Coverage and cost on the reference cases without controls, beside the classical rule."""

import numpy as np

from tests.report import header, row
from tests.studies.reference import CASES, cell, cost, least

RUNS, BESIDE = 2000, 0.15
LIMITS = {0.3: (0.925, np.inf), 0.15: (0.935, 1.8), 0.05: (0.935, 1.25)}


def main():
    missed, coverages = False, []
    header("case", "metric", *(f"±{rtol:.0%}" for rtol in LIMITS), f"classical, ±{BESIDE:.0%}")
    for name, queue, metric, exact, variance in CASES:
        ours = []
        for rtol, (coverage, limit) in LIMITS.items():
            report = cell(queue, {metric: exact}, RUNS, rtol=rtol, controls=False)
            if rtol == BESIDE:
                textbook = cell(queue, {metric: exact}, RUNS, rtol=rtol, interval="classical")
            ours.append(f"{least(report):.3f} ({cost(report, variance, rtol):.2f})")
            coverages.append(least(report))
            missed |= least(report) < coverage or cost(report, variance, rtol) > limit
        row(name, f"`{metric}`", *ours, f"{least(textbook):.3f}")
    print(f"\nMean coverage: {np.mean(coverages):.3f}.")

    header("case, ±15%", "metric", "at 90%", "at 99%")
    for name, queue, metric, exact, _ in CASES[1::3]:
        options = {"rtol": 0.15, "controls": False}
        reports = [cell(queue, {metric: exact}, RUNS, confidence=c, **options) for c in (0.9, 0.99)]
        row(name, f"`{metric}`", *(f"{least(report):.3f}" for report in reports))
    return missed or np.mean(coverages) < 0.945
