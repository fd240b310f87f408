"""What it costs to plug `stopping` into a model that someone already has."""

import random
import warnings
from functools import partial

import ciw
import numpy as np
import salabim
import scipy.special  # noqa: F401  (loaded at the first check of the rule, which is not the subject)
import simpy

import stopping
from stopping.adapters import CiwModel, SalabimModel, SimPyModel
from tests.report import best_times, header, megabytes, row

LOAD = 0.8
NEVER = 1e-6
"""A tolerance that no run here reaches, so that all have the same length."""


def in_simpy(monitor=None):
    """An M/M/1 queue: its source, and a function that runs it alone for so many arrivals."""
    env, rng = simpy.Environment(), random.Random(1)
    desk = simpy.Resource(env)

    def customer():
        came = env.now
        with desk.request() as request:
            yield request
            if monitor is not None:
                monitor.record(wait=env.now - came)
                assert not monitor.done
            yield env.timeout(rng.expovariate(1))

    def door():
        while True:
            yield env.timeout(rng.expovariate(LOAD))
            env.process(customer())

    env.process(door())
    return SimPyModel(env, desk), lambda arrivals: env.run(arrivals / LOAD)


def in_ciw():
    ciw.seed(1)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(LOAD)],
        service_distributions=[ciw.dists.Exponential(1)],
        number_of_servers=[1],
    )
    model = ciw.Simulation(network)
    return CiwModel(model), lambda arrivals: model.simulate_until_max_time(arrivals / LOAD)


def in_salabim():
    env = salabim.Environment(random_seed=1, yieldless=True)
    desk = salabim.Resource()

    class Customer(salabim.Component):
        def process(self):
            self.request(desk)
            self.hold(random.expovariate(1))

    salabim.ComponentGenerator(Customer, iat=salabim.Exponential(rate=LOAD))
    return SalabimModel(env, desk), lambda arrivals: env.run(arrivals / LOAD)


def alone(build, arrivals):
    build()[1](arrivals)


def adapted(build, metrics, arrivals):
    """Without controls, whose cost is repaid in fewer arrivals and is measured with them."""
    options = {"rtol": NEVER, "max_observations": arrivals, "controls": False, "progress": False}
    stopping.run(build()[0], metrics, **options)


def monitored(arrivals):
    in_simpy(stopping.Monitor(["wait"], rtol=NEVER))[1](arrivals)


def recorded(count):
    monitor, draw = stopping.Monitor(["wait"], rtol=NEVER), random.Random(1).random
    for _ in range(count):
        monitor.record(wait=draw())


def extended(values, count):
    monitor = stopping.Monitor(["wait"], rtol=NEVER, max_observations=10**12)
    for _ in range(count // len(values)):
        monitor.extend(wait=values)


def overheads(arrivals, repeats):
    header("M/M/1 in", "with", "arrivals", "time added")
    for name, build, count in [
        ("SimPy", in_simpy, arrivals),
        ("Ciw", in_ciw, arrivals // 2),
        ("salabim", in_salabim, arrivals // 10),
    ]:
        jobs = {
            "the adapter, `wait`": partial(adapted, build, ["wait"], count),
            "the adapter, usual metrics": partial(adapted, build, None, count),
        }
        if build is in_simpy:
            jobs["`Monitor.record` and `done`"] = partial(monitored, count)
        base, *others = best_times(partial(alone, build, count), *jobs.values(), repeats=repeats)
        for label, seconds in zip(jobs, others, strict=True):
            row(name, label, f"{count:,}", f"{seconds / base - 1:.0%}")


def scaling(arrivals, repeats):
    header("job", "length", "million a second", "at 10 × the length: time", "peak memory")
    values = np.random.default_rng(1).exponential(size=10**6)
    for label, job, count in [
        ("`Monitor.extend`", partial(extended, values), 100 * arrivals),
        ("`Monitor.record`", recorded, 2 * arrivals),
        ("SimPy and its adapter", partial(adapted, in_simpy, None), arrivals // 4),
    ]:
        jobs = [partial(job, count), partial(job, 10 * count)]
        short, long = best_times(*jobs, repeats=repeats // 2)
        small, large = map(megabytes, jobs)
        memory = f"{small:.1f} to {large:.1f} MB"
        row(label, f"{count:,}", f"{count / short / 1e6:.3g}", f"{long / short:.1f}×", memory)


def main(arrivals=80_000, repeats=4):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", stopping.PrecisionWarning)
        overheads(arrivals, repeats)
        scaling(arrivals, repeats)
