"""Tables 1 to 3 of Cheng, Traylor and Sztrik, and their pitfall run sequentially."""

import math

import stopping
from simulators import BinomialTail, Exponential, Queue, RandomWalk
from tests.studies.rare_cases import WALK, binomial_tail, ruin, users_walk
from tests.studies.reference import fixed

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


def row(*cells):
    print("|", " | ".join(f"{c:.3g}" if isinstance(c, float) else str(c) for c in cells), "|")


def heading(title, *columns):
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def binomial_table():
    heading(
        "Table 1: P(S ≥ a) for 100 trials of probability 0.7",
        *("a", "p*", "exact", "paper", "ours", "paper's SD", "our SD", "variance reduction"),
    )
    for seed, (at_least, tilt, value, deviation) in enumerate(BINOMIAL):
        ours = fixed(BinomialTail(100, 0.7, at_least, tilt=tilt), "overflow", RUNS, seed)
        spread, exact = ours.standard_error * math.sqrt(RUNS), binomial_tail(100, 0.7, at_least)
        row(
            at_least,
            tilt,
            exact,
            value,
            ours.value,
            deviation,
            spread,
            ours.variance_reduction or 1,
        )
    apart = [
        abs(value - binomial_tail(100, 0.7, at_least)) / deviation * math.sqrt(RUNS)
        for at_least, _, value, deviation in BINOMIAL
    ]
    print(
        f"\nSD is that of one run. The paper's estimates lie {min(apart):.1f} to {max(apart):.1f} "
        "of their own standard errors from the exact values, which is more than chance explains; "
        "its first SD follows from its high first estimate. Its SD ratios, left out here, divide "
        "the SD of the first row by those of other events, so they are not variance reductions."
    )


def walk_table(title, source, level, published):
    exact = ruin([3] * level, [5] * level)
    heading(
        f"{title} (exact {exact:.6g})",
        *("rates", "paper", "ours", "paper's SD", "our SD", "true SD", "trusted"),
    )
    for seed, (tilt, (value, deviation)) in enumerate(zip(TILTS, published, strict=True)):
        ours = fixed(source(tilt), "overflow", RUNS, seed)
        trusted = "no" if source(tilt).plan(stopping.protocol.Request()).doubt else "yes"
        rates, true = "{}, {}".format(*tilt), walk_deviation(tilt, level)
        row(rates, value, ours.value, deviation, ours.standard_error, true, trusted)


def pitfall_table(runs):
    heading(
        "The pitfall under sequential stopping: 0.7 and 0.1 in place of 0.3 and 0.5",
        *("walk", "target", "runs", "converged", "converged and wrong"),
    )
    cases = [
        ("`RandomWalk`", RandomWalk(0.3, 0.5, 15, tilt=(0.7, 0.1)), "overflow", {}),
        # A run whose weights are suspect goes on to its budget, which is slow in plain Python.
        ("a user's own", users_walk(0.3, 0.5, 15, (0.7, 0.1)), "value", {"max_observations": RUNS}),
    ]
    for name, source, metric, budget in cases:
        for rtol in (0.05, 0.3):
            audit = stopping.audit(source, {metric: WALK}, runs=runs, rtol=rtol, rng=1, **budget)
            row(
                name,
                f"±{rtol:.0%}",
                f"{runs:,}",
                f"{audit.converged:.1%}",
                f"{audit.misleading:.1%}",
            )
    print(
        "\nThe built-in walk is judged by theory. The user's is judged by its weights alone, "
        f"with a budget of {RUNS:,} replications."
    )


def main(runs=1000):
    print(f"## Cheng, Traylor and Sztrik: {RUNS:,} runs a row")
    binomial_table()
    walk_table(
        "Table 2: a walk with 0.3 and 0.5 reaches 15",
        lambda tilt: RandomWalk(0.3, 0.5, 15, tilt=tilt),
        15,
        WALKS,
    )
    print(
        "\nSD is that of the estimate. The first row rests on about three hits, so it varies "
        "widely from seed to seed. In the last the variance is infinite: any sample's SD is "
        "meaningless, and most estimates are far too low."
    )
    queue = Queue(Exponential(rate=0.3), Exponential(rate=0.5))
    walk_table(
        "Table 3: M/M/1 with rates 0.3 and 0.5 reaches 11 in system",
        lambda tilt: queue.overflow(11, tilt=tilt),
        11,
        QUEUES,
    )
    print(
        "\nThe paper's level of 10 counts those waiting, so it is 11 in system. Its last row gives "
        "the arrival rate as 0.1, which we read as the 0.7 of Table 2. Its likelihood ratio (4.3) "
        "is approximate; ours, that of the jump chain, is exact."
    )
    pitfall_table(runs)
