"""Laws that the user supplies: measured times, and scipy's."""

from __future__ import annotations

import functools
import hashlib
import math
import warnings
from typing import Any

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from stopping.protocol import Array

from .base import Distribution


def _measured(values: ArrayLike) -> Array:
    try:
        times = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise TypeError(f"Empirical needs a sequence of numbers: {error}") from None
    if times.ndim != 1 or not len(times):
        raise ValueError(
            f"Empirical needs a flat sequence of times, not one of shape {times.shape}"
        )
    if not (good := (times >= 0) & (times < math.inf)).all():
        at = int(good.argmin())
        raise ValueError(
            f"measured times must be finite and not negative, but number {at + 1} is {times[at]}"
        )
    times.sort()
    times.flags.writeable = False
    return times


@frozen(eq=False, repr=False)
class Empirical(Distribution):
    """Draws again from measured `values`, each as likely as another."""

    values: Array = field(converter=_measured)
    _moments: dict[int, float] = field(init=False, factory=dict)

    @property
    def mean(self) -> float:  # type: ignore[override]
        return self.moment(1)

    def moment(self, k: int) -> float:
        if k not in self._moments:
            self._moments[k] = float((self.values**k).mean())
        return self._moments[k]

    def cdf(self, x: Array) -> Array:
        return np.searchsorted(self.values, x, side="right") / len(self.values)

    def ppf(self, u: Array) -> Array:
        return self.values.take((u * len(self.values)).astype(np.intp), mode="clip")

    def __repr__(self) -> str:
        digest = hashlib.sha256(self.values.tobytes()).hexdigest()[:12]
        return f"Empirical({len(self.values)} values, {digest})"


@frozen(eq=False, repr=False)
class Frozen(Distribution):
    """A frozen `scipy.stats` law."""

    law: Any
    _moments: dict[int, float] = field(init=False, factory=dict)

    @functools.cached_property
    def _tail_exponent(self) -> float:
        """Integrating a power tail can give a finite number, so its exponent is measured too."""
        near, far = self.law.isf([1e-30, 1e-60]) if hasattr(self.law.dist, "pdf") else (1, 1)
        return math.log(1e30) / math.log(far / near) if 0 < near < far < math.inf else math.inf

    @property
    def mean(self) -> float:  # type: ignore[override]
        return self.moment(1)

    def moment(self, k: int) -> float:
        if k not in self._moments:
            with warnings.catch_warnings(action="ignore"):
                found = float(self.law.moment(k)) if k < self._tail_exponent - 1e-6 else math.inf
            self._moments[k] = found if found >= 0 else math.inf
        return self._moments[k]

    def cdf(self, x: Array) -> Array:
        return np.asarray(self.law.cdf(x), dtype=float)

    def ppf(self, u: Array) -> Array:
        return np.maximum(self.law.ppf(u), self.law.support()[0], dtype=float)

    def sample(self, rng: np.random.Generator, n: int) -> Array:
        return np.asarray(self.law.rvs(size=n, random_state=rng), dtype=float)

    def __repr__(self) -> str:
        keywords = (f"{name}={value}" for name, value in sorted(self.law.kwds.items()))
        arguments = ", ".join([*map(str, self.law.args), *keywords]) or f"mean={self.mean:.12g}"
        return f"scipy.stats.{self.law.dist.name}({arguments})"


def as_distribution(law: Any, role: str) -> Distribution:
    if isinstance(law, Distribution):
        return law
    if not all(hasattr(law, name) for name in ("dist", "rvs", "support")):
        raise TypeError(
            f"{role} must be a distribution, such as Exponential(mean=1) or a frozen "
            f"scipy.stats law, not {law!r}"
        )
    if not (least := law.support()[0]) >= 0:
        raise ValueError(
            f"{role} cannot be negative, but its {law.dist.name} law starts at {least}"
        )
    return Frozen(law)
