"""Whole `run` calls on one thread against the bare loop and the peers, and their memory."""

from functools import partial

import numpy as np

import stopping
from simulators import HyperExponential, LogNormal
from tests.benchmarks import peers
from tests.report import best_times, header, megabytes, row
from tests.studies.reference import fixed, poisson


def ours(queue, customers):
    return fixed(queue, "wait", customers, controls=False, method="regenerative").value


def bare(customers):
    return peers.bare_loop(np.random.default_rng(1), customers, 0.9)


def race(name, queue, customers, rivals):
    """`rivals` maps each name to its function of the customers, and how many to give it."""
    entries = {"stopping": (partial(ours, queue), customers), **rivals}
    waits = [function(count) for function, count in entries.values()]  # Compiles, too.
    assert np.allclose(waits, waits[0], rtol=0.5), f"the models differ: {waits}"
    times = best_times(*(partial(*entry) for entry in entries.values()))
    rates = {key: entries[key][1] / time for key, time in zip(entries, times, strict=True)}
    names = ("bare loop", "cimba", "SimPy", "Ciw")
    ratios = [rates["stopping"] / rates.get(key, np.nan) for key in names]
    cells = ["–" if np.isnan(r) else f"{r:,.{2 if r < 10 else 0}f}×" for r in ratios]
    row(name, f"{rates['stopping'] / 1e6:.0f} M", *cells)


def main():
    header("mean wait of", "customers a second", "bare loop", "cimba", "SimPy", "Ciw")
    rivals = {
        "bare loop": (bare, 10**8),
        "cimba": (peers.cimba_model(0.9), 2 * 10**6),
        "SimPy": (partial(peers.with_simpy, rate=0.9), 40_000),
        "Ciw": (partial(peers.with_ciw, rate=0.9), 20_000),
    }
    race("M/M/1 at 0.9", poisson(0.9), 2 * 10**8, rivals)
    for name, queue, lognormal in [
        ("M/M/10 at 8", poisson(8, servers=10), False),
        ("M/lognormal/10 at 8", poisson(8, LogNormal(1, 1), 10), True),
    ]:
        model = {"rate": 8, "servers": 10, "lognormal": lognormal}
        rivals = {
            "cimba": (peers.cimba_model(**model), 2 * 10**6),
            "SimPy": (partial(peers.with_simpy, **model), 40_000),
        }
        race(name, queue, 4 * 10**7, rivals)

    sizes = (100, 1000, 10_000)
    runs = [partial(ours, poisson(c - c**0.5, servers=c), 5 * 10**6) for c in sizes]
    times = best_times(*runs, repeats=3)
    header("M/M/c, servers", *(f"{c:,}" for c in sizes))
    row("time for a customer", *(f"{time / times[0]:.2f}" for time in times))

    # The bare loop's n* comes from the variance that a long run without controls shows.
    queue = poisson(0.9, HyperExponential(1, 2))
    plain = stopping.run(queue, "wait", rtol=0.005, controls=False, rng=1)
    needed = plain.observations * (1.96 * plain["wait"].standard_error / 22.5 / 0.001) ** 2
    controlled, loop = best_times(
        lambda: [stopping.run(queue, "wait", rtol=0.001, rng=seed) for seed in range(20)],
        partial(bare, 10**8),
    )
    controlled, loop = controlled / 20, loop * needed / 10**8
    header("±0.1% on M/H2/1 at 0.9", "bare loop", "ratio")
    row(
        f"{controlled:.3f} s",
        f"{loop:.0f} s for {needed:.1e} customers",
        f"{loop / controlled:,.0f}×",
    )

    peaks = [f"{megabytes(partial(ours, poisson(0.9), n)):.1f} MB" for n in (10**7, 10**9)]
    header("M/M/1, customers", "1e7", "1e9")
    row("peak memory allocated", *peaks)
