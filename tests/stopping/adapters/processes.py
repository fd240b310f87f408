"""Parts of SimPy models."""

import contextlib
import random

import simpy


def arrivals(env, rate, visit, count=10**9, *, seed=1):
    """Start `visit(rng)` at Poisson times."""
    rng = random.Random(seed)

    def door():
        for _ in range(count):
            yield env.timeout(rng.expovariate(rate))
            env.process(visit(rng))

    env.process(door())


def use(env, resource, duration, *priority):
    with resource.request(*priority) as request, contextlib.suppress(simpy.Interrupt):
        yield request
        yield env.timeout(duration)
