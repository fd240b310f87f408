"""Exponential tilting: the law whose density is e^(θx) times another's, rescaled."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Protocol, TypeAlias

import numpy as np
from attrs import frozen

from stopping.protocol import Array

from .. import _distributions as laws
from .._distributions import Distribution

_HAZARDS = np.append(0.0, np.logaddexp(0, 10 * np.sinh(np.arange(-2.7, 4.942, 0.002))))
"""The edges of cells, as −ln P(X > x): finest in the bulk, and out to a tail of 1e-304."""


class Tilted(Protocol):
    @property
    def mean(self) -> float: ...

    @property
    def cumulant(self) -> float:
        """ln E e^(θX) under the original law."""

    def sample(self, rng: np.random.Generator, n: int) -> tuple[Array, Array]:
        """Values, and the exact log likelihood ratio of each."""


Family: TypeAlias = Callable[[float], Tilted | None]
"""One law's tilts by θ; None where there is none."""


def conjugate(
    arrivals: Distribution, service: Distribution, reach: float, remedy: str
) -> tuple[float, Tilted, Tilted]:
    """θ, and the laws tilted by −θ and θ, under which a stable queue's backlog grows to `reach`.

    θ solves E e^(θ(S − A)) = 1. In very light traffic that would leap far past `reach` in one
    step, at the cost of a huge variance, so θ stops short where one step is about enough.
    """
    if not _light_tailed(service):
        raise ValueError(
            f"the service time {service} is not known to have a light tail, and a heavy one "
            f"cannot be tilted; {remedy}"
        )
    gaps, services = _family(arrivals), _family(service)

    def mild(theta: float) -> tuple[float, Tilted, Tilted] | None:
        gap, work = gaps(-theta), services(theta)
        if gap is None or work is None or gap.cumulant + work.cumulant > 0:
            return None
        leap = work.mean - gap.mean > reach + arrivals.mean + service.mean
        return None if leap else (theta, gap, work)

    low, high, found = 0.0, 1 / service.mean, None
    while mild(high):
        high *= 4
        if high * service.mean > 1e9:
            raise ValueError(f"nobody ever waits: {service} does not outlast {arrivals}")
    for _ in range(50):
        middle = (low + high) / 2
        if better := mild(middle):
            low, found = middle, better
        else:
            high = middle
    if found is None or found[2].mean - found[1].mean < 1e-5 * service.mean:
        raise ValueError(f"the load is too near 1 for a tilt to make the line grow; {remedy}")
    return found


def _light_tailed(law: Distribution) -> bool:
    if isinstance(law, laws.LogNormal | laws.Pareto):
        return False
    if isinstance(law, laws.Weibull):
        return law.shape >= 1
    if isinstance(law, laws.Frozen) and law.law.support()[1] == math.inf:
        # The far quantiles of a light tail grow no faster than the hazard does.
        with np.errstate(all="ignore"):
            near, far = np.diff(_quantiles(law, np.array([400.0, 550.0, 700.0])))
        return bool(0 < far <= 1.001 * near < math.inf)
    return True


def _family(law: Distribution) -> Family:
    if isinstance(law, laws.HyperExponential):
        # Balanced means: each phase contributes half of the mean.
        first = (1 + math.sqrt(max(1 - 2 * law.mean**2 / law.moment(2), 0))) / 2
        shares = np.array([first, 1 - first])
        return functools.partial(_Gammas.of, shares, 1.0, 2 * shares / law.mean)
    if isinstance(law, laws.Exponential):
        return functools.partial(_Gammas.of, np.ones(1), 1.0, np.array([1 / law.mean]))
    if isinstance(law, laws.Erlang | laws.Gamma):
        shape = 1 / (law.moment(2) / law.mean**2 - 1)
        return functools.partial(_Gammas.of, np.ones(1), shape, np.array([shape / law.mean]))
    if isinstance(law, laws.Deterministic | laws.Empirical):
        values = law.values if isinstance(law, laws.Empirical) else [law.mean]
        atoms, counts = np.unique(values, return_counts=True)
        return functools.partial(_Cells.of, np.log(counts / counts.sum()), atoms, None)
    log_masses = np.log(-np.expm1(-np.diff(_HAZARDS))) - _HAZARDS[:-1]
    middles = _within(law, np.arange(len(log_masses)), np.full(len(log_masses), 0.5))
    return functools.partial(_Cells.of, log_masses, middles, law)


@frozen(eq=False)
class _Gammas:
    """A mixture of gamma laws of one shape. Tilted, it is another."""

    shares: Array
    shape: float
    rates: Array
    theta: float
    cumulant: float

    @classmethod
    def of(cls, shares: Array, shape: float, rates: Array, theta: float) -> _Gammas | None:
        if theta >= rates.min():
            return None
        shares, cumulant = _normalised(np.log(shares) - shape * np.log1p(-theta / rates))
        return cls(shares, shape, rates - theta, theta, cumulant)

    @property
    def mean(self) -> float:
        return float((self.shares * self.shape / self.rates).sum())

    def sample(self, rng: np.random.Generator, n: int) -> tuple[Array, Array]:
        rates = self.rates if len(self.rates) == 1 else rng.choice(self.rates, n, p=self.shares)
        units = rng.standard_exponential(n) if self.shape == 1 else rng.gamma(self.shape, size=n)
        values = units / rates
        return values, self.cumulant - self.theta * values


@frozen(eq=False)
class _Cells:
    """Atoms or, for a `law` with no tilt in closed form, narrow cells that are tilted as wholes.

    Within a cell the law is unchanged, so the likelihood ratio is exact however coarse they are.
    """

    shares: Array
    middles: Array
    law: Distribution | None
    theta: float
    cumulant: float

    @classmethod
    def of(
        cls, log_masses: Array, middles: Array, law: Distribution | None, theta: float
    ) -> _Cells:
        shares, cumulant = _normalised(log_masses + theta * middles)
        return cls(shares, middles, law, theta, cumulant)

    @property
    def mean(self) -> float:
        return float((self.shares * self.middles).sum())

    def sample(self, rng: np.random.Generator, n: int) -> tuple[Array, Array]:
        cells = rng.choice(len(self.shares), n, p=self.shares)
        middles = self.middles[cells]
        values = middles if self.law is None else _within(self.law, cells, rng.random(n))
        return values, self.cumulant - self.theta * middles


def _normalised(logs: Array) -> tuple[Array, float]:
    shares = np.exp(logs - logs.max())
    return shares / shares.sum(), float(logs.max() + np.log(shares.sum()))


def _within(law: Distribution, cells: Array, uniforms: Array) -> Array:
    low, high = _HAZARDS[cells], _HAZARDS[cells + 1]
    return _quantiles(law, low - np.log1p(uniforms * np.expm1(low - high)))


def _quantiles(law: Distribution, hazards: Array) -> Array:
    """By the cumulative hazard, as a probability cannot tell 1 − 1e-20 from 1."""
    if isinstance(law, laws.Weibull):
        return law.scale * hazards ** (1 / law.shape)
    values = law.ppf(np.minimum(-np.expm1(-hazards), 1 - 2.0**-53))
    if isinstance(law, laws.Frozen) and (far := hazards > 20).any():
        with np.errstate(all="ignore"):
            exact = law.law.isf(np.exp(-hazards[far]))
        values[far] = np.where(exact < 1e100 * law.mean, exact, values[far])
    return values
