"""Warm-up within replications of M/M/1: ``python -m tests.studies warmup``."""

import math
import os
import warnings

import numpy as np
from attrs import evolve

import stopping
from tests.report import header, row
from tests.studies.survey.warmups import steady_wait, waits

RUNS = int(os.environ.get("RUNS", "1000"))
RESULTS = ("met", "hold 9", "met and miss", "replications", "cut")


class InBulk:
    """The same replications in larger chunks, which spares a cheap model most of its overhead."""

    def __init__(self, model):
        self._source = stopping.Replications(model)

    def plan(self, request):
        return evolve(self._source.plan(request), min_chunk=48)


def repeated(model, runs, **options):
    source = InBulk(model)
    with warnings.catch_warnings(action="ignore", category=stopping.PrecisionWarning):
        return [stopping.run(source, rng=seed, progress=False, **options) for seed in range(runs)]


def from_empty(load, customers, rtol):
    """Whether it missed: too few intervals hold the truth, or too many are met that cannot be."""
    settles = customers == 3000 and load < 1
    runs = RUNS if settles else RUNS // 4
    results = repeated(lambda rng: waits(rng, load, customers), runs, rtol=rtol, warmup="auto")
    truth = load / (1 - load) if load < 1 else math.nan
    met = np.array([each.converged for each in results])
    held = np.array([each["value"].low <= truth <= each["value"].high for each in results])
    shares = (f"{each.mean():.3f}" for each in (met, held, met & ~held))
    medians = (f"{np.median([getattr(r, k) for r in results]):,.0f}" for k in ("tours", "warmup"))
    row(load, f"{customers:,}", f"±{rtol:.0%}", f"{runs:,}", *shares, *medians)
    if settles:
        return held.mean() < 0.93
    return met.mean() > 0.02 if customers == 100 or load >= 1 else (met & ~held).mean() > 0.08


def noted(name, model, rtol):
    results = repeated(model, RUNS // 4, rtol=rtol)
    share = np.mean([any("drift" in note for note in each.notes) for each in results])
    row(name, f"±{rtol:.0%}", len(results), f"{share:.3f}")
    return share


def main():
    header("load", "customers", "target", "runs", *RESULTS)
    cases = [(0.9, 3000, 0.05), (0.9, 3000, 0.02), (0.9, 1000, 0.15), (0.9, 300, 0.15)]
    cases += [(0.9, 100, 0.05), (0.9, 100, 0.15), (1.0, 3000, 0.05), (1.3, 3000, 0.05)]
    missed = [from_empty(*each) for each in cases]

    header("at 0.9, with no warmup", "target", "runs", "get the note")
    noted("1,000 customers from empty", lambda rng: waits(rng, 0.9, 1000), 0.1)
    steady = {
        "3,000 from the steady state": lambda rng: waits(rng, 0.9, 3000, steady_wait(rng, 0.9)),
        "100 from the steady state": lambda rng: waits(rng, 0.9, 100, steady_wait(rng, 0.9)),
    }
    missed += [noted(name, model, 0.15) > 0.05 for name, model in steady.items()]
    return any(missed)
