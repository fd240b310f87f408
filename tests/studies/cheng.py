"""Tables 1 to 3 of Cheng, Traylor and Sztrik, and their pitfall run sequentially."""

import math
from functools import partial

from simulators import BinomialTail, Exponential, Queue, RandomWalk
from stopping.protocol import Request
from tests.report import header, row
from tests.studies.rare_cases import WALK, binomial_tail, ruin, users_walk
from tests.studies.reference import cell, fixed

RUNS = 10_000
BINOMIAL = [  # at least, p*, and the published estimate and standard deviation of one run
    (80, 0.7, 2.36e-2, 1.52e-1),
    (80, 0.8, 1.57e-2, 2.36e-2),
    (90, 0.9, 1.46e-6, 2.88e-6),
    (95, 0.95, 3.70e-10, 7.15e-10),
    (99, 0.99, 1.53e-14, 1.81e-14),
]
TILTS = [(0.3, 0.5), (0.4, 0.4), (0.5, 0.3), (0.7, 0.1)]
WALKS = [(5.00e-4, 2.24e-4), (2.73e-4, 0.131e-4), (3.19e-4, 0.039e-4), (0.86e-4, 0.032e-4)]
QUEUES = [(3.50e-3, 5.91e-4), (2.99e-3, 1.73e-4), (2.43e-3, 0.33e-4), (0.62e-3, 0.47e-4)]


def walk_deviation(tilt, level):
    """The true standard error of the estimate, from the ruin of a walk with squared weights."""
    p, tilted = 3 / 8, tilt[0] / sum(tilt)
    up, down = p * p / tilted, (1 - p) ** 2 / (1 - tilted)
    if 2 * math.sqrt(up * down) * math.cos(math.pi / level) >= 1:
        return math.inf
    root = complex(1 - 4 * up * down) ** 0.5
    high, low = (1 + root) / (2 * up), (1 - root) / (2 * up)
    square = ((high - low) / (high**level - low**level)).real
    return math.sqrt((square - ruin([3] * level, [5] * level) ** 2) / RUNS)


def beside(ours, published):
    return f"{ours:.3g} ({published:.3g})"


def binomial_table():
    header("Cheng, Table 1: at least", "p*", "exact", "estimate (published)", "SD of one run")
    for seed, (at_least, tilt, value, deviation) in enumerate(BINOMIAL):
        ours = fixed(BinomialTail(100, 0.7, at_least, tilt=tilt), "overflow", RUNS, seed)
        spread, exact = ours.standard_error * math.sqrt(RUNS), binomial_tail(100, 0.7, at_least)
        row(at_least, tilt, f"{exact:.3g}", beside(ours.value, value), beside(spread, deviation))


def walk_table(title, source, level, published):
    exact = ruin([3] * level, [5] * level)
    header(f"{title}, exact {exact:.6g}", "estimate (published)", "its SD", "true SD", "trusted")
    for seed, (tilt, (value, deviation)) in enumerate(zip(TILTS, published, strict=True)):
        ours = fixed(source(tilt=tilt), "overflow", RUNS, seed)
        row(
            "rates {}, {}".format(*tilt),
            beside(ours.value, value),
            beside(ours.standard_error, deviation),
            f"{walk_deviation(tilt, level):.3g}",
            "no" if source(tilt=tilt).plan(Request()).doubt else "yes",
        )


def pitfall_table():
    header("the walk at 0.7 and 0.1", "target", "converged", "converged and wrong")
    cases = [
        ("`RandomWalk`", RandomWalk(0.3, 0.5, 15, tilt=(0.7, 0.1)), "overflow", {}),
        # A run whose weights are suspect goes on to its budget, which is slow in plain Python.
        ("a user's own", users_walk(0.3, 0.5, 15, (0.7, 0.1)), "value", {"max_observations": RUNS}),
    ]
    for name, source, metric, budget in cases:
        for rtol in (0.05, 0.3):
            report = cell(source, {metric: WALK}, 1000, rtol=rtol, **budget)
            row(name, f"±{rtol:.0%}", f"{report.converged:.1%}", f"{report.misleading:.1%}")


def main():
    binomial_table()
    walk_table("Table 2: a walk reaches 15", partial(RandomWalk, 0.3, 0.5, 15), 15, WALKS)
    queue = Queue(Exponential(rate=0.3), Exponential(rate=0.5))
    walk_table("Table 3: M/M/1 reaches 11", partial(queue.overflow, 11), 11, QUEUES)
    pitfall_table()
