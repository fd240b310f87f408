"""The queue's default control variates: coverage, and the customers that they save."""

from simulators import Erlang, HyperExponential, Queue
from tests.report import header, row
from tests.studies.reference import CASES, UNIT, cell, least, poisson

RUNS = 1000


def main():
    missed = False
    header("case", "metric", "±15%", "±5%", "±1%")
    for name, queue, metric, exact, _ in CASES:
        cells = []
        for rtol in (0.15, 0.05, 0.01)[: 3 if metric == "wait" else 2]:
            report = cell(queue, {metric: exact}, RUNS, rtol=rtol)
            # Only the mean length of the plain runs is wanted, and long runs vary little.
            plain = cell(queue, {metric: exact}, int(1000 * rtol), rtol=rtol, controls=False)
            share = report.observations / plain.observations
            cells.append(f"{least(report):.3f} ({share:.2g})")
            missed |= least(report) < 0.935 or share > 1.2
        row(name, f"`{metric}`", *cells, *["–"] * (3 - len(cells)))

    header("mean wait to ±1%", "customers with controls", "without", "ratio")
    for name, queue, wanted in [
        ("M/H2/1 at 0.9", poisson(0.9, HyperExponential(1, 2)), 1000),
        ("E2/M/4 at 0.9", Queue(Erlang(2, 1 / 3.6), UNIT, 4), 50),
    ]:
        few, many = (
            cell(queue, {"wait": 0}, runs, rtol=0.01, controls=controls).observations
            for runs, controls in ((200, True), (20, False))
        )
        row(name, f"{few:,.0f}", f"{many:,.0f}", f"{many / few:,.0f}")
        missed |= many / few < wanted
    return missed
