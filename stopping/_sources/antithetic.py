"""Random numbers for the two runs of an antithetic pair."""

from __future__ import annotations

from typing import Any

import numpy as np


class InverseTransform:
    """Stands in for a `Generator`. Every draw rises with one uniform u, or with 1 − u."""

    def __init__(self, seed: int, *, mirrored: bool) -> None:
        self._rng, self._mirrored = np.random.default_rng(seed), mirrored

    def random(self, size: Any = None) -> Any:
        # Midpoints of 2^52 cells: never 0 or 1, and 1 − u is exact.
        u = (np.floor(self._rng.random(size) * 2.0**52) + 0.5) / 2.0**52
        return 1 - u if self._mirrored else u

    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
        return low + np.subtract(high, low) * self._for(size, low, high)

    def integers(self, low: Any, high: Any = None, size: Any = None) -> Any:
        low, high = (0, low) if high is None else (low, high)
        return np.floor(self.uniform(low, high, size)).astype(np.int64)

    def exponential(self, scale: Any = 1.0, size: Any = None) -> Any:
        return -np.log1p(-self._for(size, scale)) * scale

    def standard_exponential(self, size: Any = None) -> Any:
        return self.exponential(size=size)

    def normal(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        from scipy.special import ndtri

        return loc + ndtri(self._for(size, loc, scale)) * scale

    def standard_normal(self, size: Any = None) -> Any:
        return self.normal(size=size)

    def lognormal(self, mean: Any = 0.0, sigma: Any = 1.0, size: Any = None) -> Any:
        return np.exp(self.normal(mean, sigma, size))

    def gamma(self, shape: Any, scale: Any = 1.0, size: Any = None) -> Any:
        from scipy.special import gammaincinv

        return gammaincinv(shape, self._for(size, shape, scale)) * scale

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(
            f"antithetic runs have no rng.{name}; draw by inverse transform from rng.random(), "
            "as with a scipy law's ppf"
        )

    def _for(self, size: Any, *parameters: Any) -> Any:
        return self.random(np.broadcast(*parameters).shape or None if size is None else size)
