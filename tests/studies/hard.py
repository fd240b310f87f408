"""Ordinary models on which a simpler rule says "met" far too soon, and easy ones for its cost."""

import functools

from simulators import Exponential, Gamma, LogNormal, Queue, exact
from stopping import Replications, Stream
from tests.report import header, row
from tests.studies import series
from tests.studies.reference import cell, least, poisson

RUNS = 1000
GENERAL, SKEWED = Gamma(1, 1), LogNormal(1, 1)
LOGNORMAL_SOJOURN = 1.0967
"""M/lognormal/100 at 95 has no closed form. This is from 840 million customers through the
recursion in `series`, with a standard error of 0.0002."""


def stream(make, *arguments):
    return lambda seed: Stream(make(seed, *arguments))


def bad_day(share, extra, rng):
    return rng.normal(10, 1) + extra * (rng.random() < share)


def cases():
    """Name, source, metric, exact value."""
    yield "M/lognormal/100 at 95", poisson(95, SKEWED, 100), "sojourn", LOGNORMAL_SOJOURN
    for metric in ("sojourn", "in_system"):
        yield "M/gamma/100 at 95", poisson(95, GENERAL, 100), metric, exact.mmck(95, 1, 100)[metric]
    for metric in ("utilization", "served / time"):
        # It is idle less than a millionth of the time.
        yield "M/lognormal/1/100 at 1.2", poisson(1.2, SKEWED, 1, 100), metric, 1
    busy = exact.mmck(240, 1, 200, 200)["utilization"]
    yield "M/lognormal/200/200 at 240", poisson(240, SKEWED, 200, 200), "utilization", busy
    impatient = Queue(Exponential(rate=110), GENERAL, 100, patience=Exponential(mean=2))
    busy = exact.erlang_a(110, 1, 100, 0.5)["utilization"]
    yield "M/gamma/100+M at 110", impatient, "utilization", busy
    for rate, servers in ((4, 10), (10, 20), (1, 4)):
        sojourn = exact.mmck(rate, 1, servers)["sojourn"]
        yield f"M/M/{servers} at {rate}", poisson(rate, servers=servers), "sojourn", sojourn
    for rate, servers in ((45, 50), (95, 100)):
        source, sojourn = stream(series.customers, rate, servers), exact.mmck(rate, 1, servers)
        yield f"a stream of sojourns, M/M/{servers} at {rate}", source, "value", sojourn["sojourn"]
    for factor in (0.995, 0.999):
        source = stream(series.slow_under_noise, factor, 0.3, 1)
        yield f"AR({factor}) of SD 0.3 under unit noise", source, "value", 10
    source = stream(series.regimes, (10, 20), (500, 50))
    yield "counts of 10 or 20, in stays of 500 and 50", source, "value", 120 / 11
    yield "fractional noise, H = 0.7", stream(series.fractional, 0.7, 2**18), "value", 10
    for share, extra in ((0.05, 20), (0.1, 10)):
        source = Replications(functools.partial(bad_day, share, extra))
        yield f"N(10, 1), plus {extra} one day in {1 / share:.0f}", source, "value", 11


def main():
    missed = False
    header("case", "metric", "coverage", "converged", "observations")
    easy = {
        "N(10, 1) replications": (Replications(functools.partial(bad_day, 0, 0)), 70),
        "an AR(0.5) stream": (stream(series.slow_under_noise, 0.5, 1, 0), 40_000),
    }
    for name, source, metric, truth in [
        *cases(),
        *((k, v[0], "value", 10) for k, v in easy.items()),
    ]:
        report = cell(source, {metric: truth}, RUNS)
        figures = f"{least(report):.3f}", f"{report.converged:.1%}", f"{report.observations:,.0f}"
        row(name, f"`{metric}`", *figures)
        missed |= least(report) < (0.90 if name.endswith("in 20") else 0.93)
        missed |= name in easy and report.observations > easy[name][1]
    return missed
