"""Every variance-reduction technique under sequential stopping."""

import math

from scipy.stats import norm

from stopping import Replications, Stratified
from tests.report import header, row
from tests.studies import horizon_cases, rare_cases
from tests.studies.reference import cell, least

RUNS = 1000


def controlled(rng):
    x = rng.normal()
    return {"value": math.exp(x), "x": x}


def tilted(rng):
    x = rng.normal(4)
    return {"value": x > 4, "weight": math.exp(8 - 4 * x)}


def claims(rng, weather):
    return rng.exponential([1, 5, 40][weather])


OWN = {
    "own controls": (Replications(controlled, {"x": 0}), math.exp(0.5)),
    "own antithetic pairs": (Replications(lambda rng: rng.exponential(), antithetic=True), 1),
    "own strata": (Stratified(claims, [0.8, 0.15, 0.05]), 3.55),
    "own likelihood ratios": (Replications(tilted, likelihood_ratio="weight"), norm.sf(4)),
}


def main():
    own = {
        name: (source, {"value": exact}, {"rtol": 0.15}) for name, (source, exact) in OWN.items()
    }
    missed = False
    header("technique", "target", "coverage", "observations")
    for name, (source, truth, options) in (horizon_cases.CASES | rare_cases.CASES | own).items():
        options = {"rtol": 0.1} | options
        report = cell(source, dict(list(truth.items())[:1]), RUNS, **options)
        row(name, f"±{options['rtol']:.0%}", f"{least(report):.3f}", f"{report.observations:,.0f}")
        missed |= least(report) < 0.93
    return missed
