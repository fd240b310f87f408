"""Regenerative tours: a machine that is up for 9 hours on average, and then down for 1."""

import stopping


def cycle(rng):
    up, down = rng.exponential(9), rng.gamma(2, 0.5)
    return {"down": down, "hours": up + down}


result = stopping.run(stopping.Tours(cycle), "down / hours", rtol=0.02, rng=1)
print(result)
