"""The built-in families of laws."""

from __future__ import annotations

import functools
import math
from abc import abstractmethod
from typing import Any

import numpy as np
from attrs import field, frozen

from stopping.protocol import Array

from .._checks import number, whole
from .base import Distribution


def _parameter(name: str, check: Any = number, **bound: Any) -> Any:
    return field(converter=functools.partial(check, name, **bound))


def _one_of(law: str, **pair: Any) -> tuple[str, float]:
    given = [name for name, value in pair.items() if value is not None]
    if len(given) != 1:
        raise TypeError(f"{law} takes exactly one of {' and '.join(pair)}, not {pair}")
    return given[0], number(given[0], pair[given[0]])


@frozen(init=False)
class Exponential(Distribution):
    """Give its `mean` or its `rate`."""

    mean: float

    def __init__(self, mean: float | None = None, *, rate: float | None = None) -> None:
        name, value = _one_of("Exponential", mean=mean, rate=rate)
        object.__setattr__(self, "mean", value if name == "mean" else 1 / value)

    @property
    def rate(self) -> float:
        return 1 / self.mean

    def moment(self, k: int) -> float:
        return math.factorial(k) * self.mean**k

    def cdf(self, x: Array) -> Array:
        return -np.expm1(-x / self.mean)

    def ppf(self, u: Array) -> Array:
        return -self.mean * np.log1p(-u)

    def sample(self, rng: np.random.Generator, n: int) -> Array:
        from .._variates import exponential

        return exponential(rng, self.mean, n)


@frozen
class Deterministic(Distribution):
    """Always `value`."""

    value: float = _parameter("value", strictly=False)

    @property
    def mean(self) -> float:  # type: ignore[override]
        return self.value

    def moment(self, k: int) -> float:
        return self.value**k

    def cdf(self, x: Array) -> Array:
        return 1.0 * (x >= self.value)

    def ppf(self, u: Array) -> Array:
        return np.full(np.shape(u), self.value)

    def sample(self, rng: np.random.Generator, n: int) -> Array:
        return np.full(n, self.value)


@frozen
class Uniform(Distribution):
    """Between `low` and `high`."""

    low: float = _parameter("low", strictly=False)
    high: float = _parameter("high")

    def __attrs_post_init__(self) -> None:
        if self.high <= self.low:
            raise ValueError(f"high={self.high} must be above low={self.low}")

    @property
    def mean(self) -> float:  # type: ignore[override]
        return (self.low + self.high) / 2

    def moment(self, k: int) -> float:
        return sum(self.low**i * self.high ** (k - i) for i in range(k + 1)) / (k + 1)

    def cdf(self, x: Array) -> Array:
        return np.clip((x - self.low) / (self.high - self.low), 0, 1)

    def ppf(self, u: Array) -> Array:
        return self.low + (self.high - self.low) * u


class _GammaFamily(Distribution):
    __slots__ = ()

    @property
    @abstractmethod
    def shape(self) -> float: ...

    def moment(self, k: int) -> float:
        return math.prod(self.mean * (1 + i / self.shape) for i in range(k))

    def cdf(self, x: Array) -> Array:
        from scipy.special import gammainc

        return gammainc(self.shape, x * (self.shape / self.mean))

    def ppf(self, u: Array) -> Array:
        from scipy.special import gammaincinv

        return gammaincinv(self.shape, u) * (self.mean / self.shape)

    def sample(self, rng: np.random.Generator, n: int) -> Array:
        return rng.gamma(self.shape, self.mean / self.shape, n)


@frozen
class Erlang(_GammaFamily):
    """The sum of `k` exponential phases, with `mean` in all."""

    k: int = _parameter("k", whole, least=1)
    mean: float = _parameter("mean")

    @property
    def shape(self) -> float:
        return self.k


@frozen
class Gamma(_GammaFamily):
    """`cv` is the coefficient of variation: the standard deviation over the mean."""

    mean: float = _parameter("mean")
    cv: float = _parameter("cv")

    @property
    def shape(self) -> float:
        return self.cv**-2


@frozen
class HyperExponential(Distribution):
    """One of two exponentials, each making up half of the mean. `cv` is at least 1."""

    mean: float = _parameter("mean")
    cv: float = _parameter("cv", least=1, strictly=False)

    @property
    def _phases(self) -> tuple[Array, Array]:
        """Their probabilities and means."""
        shares = (1 + np.array([1, -1]) * math.sqrt(1 - 2 / (self.cv**2 + 1))) / 2
        return shares, self.mean / 2 / shares

    def moment(self, k: int) -> float:
        shares, means = self._phases
        return math.factorial(k) * float((shares * means**k).sum())

    def cdf(self, x: Array) -> Array:
        (p, q), (short, long) = self._phases
        return -p * np.expm1(-x / short) - q * np.expm1(-x / long)

    def ppf(self, u: Array) -> Array:
        # The log of the survival function is convex, so Newton's method climbs to its root.
        (p, q), (short, long) = self._phases
        wanted, x = np.log1p(-u), np.zeros(np.shape(u))
        for _ in range(100):
            fast, slow = p * np.exp(-x / short), q * np.exp(-x / long)
            step = (np.log(fast + slow) - wanted) * (fast + slow) / (fast / short + slow / long)
            x += step
            if (np.abs(step) <= 1e-13 * (x + short)).all():
                break
        return np.maximum(x, 0)

    def sample(self, rng: np.random.Generator, n: int) -> Array:
        from .._variates import exponential

        shares, means = self._phases
        return exponential(rng, 1.0, n) * means.take(rng.random(n) >= shares[0])


@frozen
class LogNormal(Distribution):
    """`mean` and `cv` are those of the time itself, not of its logarithm."""

    mean: float = _parameter("mean")
    cv: float = _parameter("cv")

    def moment(self, k: int) -> float:
        return self.mean**k * (1 + self.cv**2) ** (k * (k - 1) / 2)

    @property
    def _logarithm(self) -> tuple[float, float]:
        """Its mean and standard deviation."""
        variance = math.log1p(self.cv**2)
        return math.log(self.mean) - variance / 2, math.sqrt(variance)

    def cdf(self, x: Array) -> Array:
        from scipy.special import ndtr

        centre, spread = self._logarithm
        with np.errstate(divide="ignore"):
            return ndtr((np.log(x) - centre) / spread)

    def ppf(self, u: Array) -> Array:
        from scipy.special import ndtri

        centre, spread = self._logarithm
        return np.exp(centre + spread * ndtri(u))

    def sample(self, rng: np.random.Generator, n: int) -> Array:
        from .._variates import lognormal

        return lognormal(rng, *self._logarithm, n)


@frozen(init=False)
class _Scaled(Distribution):
    """A family with a `shape`, and either a `mean` or a `scale`."""

    shape: float
    scale: float

    def __init__(
        self, mean: float | None = None, shape: float | None = None, *, scale: float | None = None
    ) -> None:
        name, value = _one_of(type(self).__name__, mean=mean, scale=scale)
        object.__setattr__(self, "shape", number("shape", shape))
        if name == "mean" and self._unit_moment(1) == math.inf:
            raise ValueError(f"a {type(self).__name__} law with shape={shape} has no finite mean")
        object.__setattr__(self, "scale", value / (self._unit_moment(1) if name == "mean" else 1))

    @property
    def mean(self) -> float:  # type: ignore[override]
        return self.moment(1)

    def moment(self, k: int) -> float:
        return self.scale**k * self._unit_moment(k)

    @abstractmethod
    def _unit_moment(self, k: int) -> float: ...


class Weibull(_Scaled):
    """P(X > x) = exp(−(x / scale)^shape). Give the `shape`, and the `mean` or the `scale`."""

    def _unit_moment(self, k: int) -> float:
        return math.gamma(1 + k / self.shape) if k / self.shape < 170 else math.inf

    def cdf(self, x: Array) -> Array:
        return -np.expm1(-((x / self.scale) ** self.shape))

    def ppf(self, u: Array) -> Array:
        return self.scale * (-np.log1p(-u)) ** (1 / self.shape)


class Pareto(_Scaled):
    """P(X > x) = (scale / x)^shape. Give the `shape`, and the `mean` or the `scale`."""

    def _unit_moment(self, k: int) -> float:
        return self.shape / (self.shape - k) if k < self.shape else math.inf

    def cdf(self, x: Array) -> Array:
        return 1 - (self.scale / np.maximum(x, self.scale)) ** self.shape

    def ppf(self, u: Array) -> Array:
        return self.scale * (1 - u) ** (-1 / self.shape)
