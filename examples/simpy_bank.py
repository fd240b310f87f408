"""A bank with three tellers in SimPy. The exact mean wait is 40/9 minutes."""

import random

import simpy

import stopping  # Added.


def customer(env, tellers):
    with tellers.request() as turn:
        yield turn
        yield env.timeout(random.expovariate(0.1))


def door(env, tellers):
    while True:
        yield env.timeout(random.expovariate(0.2))
        env.process(customer(env, tellers))


random.seed(1)
env = simpy.Environment()
tellers = simpy.Resource(env, capacity=3)
env.process(door(env, tellers))

result = stopping.run(stopping.adapters.SimPyModel(env, tellers), "wait", rtol=0.05)  # Added.
print(result)  # Added.
