"""What every law offers."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from stopping.protocol import Array


class Distribution(ABC):
    """A law on the non-negative numbers. Its `repr` identifies it in checkpoints."""

    __slots__ = ()
    mean: float

    @abstractmethod
    def moment(self, k: int) -> float:
        """E X^k, or infinity."""

    @abstractmethod
    def cdf(self, x: Array) -> Array:
        """The chance of a time of at most x, which is not negative."""

    @abstractmethod
    def ppf(self, u: Array) -> Array:
        """The inverse of the distribution function."""

    def sample(self, rng: np.random.Generator, n: int) -> Array:
        return self.ppf(rng.random(n))
