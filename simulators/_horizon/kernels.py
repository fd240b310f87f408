"""The waits of runs that start empty."""

from __future__ import annotations

import numpy as np

from stopping.protocol import Array

from .._jit import kernel


@kernel
def waits(
    times: Array, services: Array, counts: Array, servers: int, mean: float, memoryless: bool
) -> Array:
    """For each run, the total and last wait, and then their conditional expectations.

    Those are given the number in line on arrival (Ross and Lin 2001, section 4). They hold for
    `memoryless` service or, given also what is left of the service in progress, for one server.
    """
    out, starts = np.zeros((4, len(counts))), np.empty(times.shape[1])
    free = np.empty(min(servers, times.shape[1]) + 1)
    for run in range(len(counts)):
        free[:-1], free[-1], head = 0.0, np.inf, 0
        for i in range(counts[run]):
            now = times[run, i]
            starts[i] = start = max(free[0], now)
            done, k = start + services[run, i], 0
            while free[k + 1] < done:
                free[k] = free[k + 1]
                k += 1
            free[k] = done
            while head < i and starts[head] <= now:
                head += 1
            first = mean / servers if memoryless else starts[head] - now
            expected = first + (i - head) * mean / servers if start > now else 0.0
            out[0, run] += start - now
            out[1, run] = start - now
            out[2, run] += expected
            out[3, run] = expected
    return out
