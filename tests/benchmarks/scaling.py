"""Two workers against one, and what a chunk costs the coordinator."""

import pickle
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import stopping
from stopping._accumulators import Summary
from stopping._driver.groups import WHOLE
from stopping._driver.loop import binder
from stopping._driver.schedule import Chunk
from stopping._driver.state import Round
from stopping._driver.work import Job
from stopping._rule import Options, Rule
from stopping.protocol import Request
from tests.benchmarks import peers
from tests.report import best_times, header, row
from tests.studies.reference import poisson


def spin(_):
    return sum(i * i for i in range(10**7))


def main():
    day = stopping.Replications(
        lambda seed: peers.with_simpy(1000, 0.8, seed=seed), integer_seed=True
    )
    header("source", "two workers against one")
    for name, source, options in [
        ("M/M/1 at 0.9", poisson(0.9), {"metrics": "wait", "rtol": 0.0018, "controls": False}),
        (
            "M/M/10 at 8",
            poisson(8, servers=10),
            {"metrics": "wait", "rtol": 0.004, "controls": False},
        ),
        ("SimPy replications", day, {"rtol": 0.035}),
    ]:
        runs = [partial(stopping.run, source, rng=1, workers=n, **options) for n in (1, 2)]
        assert runs[0]() == runs[1]()
        one, two = best_times(*runs, repeats=4)
        row(name, f"{one / two:.2f}×")
    with ProcessPoolExecutor(2) as pool:
        one, two = best_times(*(partial(lambda m: list(m(spin, "ab")), m) for m in (map, pool.map)))
    row("an idle loop, for this machine's limit", f"{one / two:.2f}×")

    request = Request(metrics=["wait"])
    plan = poisson(0.9).plan(request)
    job = Job(rule=Rule(plan, Options()), bind=binder(plan, request), seed=1)
    chunk = Chunk(0, plan.max_chunk, Round(0, 100 * plan.max_chunk))
    sent, total = pickle.dumps(job(chunk)[WHOLE][0]), Summary()
    for _ in range(100):
        total = total.merge(pickle.loads(sent))
    work, merges = best_times(
        partial(job, chunk), lambda: [total.merge(pickle.loads(sent)) for _ in range(100)]
    )
    merge = merges / 100
    header("a chunk of M/M/1", "its summary", "reading and merging it", "ratio")
    row(
        f"{work * 1e3:.0f} ms",
        f"{len(sent):,} bytes",
        f"{merge * 1e3:.2f} ms",
        f"{work / merge:,.0f}",
    )
