"""A loop of your own: M/M/1 at load 0.5, whose exact mean wait is 1."""

import random

import stopping

rng, wait = random.Random(1), 0.0
monitor = stopping.Monitor(["wait", "P(wait > 2)"], rtol=0.05)
while not monitor.done:
    monitor.record(wait=wait)
    wait = max(wait + rng.expovariate(1) - rng.expovariate(0.5), 0)

result = monitor.result()
print(result)
