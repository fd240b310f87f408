"""Days whose service and patience are exponential with one mean, and so have exact answers.

The number present is then Poisson, whatever the staffing, and its mean m follows m' = λ − m / mean.
"""

import numpy as np
from scipy import stats

from simulators import Day, Exponential


def poisson_day(rates, period, servers, mean=1.0):
    return Day(rates, period, Exponential(mean), servers, patience=Exponential(mean))


def exact_by_period(day):
    """For each period, ``blocked`` and ``in_system``."""
    nodes, weights = np.polynomial.legendre.leggauss(40)
    mean, start, found = day.service.mean, 0.0, []
    for rate, servers in zip(day.rates, day.servers, strict=True):
        decay = np.exp(-day.period / mean * np.append((nodes + 1) / 2, 1))
        *present, start = rate * mean + (start - rate * mean) * decay
        blocked = stats.poisson.sf(servers - 1, present)
        found.append({"blocked": weights @ blocked / 2, "in_system": weights @ present / 2})
    return found
