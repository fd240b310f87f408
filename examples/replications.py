"""A model that takes a seed: the longest of three parallel tasks, whose exact mean is 11/6."""

import random

import stopping


def project(seed):
    rng = random.Random(seed)
    return {"days": max(rng.expovariate(1) for _ in range(3))}


source = stopping.Replications(project, integer_seed=True)
result = stopping.run(source, ["days", "quantile(days, 0.9)"], rtol=0.03, rng=1)
print(result)
