"""How often `check`, `choose` and `fewest` are right, when every rival is just outside `within`.

That is the hardest case that the guarantee covers. All the options are at their defaults. Each
run draws its own `within` and its own variances, so the runs end both at the rule's floors and
after many looks.
"""

import itertools
import os
import re
import warnings

import numpy as np
from joblib import Parallel, delayed
from scipy import optimize, signal

import stopping
from simulators import Exponential, Queue, exact
from tests.report import header, row

RUNS, LEAST = 1000, 0.94
OUTSIDE = 1.02
"""The true differences, in units of `within`."""
LAWS = {
    "normal": lambda rng, n: rng.normal(size=n),
    "exponential": lambda rng, n: rng.exponential(size=n) - 1,
    "lognormal": lambda rng, n: (rng.lognormal(size=n) - np.e**0.5) / (np.e**2 - np.e) ** 0.5,
}
"""Each has mean 0 and variance 1."""
MEMORY = 0.9


class Replicated:
    """Independent values, drawn as arrays for speed."""

    options = {"method": "independent"}  # noqa: RUF012
    widths = (0.08, 0.3)

    def __init__(self, law):
        self.draw = LAWS[law]

    def source(self, rng, mean, spread):
        own = rng.spawn(1)[0]
        return stopping.Stream(mean + spread * self.draw(own, 512) for _ in itertools.count())


class Paired(Replicated):
    """A function's replications. Half of each variance comes from numbers that all share."""

    options = {}  # noqa: RUF012
    widths = (0.2, 0.4)

    def source(self, rng, mean, spread):
        own, draw = rng.spawn(1)[0], self.draw
        return stopping.Replications(
            lambda shared: mean + spread * (draw(shared, 1)[0] + draw(own, 1)[0]) / 2**0.5
        )


class Correlated:
    """AR(1) with exponential shocks, from its mean, with variance 1."""

    options = {}  # noqa: RUF012
    widths = (0.018, 0.05)

    def source(self, rng, mean, spread):
        def values(rng, state=(0.0,)):
            while True:
                shocks = LAWS["exponential"](rng, 2**14) * (1 - MEMORY**2) ** 0.5
                series, state = signal.lfilter([1], [1, -MEMORY], shocks, zi=state)
                yield mean + spread * series

        return stopping.Stream(values(rng.spawn(1)[0]))


def between(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def check(kind, side):
    """With `side` 1 the truth is above the threshold, where a long tail can hide it."""

    def trial(rng):
        within = between(rng, *kind.widths)
        source = kind.source(rng, 10 + side * OUTSIDE * within, 1)
        found = stopping.check(source, "value <= 10", within=within, rng=rng, **kind.options)
        return found, side < 0

    return trial


def choose(kind, count, goal, scale=2):
    def trial(rng):
        within, best = scale * between(rng, *kind.widths), rng.integers(count)
        behind = OUTSIDE * within * (1 if goal == "min" else -1)
        scenarios = {
            k: kind.source(rng, 10 + behind * (k != best), between(rng, 0.5, 2))
            for k in range(count)
        }
        options = {"goal": goal, "within": within, "rng": rng, **kind.options}
        return stopping.choose(scenarios, "value", **options), best

    return trial


def choose_allowed(kind):
    """Two of five are better than the best that is allowed, and just fail the requirement."""

    def trial(rng):
        within = 2 * between(rng, *kind.widths)
        means = 10 + OUTSIDE * within * np.array([1, 1, -1, -2, -2])
        scenarios = {k: kind.source(rng, m, between(rng, 0.5, 2)) for k, m in enumerate(means)}
        options = {"goal": "max", "within": within, "rng": rng, **kind.options}
        return stopping.choose(scenarios, "value", require="value <= 10", **options), 2

    return trial


def fewest(kind):
    """Every one of 15 candidates is just outside, on one side or the other."""

    def trial(rng):
        within, first = 2 * between(rng, *kind.widths), rng.integers(15)

        def build(n):
            mean = 10 + OUTSIDE * within * (1 if n < first else -1)
            return kind.source(rng, mean, between(rng, 0.5, 2))

        options = {"within": within, "rng": rng, **kind.options}
        return stopping.fewest(build, range(15), "value <= 10", **options), first

    return trial


def queue_with(wait, servers):
    rate = optimize.brentq(lambda r: exact.mmck(r, 1, servers)["wait"] - wait, 0.01, servers - 0.01)
    return Queue(Exponential(rate=rate), Exponential(1), servers)


BY_TOURS = {"method": "regenerative"}


def check_queue(side):
    def trial(rng):
        within = between(rng, 0.02, 0.1)
        queue = queue_with(1 + side * OUTSIDE * within, int(rng.choice([1, 2, 5])))
        return stopping.check(queue, "wait <= 1", within=within, rng=rng, **BY_TOURS), side < 0

    return trial


def choose_queue(rng):
    within, best = between(rng, 0.05, 0.15), rng.choice([1, 2, 4])
    queues = {n: queue_with(1 + OUTSIDE * within * (n != best), n) for n in (1, 2, 4)}
    return stopping.choose(queues, "wait", within=within, rng=rng, **BY_TOURS), best


def fewest_queue(rng):
    """The threshold is just beyond the share who wait with 8 servers, on either side."""
    within, side, rate = between(rng, 0.005, 0.02), rng.choice([-1, 1]), rng.uniform(4.5, 6)
    require = f"blocked <= {exact.erlang_c(8, rate) + side * OUTSIDE * within}"

    def build(n):
        return Queue(Exponential(rate=rate), Exponential(1), n)

    found = stopping.fewest(build, range(1, 16), require, within=within, rng=rng, **BY_TOURS)
    return found, 8 + (side < 0)


def cells():
    kinds = {f"{law} replications": Replicated(law) for law in LAWS} | {"a stream": Correlated()}
    for name, kind in kinds.items():
        yield name, "`check`, truth above", check(kind, 1)
        yield name, "`check`, truth below", check(kind, -1)
        yield name, "`choose` the least of 5", choose(kind, 5, "min")
        yield name, "`choose` the greatest of 5", choose(kind, 5, "max")
        yield name, "`fewest` of 15", fewest(kind)
    name = "lognormal replications"
    yield name, "`choose` of 5, with a requirement", choose_allowed(kinds[name])
    yield name, "`choose` the greatest of 100", choose(kinds[name], 100, "max", scale=6)
    yield (
        "lognormal, shared numbers",
        "`choose` the greatest of 3",
        choose(Paired("lognormal"), 3, "max"),
    )
    yield "M/M/c by tours", "`check`, truth above", check_queue(1)
    yield "M/M/c by tours", "`check`, truth below", check_queue(-1)
    yield "M/M/c by tours", "`choose` the least of 3", choose_queue
    yield "M/M/c by tours", "`fewest` of 15", fewest_queue


def once(trial, seed):
    with warnings.catch_warnings(action="ignore", category=stopping.PrecisionWarning):
        found, right = trial(np.random.default_rng(seed))
    return found.converged and found.answer == right, found.converged, found.observations


def main(runs=RUNS, chosen="", workers=None):
    header("source", "call", "runs", "right", "undecided", "median observations")
    least = 1.0
    for number, (source, call, trial) in enumerate(cells()):
        if re.search(chosen, f"{source} {call}"):
            tasks = (delayed(once)(trial, [number, run]) for run in range(runs))
            right, decided, sizes = np.transpose(Parallel(workers or os.cpu_count())(tasks))
            figures = f"{right.mean():.3f}", int(runs - decided.sum()), f"{np.median(sizes):,.0f}"
            row(source, call, f"{runs:,}", *figures)
            least = min(least, right.mean())
    return least < LEAST
