"""What `fewest` saves over a scan."""

import numpy as np

import stopping
from simulators import Exponential, LogNormal, Queue
from tests.report import header, row

IN_TIME = "P(served == 1 and wait <= 0.33)"
WITHIN, SERVERS, SEEDS = 0.005, range(95, 116), range(3)
GOALS = (0.7, 0.75, 0.8, 0.85, 0.9)
"""101 servers all but tie with 0.8, which is the dearest case there is."""
HANDLING, PATIENCE = LogNormal(3, 1), Exponential(mean=5)


def centre(servers):
    """100 erlangs."""
    return Queue(Exponential(rate=100 / 3), HANDLING, servers, patience=PATIENCE)


def main():
    scan = {n: stopping.run(centre(n), IN_TIME, atol=WITHIN, rng=n) for n in SERVERS}
    scanned = sum(result.observations for result in scan.values())
    header("goal", "by the scan", "its customers", "by `fewest`", "its customers", "share")
    shares = []
    for goal in GOALS:
        require = f"{IN_TIME} >= {goal}"
        found = [stopping.fewest(centre, SERVERS, require, within=WITHIN, rng=k) for k in SEEDS]
        used = np.mean([each.observations for each in found])
        first = next(n for n, result in scan.items() if result[IN_TIME].value >= goal)
        answers = " or ".join(map(str, sorted({each.answer for each in found})))
        shares.append(used / scanned)
        row(goal, first, f"{scanned:,}", answers, f"{used:,.0f}", f"{shares[-1]:.3f}")
    row("all", "", "", "", "", f"{np.mean(shares):.3f}")
    return np.mean(shares) > 0.1
