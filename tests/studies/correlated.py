"""Batch means, quantiles and replications."""

import math

from stopping import Replications, Stream
from tests.report import header, row
from tests.studies import series
from tests.studies.reference import cell, cost, least, poisson

RUNS = 1000
EMPTY, EXPONENTIAL = "M/M/1 waits at 0.9, from empty", "exponential replications"
COSTS = {(EMPTY, 0.15): 2.0, (EMPTY, 0.075): 1.4, (EXPONENTIAL, 0.1): 1.3}


def stream(make, **options):
    return lambda seed: Stream(make(seed, **options))


def cases():
    """Name, source, metric, exact value, rtol, relative variance, options."""
    for rtol in (0.15, 0.075):
        yield EMPTY, stream(series.waits), "value", 9, rtol, 443, {}
        yield "the same, hot start", stream(series.waits, first=113.0), "value", 9, rtol, 443, {}
    yield "AR(1)", stream(series.ar1), "value", 100, 0.0375, 4, {}
    yield "ARTOP", stream(series.artop), "value", 21 / 11, 0.15, None, {}
    for method, probabilities in (("regenerative", (0.5, 0.9, 0.99)), ("batch_means", (0.9,))):
        for p in probabilities:
            metric, exact = f"quantile(wait, {p})", 5 * math.log(0.8 / (1 - p))
            name = f"M/M/1 at 0.8, {method}"
            yield name, poisson(0.8), metric, exact, 0.1, None, {"method": method}
    exponential = Replications(lambda rng: rng.exponential())
    yield EXPONENTIAL, exponential, "value", 1, 0.1, 1, {}
    yield "the same", exponential, "quantile(value, 0.9)", math.log(10), 0.1, None, {}
    lognormal = Replications(lambda rng: rng.lognormal())
    yield "lognormal(0, 1) replications", lognormal, "value", math.exp(0.5), 0.1, math.e - 1, {}


def main():
    missed = False
    header("case", "metric", "target", "coverage", "cost", "observations")
    for name, source, metric, exact, rtol, variance, options in cases():
        report = cell(source, {metric: exact}, RUNS, rtol=rtol, **options)
        spent = f"{cost(report, variance, rtol):.2f}" if variance else "–"
        used = f"{report.observations:,.0f}"
        row(name, f"`{metric}`", f"±{100 * rtol:g}%", f"{least(report):.3f}", spent, used)
        limit = COSTS.get((name, rtol), math.inf)
        missed |= least(report) < 0.93 or cost(report, variance or math.inf, rtol) > limit
    return missed
