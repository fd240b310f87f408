"""What watched draws save in SimPy and Ciw, and what they cost where they save nothing.

A run without controls takes millions of arrivals, and minutes. So by default lengths come from
the compiled twin, averaged over seeds, and the time of an arrival from the library itself.
``python -m tests.benchmarks.watching SEEDS`` runs the libraries to the end instead.
"""

import gc
import random
import sys
import time
import warnings
from functools import partial

import ciw
import numpy as np
import simpy

import stopping
from stopping.adapters import CiwModel, SimPyModel
from tests.report import header, row
from tests.studies.watched_twin import Clinic, Stage

MM5 = Clinic(4.0, (Stage(5),))
CLINIC = Clinic(1.0, (Stage(2, 1.6, 0.5), Stage(4, 3.2, 0.5)))
TARGET, NEVER = 0.02, 1e-6
CASES = [
    ("M/M/5 at 4", MM5, "{}", 1, 6),
    ("M/M/5 at 4", MM5, "P({} > 1)", 1, 3),
    ("two-stage clinic", CLINIC, "{}", 1, 3),
    ("two-stage clinic", CLINIC, "{}", 2, 3),
]
"""The model, the form of the metric, the stage whose wait it is of, and the least saving."""
LEAST_SPEED_UP, MOST_ADDED = 4, 0.15


def in_simpy(clinic, seed, *, in_vain=False):
    """With `in_vain`, as many draws are watched, but they are not those that matter."""
    env, rng = simpy.Environment(), stopping.watch(np.random.default_rng(seed))
    desks = {f"node{i}": simpy.Resource(env, s.servers) for i, s in enumerate(clinic.stages, 1)}
    hidden = random.Random(seed)

    def patient():
        for stage, desk in zip(clinic.stages, desks.values(), strict=True):
            with desk.request() as turn:
                yield turn
                if stage.sigma:
                    service = rng.lognormal(stage.centre, stage.sigma)
                else:
                    service = rng.exponential(stage.mean)
                yield env.timeout(hidden.expovariate(1 / stage.mean) if in_vain else service)

    def door():
        while True:
            gap = rng.exponential(1 / clinic.rate)
            yield env.timeout(hidden.expovariate(clinic.rate) if in_vain else gap)
            env.process(patient())

    env.process(door())
    return SimPyModel(env, desks)


def in_ciw(clinic, seed):
    [stage] = clinic.stages
    ciw.seed(seed)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(clinic.rate)],
        service_distributions=[ciw.dists.Exponential(1 / stage.mean)],
        number_of_servers=[stage.servers],
    )
    return CiwModel(ciw.Simulation(network), ["node1"])


def in_twin(clinic, seed):
    return clinic


def costs(build, metric, seeds, repeats=1, **options):
    """The mean arrivals without controls and with them, and the ratio of the mean seconds."""
    found = {False: [], True: []}
    for seed in np.repeat(seeds, repeats).tolist():
        for controls, runs in found.items():
            gc.collect()
            source, start = build(seed), time.process_time()
            result = stopping.run(
                source, metric, controls=controls, rng=seed, progress=False, **options
            )
            runs.append((result.observations, time.process_time() - start))
    plain, watched = np.reshape([*found.values()], (2, -1, repeats, 2)).min(axis=2).mean(axis=1)
    return plain[0], watched[0], plain[1] / watched[1]


def savings(seeds, whole):
    header("model", "metric", "in", "arrivals without", "with", "times fewer", "times sooner")
    missed, speeds = False, {}
    for name, clinic, form, stage, least in CASES:
        metric, headline = form.format(f"node{stage}.wait"), least == CASES[0][-1]
        options = {"rtol": TARGET, "max_observations": 10**7}
        if not whole:
            twin = partial(in_twin, clinic)
            plain, watched, _ = costs(twin, form.format(f"wait{stage}"), seeds, **options)
        for library, build in [("SimPy", in_simpy), ("Ciw", in_ciw)][: 1 + headline]:
            model = partial(build, clinic)
            if whole:
                plain, watched, sooner = costs(model, metric, seeds, **options)
            else:
                if (library, name) not in speeds:
                    short = {"rtol": NEVER, "max_observations": 20_000}
                    speeds[library, name] = costs(model, metric, range(3), **short)[2]
                sooner = plain / watched * speeds[library, name]
            figures = f"{plain:,.0f}", f"{watched:,.0f}", f"{plain / watched:.1f}", f"{sooner:.1f}"
            row(name, f"`{metric}`", library, *figures)
            missed |= plain / watched < least or (headline and sooner < LEAST_SPEED_UP)
    return missed


def waste():
    header("M/M/5 at 4, where controls cannot help", "arrivals", "time added")
    added = []
    for name, build, metric, rtol in [
        ("SimPy, the floor ends the run", in_simpy, "utilization", 0.05),
        ("Ciw, the floor ends the run", in_ciw, "utilization", 0.05),
        ("SimPy, the draws do not matter", partial(in_simpy, in_vain=True), "wait", 0.07),
    ]:
        model, metric = partial(build, MM5), f"node1.{metric}"
        _, arrivals, sooner = costs(model, metric, range(4), repeats=3, rtol=rtol)
        added.append(1 / sooner - 1)
        row(name, f"{arrivals:,.0f}", f"{added[-1]:.0%}")
    return max(added) > MOST_ADDED


def main(seeds=10, *, whole=False):
    with warnings.catch_warnings(action="ignore", category=stopping.PrecisionWarning):
        for build in (in_twin, in_simpy, in_ciw):  # Compile and import before timing.
            costs(partial(build, MM5), None, [0], max_observations=2000)
        return savings(range(seeds), whole) | waste()


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]), whole=True))
