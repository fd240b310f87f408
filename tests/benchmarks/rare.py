"""How long importance sampling takes to reach ±1%, once compiled. The target is 5 seconds."""

import math
import time

import stopping
from simulators import Exponential, Queue
from tests.report import header, row
from tests.studies.rare_cases import lost, markov, ruin

CASES = {
    "overflow to 50 at rates 0.3 and 0.5": (
        Queue(Exponential(rate=0.3), Exponential(rate=0.5)).overflow(50),
        "overflow",
        ruin([3] * 50, [5] * 50),
    ),
    "`lost`, M/M/1/100 at 0.8": (markov(0.8, 1, 100).rare(), "lost", lost(0.8, 1, 100)),
    "`P(wait > 100)`, M/M/1 at 0.8": (markov(0.8).rare(), "P(wait > 100)", 0.8 * math.exp(-20)),
}


def main():
    header("to ±1%", "seconds", "estimate", "exact", "standard errors apart")
    for name, (source, metric, exact) in CASES.items():
        stopping.run(source, [metric], rtol=0.2, rng=0, progress=False)
        began = time.perf_counter()
        result = stopping.run(source, [metric], rtol=0.01, rng=1, progress=False)
        seconds, found = time.perf_counter() - began, result[metric]
        apart = abs(found.value - exact) / found.standard_error
        row(name, f"{seconds:.2f}", f"{found.value:.3e}", f"{exact:.3e}", f"{apart:.1f}")
