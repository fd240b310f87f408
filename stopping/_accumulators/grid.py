"""The moving grid on which a distribution function is kept for a quantile.

A grid is about eighty observed values, crowded round the quantile. Each has two columns of
weight: strictly below it, and at or below it. So an atom is an exact jump, whole numbers stay
whole, and between the points the function is linear.
"""

from __future__ import annotations

import numpy as np

from ..protocol import Array

_STEPS = np.geomspace(0.002, 12, 39)
_ODDS = np.exp(np.concatenate([-_STEPS[::-1], [0.0], _STEPS]))


def cuts(points: Array) -> Array:
    """The value that each column's weight is at or below."""
    return np.stack([np.nextafter(points, -np.inf), points], axis=1).ravel()


def choose(candidates: Array, cumulative: Array, probability: float) -> Array:
    """Pick a grid from sorted values, given the weight at or below each."""
    odds = probability / (1 - probability) * _ODDS
    at = np.searchsorted(cumulative, cumulative[-1] * odds / (1 + odds))
    return np.unique(candidates[np.append(at.clip(max=len(candidates) - 1), [0, -1])])


def below(points: Array, values: Array, weights: Array | None, runs: Array, lines: int) -> Array:
    """The weight on the grid of each of some lines, given the line of each value."""
    limits = cuts(points)
    if weights is None and len(values) > 500 * lines and (runs[1:] >= runs[:-1]).all():
        # To sort a long line takes a fifth of the time of looking up each of its values.
        parts = np.split(values, np.searchsorted(runs, np.arange(1, lines)))
        return np.array([np.sort(part).searchsorted(limits, "right") for part in parts])
    cells = runs * len(limits) + np.searchsorted(limits, values)
    found = np.bincount(cells, weights, minlength=lines * len(limits))
    return found.reshape(lines, -1).cumsum(axis=1)


def interpolate(points: Array, columns: Array, values: Array) -> Array:
    """The weight at or below each of `values`, for every row of `columns`."""
    if not len(points):
        return np.zeros((*columns.shape[:-1], len(values)))
    old = cuts(points)
    values = values.clip(old[0], old[-1])
    right = np.searchsorted(old, values).clip(1)
    share = (values - old[right - 1]) / (old[right] - old[right - 1])
    return columns[..., right - 1] * (1 - share) + columns[..., right] * share


def invert(points: Array, shares: Array, probability: float) -> float:
    """The smallest value at which the distribution function `shares` reaches `probability`."""
    if not 0 < probability < 1:
        return np.inf if probability > 0 else -np.inf
    right = min(int(np.searchsorted(shares, probability * (1 - 1e-13))), len(shares) - 1)
    if right % 2 or right == 0:
        return float(points[right // 2])
    low, high = points[right // 2 - 1], points[right // 2]
    step = (probability - shares[right - 1]) / (shares[right] - shares[right - 1])
    return float(low + (high - low) * min(step, 1.0))
