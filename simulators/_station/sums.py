"""The loops that sum control variates over stretches of rows, up to each of `stops`."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from stopping.protocol import Array

from .._jit import inlined, lean_kernel
from .variables import SERVED

KNOTS = 6
CELLS = 1024
LOCAL = ("S by work", "A by work", "A by crowd", "S² by work", "A² by crowd")


class Draws(NamedTuple):
    """Times, and a measure of the queue's state that was known before each was drawn."""

    times: Array
    mean: float
    variance: float
    states: Array
    knots: tuple[float, float]
    """The first and the last, with the others evenly between them."""


@lean_kernel
def surprises(
    services: Draws, gaps: Draws, fates: Array, drain: float, stops: Array, out: Array
) -> None:
    """V·X, X² − E X², S − E S and A − E A, where X is the third less `drain` times the fourth.

    If `out` has room, there follow the terms in `LOCAL`, each under every hat function of its
    state. A service that is never given counts for nothing.
    """
    local, start = out.shape[1] > 4, 0
    for stretch in range(len(stops)):
        sums = out[stretch]
        weighted = squared = service_sum = gap_sum = 0.0
        for row in range(start, stops[stretch]):
            i = np.uint64(row)
            given = 1.0 if len(fates) == 0 or fates[i] == SERVED else 0.0
            service, gap = given * (services.times[i] - services.mean), gaps.times[i] - gaps.mean
            both, variance = service - drain * gap, given * services.variance
            weighted += services.states[i] * both
            squared += both * both - variance - drain * drain * gaps.variance
            service_sum += service
            gap_sum += gap
            if local:
                work, crowd = _place(services, i), _place(gaps, i)
                _spread(sums, 0, work, service)
                _spread(sums, 1, work, gap)
                _spread(sums, 2, crowd, gap)
                _spread(sums, 3, work, service * service - variance)
                _spread(sums, 4, crowd, gap * gap - gaps.variance)
        sums[0], sums[1], sums[2], sums[3] = weighted, squared, service_sum, gap_sum
        start = stops[stretch]


@inlined
def _place(draws: Draws, i: np.uint64) -> tuple[np.int64, float]:
    """The knot below the state, and the share of the way to the next."""
    low, high = draws.knots
    place = min(max((draws.states[i] - low) * ((KNOTS - 1) / (high - low)), 0.0), KNOTS - 1.000001)
    return np.int64(place), place - np.floor(place)


@inlined
def _spread(sums: Array, term: int, place: tuple[np.int64, float], value: float) -> None:
    """Only the hats of the two nearest knots are not zero."""
    knot, share = place
    sums[np.uint64(4 + term * KNOTS + knot)] += value - share * value
    sums[np.uint64(5 + term * KNOTS + knot)] += share * value


@lean_kernel
def in_time(times: Array, limits: Array, table: Array, stops: Array, out: Array) -> None:
    """Whether each time is within its limit, if that is positive, less the chance.

    `table` has `CELLS` + 1 points, spaced as the squares, and then the distribution function at
    each. The nearest point stands for the limit, so the mean is exactly zero.
    """
    scale, start = CELLS * CELLS / table[0, CELLS], 0
    for stretch in range(len(stops)):
        total = 0.0
        for row in range(start, stops[stretch]):
            i = np.uint64(row)
            if limits[i] > 0:
                cell = np.uint64(np.int64(min(np.sqrt(limits[i] * scale) + 0.5, CELLS)))
                total += (times[i] <= table[0, cell]) - table[1, cell]
        out[stretch], start = total, stops[stretch]
