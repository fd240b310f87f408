"""Ten times the groups or the scenarios should cost at most about ten times the time."""

import warnings
from functools import partial

import stopping
from simulators import Day, Exponential, LogNormal
from tests.report import best_times, header, row

LIMIT = 12


def day(periods, rate, **options):
    model = Day([rate] * periods, 30, LogNormal(3, 1), 3 * rate + 2, Exponential(mean=5))
    options |= {"atol": 1e-9, "max_observations": 200, "rng": 1}
    return partial(stopping.run, model, ["blocked", "abandoned"], **options)


def stream(groups):
    def rows(rng, count):
        return {"group": rng.integers(groups, size=count), "x": rng.random(count)}

    source = stopping.Tours(rows, vectorized=True)
    return partial(stopping.run, source, by="group", atol=1e-9, max_observations=3e5, rng=1)


def scenarios(count):
    sources = {k: stopping.Replications(lambda rng, k=k: rng.normal(k)) for k in range(count)}
    return partial(stopping.sweep, sources, atol=0.1, rng=1)


def main():
    warnings.simplefilter("ignore", stopping.PrecisionWarning)
    header("from", "to", "times the time")
    ratios = []
    for few, many, calls in [
        ("a day of 48 periods", "by period", (day(48, 4), day(48, 4, by="period"))),
        ("by 12 periods", "120, as busy", (day(12, 4, by="period"), day(120, 4, by="period"))),
        ("rows mixed among 10 groups", "as many among 100", (stream(10), stream(100))),
        ("4 scenarios", "40", (scenarios(4), scenarios(40))),
    ]:
        short, long = best_times(*calls, repeats=2)
        ratios.append(long / short)
        row(few, many, f"{ratios[-1]:.1f}×")
    return max(ratios) > LIMIT
