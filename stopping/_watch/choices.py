"""Choices from a population: of a route, a kind of customer, or one of some measured times.

Each method here has the library choose an index, which takes the same random numbers as choosing
a member. Any table of numbers by index then gives a variate of known mean. We take the members
themselves if they are numbers, and otherwise their positions.
"""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Collection, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from .laws import Law, Variate, integers
from .listeners import note

Table: TypeAlias = tuple[Sequence[float], float, float]
"""A number for each index, and their mean and standard deviation."""

SHORT = 64
"""A longer population is read once, not at every draw."""
MOST_WEIGHTS = 1000
"""More would cost too much to read at every draw."""

_read: dict[int, tuple[object, Table]] = {}
"""By `id`, with the population to keep that from being reused. If its members change, its table
explains less but keeps its mean."""


def _among(population: Any, weights: Any = None) -> Law:
    """The law of one index, or of an array of them."""
    return lambda index: _chosen(index, population, weights)


def _chosen(index: Any, population: Any, weights: Any) -> Variate:
    count, numeric = len(population), _is_numeric(population)
    if weights is not None and count > MOST_WEIGHTS:
        return index, 0.0, 0.0
    if weights is not None or (numeric and count <= SHORT):
        members = tuple(population) if numeric else range(count)
        values, mean, deviation = _table(members, None if weights is None else tuple(weights))
    elif numeric and len((table := _remembered(population))[0]) == count:
        values, mean, deviation = table
    else:
        return integers(index, count)
    if isinstance(index, np.ndarray):
        return np.take(values, index.astype(int)), mean, deviation
    return values[index], mean, deviation


def _is_numeric(population: Any) -> bool:
    plain = isinstance(population, list | tuple | np.ndarray)
    return plain and isinstance(population[0], int | float | np.integer | np.floating)


@lru_cache(256)
def _table(members: Sequence[float], weights: Sequence[float] | None) -> Table:
    values = [float(member) for member in members]
    shares = [1.0] * len(values) if weights is None else [float(weight) for weight in weights]
    total, pairs = math.fsum(shares), list(zip(shares, values, strict=True))
    mean = math.fsum(share * value for share, value in pairs) / total
    variance = math.fsum(share * (value - mean) ** 2 for share, value in pairs) / total
    return values, mean, math.sqrt(variance) if min(shares) >= 0 else 0.0


def _remembered(population: Any) -> Table:
    if (known := _read.get(id(population))) is None:
        if len(_read) >= 64:
            _read.clear()
        values: Any = np.array(population, dtype=float)
        with np.errstate(all="ignore"):
            table = values, float(values.mean()), float(values.std())
        known = _read[id(population)] = population, table
    return known[1]


def generator_choice(
    self: Any,
    a: Any,
    size: Any = None,
    replace: bool = True,
    p: Any = None,
    axis: int = 0,
    shuffle: bool = True,
) -> Any:
    members, rest = np.asarray(a), (size, replace, p, axis, shuffle)
    counted = members.ndim == 0 and members.dtype.kind in "iu"
    listed = members.ndim == 1 and len(members) and axis == 0 and not isinstance(size, tuple)
    # Without replacement, unequal chances change from one pick to the next.
    if not (counted or listed) or not (replace or p is None):
        return self._plain.choice(a, *rest)
    index = self._plain.choice(a if counted else len(members), *rest)
    population = range(int(members)) if counted else a if isinstance(a, list | tuple) else members
    note(_among(population, p), index)
    return index if counted else members.take(index)


def choice(self: Any, seq: Any) -> Any:
    index = self._plain.choice(range(len(seq)))
    note(_among(seq), index)
    return seq[index]


def choices(
    self: Any, population: Any, weights: Any = None, *, cum_weights: Any = None, k: int = 1
) -> list[Any]:
    indices = self._plain.choices(range(len(population)), weights, cum_weights=cum_weights, k=k)
    if cum_weights is not None and len(cum_weights) <= SHORT:
        weights, cum_weights = [high - low for low, high in pairwise([0, *cum_weights])], None
    if cum_weights is None and isinstance(weights, Collection | None):  # An iterator is spent.
        note(_among(population, weights), _one_or_many(indices))
    return [population[index] for index in indices]


def sample(self: Any, population: Any, k: int, *, counts: Any = None) -> list[Any]:
    if counts is not None or not isinstance(population, Sequence):
        return random.Random.sample(self._plain, population, k, counts=counts)
    indices = self._plain.sample(range(len(population)), k)
    note(_among(population), _one_or_many(indices))
    return [population[index] for index in indices]


def _one_or_many(indices: list[int]) -> Any:
    return indices[0] if len(indices) == 1 else np.array(indices)


def ciw_choice(original: Callable[..., int]) -> Callable[..., Any]:
    def random_choice(array: Any, probs: Any = None) -> Any:
        # A certain choice tells nothing, and Ciw does not rescale chances whose sum is off.
        if probs is not None and (1 in probs or not abs(sum(probs) - 1) < 1e-9):
            return original(array, probs)
        index = original(range(len(array)), probs)
        note(_among(array, probs), index)
        return array[index]

    return random_choice
