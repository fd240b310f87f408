"""Five servers in SimPy, with the draws watched. The exact mean wait is 0.554."""

import numpy as np
import simpy

import stopping

rng = stopping.watch(np.random.default_rng(1))  # Was: np.random.default_rng(1)


def customer(env, servers):
    with servers.request() as turn:
        yield turn
        yield env.timeout(rng.exponential(1))


def door(env, servers):
    while True:
        yield env.timeout(rng.exponential(0.25))
        env.process(customer(env, servers))


env = simpy.Environment()
servers = simpy.Resource(env, capacity=5)
env.process(door(env, servers))

result = stopping.run(stopping.adapters.SimPyModel(env, servers), "wait", rtol=0.05)
print(result)
