"""Other models and metrics with the defaults, and targets that are wide beside the value."""

import math

from simulators import Deterministic, Exponential, Gamma, LogNormal, Queue, exact
from stopping import Replications
from tests.report import header, row
from tests.studies.reference import UNIT, cell, least, poisson

RUNS = 1000
TEN, DELAYED = poisson(8, servers=10), exact.erlang_c(10, 8)


def squared(rng):
    x = rng.exponential()
    return {"value": x * x, "x": x}


def cases():
    """Name, source, metric, exact value, target."""
    for name, rate, service in [
        ("M/D/1 at 0.8", 0.8, Deterministic(1)),
        ("M/M/1 at 0.97", 0.97, UNIT),
        ("M/gamma/1 at 0.6, cv 3", 0.6, Gamma(1, 3)),
        ("M/lognormal/1 at 0.5, cv 2", 0.5, LogNormal(1, 2)),
    ]:
        wait = exact.pollaczek_khinchine(rate, service)["wait"]
        yield name, poisson(rate, service), "wait", wait, {"rtol": 0.1}
    impatient = Queue(Exponential(rate=19), UNIT, 20, patience=Exponential(mean=2))
    abandoned = exact.erlang_a(19, 1, 20, 0.5)["abandoned"]
    yield "M/M/20+M at 19", impatient, "abandoned", abandoned, {"rtol": 0.1}
    blocked = exact.erlang_c(200, 190)
    yield "M/M/200 at 190", poisson(190, servers=200), "blocked", blocked, {"rtol": 0.1}
    yield "M/M/10 at 8", TEN, "utilization", 0.8, {"rtol": 0.05}
    yield "the same", TEN, "sojourn", 1 + DELAYED / 2, {"rtol": 0.1}
    yield "the same", TEN, "wait", DELAYED / 2, {"atol": 0.1}
    yield "the same", TEN, "P(wait <= 1)", 1 - DELAYED * math.exp(-2), {"rtol": 0.05}
    yield "M/M/1 at 0.8", poisson(0.8), "P(wait <= 20)", 1 - 0.8 * math.exp(-4), {"rtol": 0.05}
    yield "the same", poisson(0.8), "P(wait <= 24)", 1 - 0.8 * math.exp(-4.8), {"rtol": 0.05}
    quiet = exact.erlang_c(20, 10) / 10
    yield "M/M/20 at 10", poisson(10, servers=20), "wait", quiet, {"atol": 0.05}
    rare = Replications(lambda rng: rng.exponential() * (rng.random() < 0.1))
    yield "replications, nine in ten of them 0", rare, "value", 0.1, {"atol": 0.1}
    yield "X², with X as a control", Replications(squared, {"x": 1}), "value", 2, {"rtol": 0.15}


def main():
    missed = False
    header("case", "metric", "target", "coverage", "without controls")
    for name, source, metric, truth, target in cases():
        both = [
            least(cell(source, {metric: truth}, RUNS, controls=c, **target)) for c in (True, False)
        ]
        wanted = f"±{target['atol']}" if "atol" in target else f"±{target['rtol']:.0%}"
        row(name, f"`{metric}`", wanted, *(f"{each:.3f}" for each in both))
        missed |= min(both) < 0.925
    return missed
