"""One long run as a generator: a level that starts at 0 and settles round 20."""

import random

import stopping


def temperatures(rng):
    level = 0.0
    while True:
        level += 0.02 * (20 - level) + rng.gauss(0, 1)
        yield level


result = stopping.run(stopping.Stream(temperatures(random.Random(1))), rtol=0.02)
print(result)
