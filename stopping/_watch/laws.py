"""The mean and standard deviation of what each method of a generator really draws.

A law takes the value drawn and then the method's own arguments, numbers or arrays alike. It gives
a `Variate`. A deviation of 0 means that the draw is of no use, or that the library's arithmetic
would underflow or saturate, so that the textbook's mean is not that of its draws.

A sample of a heavy tail lacks the part that its mean rests on, and cannot show that it does. So
such a draw is replaced by a power or the logarithm of itself, which has a light tail.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

Variate: TypeAlias = tuple[Any, Any, Any]
"""The draw or a rising function of it, with its mean and standard deviation."""
Law: TypeAlias = Callable[..., Variate]

WIDEST_LOGNORMAL = 0.7
"""A lognormal draw of greater sigma is raised to the power that leaves it this one."""
LEAST_SHAPE = 0.05
"""Below this shape, Weibull and beta draws may underflow to zero."""


def _larger(a: Any, b: float) -> Any:
    """`np.maximum`, which is slow on plain numbers."""
    return a * (a >= b) + b * (a < b)


def unit(x: Any, *_: Any, **__: Any) -> Variate:
    return x, 0.5, 12**-0.5


def uniform(x: Any, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Variate:
    width = high - (low + 0.0)
    return x, low + width / 2, abs(width) * 12**-0.5


def integers(
    x: Any, low: Any, high: Any = None, size: Any = None, dtype: Any = None, endpoint: bool = False
) -> Variate:
    low, high = (0, low) if high is None else (low, high)
    count = high + 0.0 - low + endpoint
    whole = (low % 1 == 0) & (high % 1 == 0)  # numpy truncates other bounds.
    return x, low + (count - 1) / 2, (abs(count * count - 1) / 12) ** 0.5 * whole


def randrange(x: Any, start: Any, stop: Any = None, step: Any = 1) -> Variate:
    values = range(start) if stop is None else range(start, stop, step)
    return integers(values.index(x), len(values))


def triangular(x: Any, left: Any, mode: Any, right: Any, size: Any = None) -> Variate:
    rise, fall = mode - (left + 0.0), right - (mode + 0.0)
    deviation = ((rise * rise + rise * fall + fall * fall) / 18) ** 0.5
    # The `random` module accepts a mode outside the range, and then draws from another law.
    return x, mode + (fall - rise) / 3, deviation * (rise * fall >= 0)


def exponential(x: Any, scale: Any = 1.0, size: Any = None) -> Variate:
    return x, scale, scale


def expovariate(x: Any, lambd: Any = 1.0) -> Variate:
    return x, 1 / lambd, abs(1 / lambd)


def normal(x: Any, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Variate:
    return x, loc, abs(scale)


def positive_normal(x: float, mean: float, sd: float) -> Variate:
    """Ciw draws again until the value is positive."""
    cut = mean / abs(sd)
    hazard = math.sqrt(2 / math.pi) * math.exp(-cut * cut / 2) / math.erfc(-cut / math.sqrt(2))
    return x, mean + abs(sd) * hazard, abs(sd) * math.sqrt(1 - hazard * (hazard + cut))


def lognormal(x: Any, mean: Any = 0.0, sigma: Any = 1.0, size: Any = None) -> Variate:
    power = WIDEST_LOGNORMAL / _larger(abs(sigma), WIDEST_LOGNORMAL)
    variance = (power * sigma) ** 2
    centre = math.e ** (power * mean + variance / 2)
    representable = (abs(mean) + 10 * abs(sigma) < 700) & (variance > 1e-10)
    return x**power, centre, centre * (math.e**variance - 1) ** 0.5 * representable


def gamma(x: Any, shape: Any, scale: Any = 1.0, size: Any = None) -> Variate:
    return x, (shape + 0.0) * scale, shape**0.5 * scale


def _beta(x: Any, a: Any, b: Any, size: Any = None) -> Variate:
    total = a + 0.0 + b
    deviation = (a / total * b / total / (total + 1)) ** 0.5
    return x, a / total, deviation * ((a >= LEAST_SHAPE) & (b >= LEAST_SHAPE))


def weibull(x: Any, a: Any, size: Any = None) -> Variate:
    """With a shape below 1, its power `a` is exponential."""
    gamma_of: Any = np.vectorize(math.gamma) if isinstance(a, np.ndarray) else math.gamma
    shape = _larger(a + 0.0, 1.0)
    mean = gamma_of(1 + 1 / shape)
    deviation = abs(gamma_of(1 + 2 / shape) - mean * mean) ** 0.5
    return x ** (a / shape), mean, deviation * ((a >= LEAST_SHAPE) & (a < 1e4))


def weibullvariate(x: float, alpha: float, beta: float) -> Variate:
    value, mean, deviation = weibull(x / alpha, beta)
    return alpha * value, alpha * mean, abs(alpha) * deviation


def pareto(x: Any, a: Any, size: Any = None) -> Variate:
    """numpy's starts at 0. The logarithm of one that starts at 1 is exponential."""
    return a * np.log1p(x), 1.0, 1.0 * (a >= 2 * LEAST_SHAPE)


def wald(x: Any, mean: Any, scale: Any, size: Any = None) -> Variate:
    return x, mean, mean * (mean / scale) ** 0.5 * (mean <= scale)


def poisson(x: Any, lam: Any = 1.0, size: Any = None) -> Variate:
    return x, lam, lam**0.5


def binomial(x: Any, n: Any, p: Any, size: Any = None) -> Variate:
    n = n // 1 + 0.0  # numpy truncates it.
    return x, n * p, (n * p * (1 - p)) ** 0.5


def geometric(x: Any, p: Any, size: Any = None) -> Variate:
    return x, 1 / p, (1 - p) ** 0.5 / p * (p > 1e-15)  # numpy's stops at the largest integer.


def negative_binomial(x: Any, n: Any, p: Any, size: Any = None) -> Variate:
    return x, n * (1 - p) / p, (n * (1 - p)) ** 0.5 / p


def hypergeometric(x: Any, ngood: Any, nbad: Any, nsample: Any, size: Any = None) -> Variate:
    good, total, drawn = ngood // 1 + 0.0, ngood // 1 + 0.0 + nbad // 1, nsample // 1
    share = good / _larger(total, 1)
    variance = drawn * share * (1 - share) * (total - drawn) / _larger(total - 1, 1)
    return x, drawn * share, variance**0.5


def _shifted(mean: float, deviation: float) -> Law:
    """A family of location and scale, from the moments of its standard member."""
    return lambda x, loc=0.0, scale=1.0, size=None: (x, loc + mean * scale, deviation * scale)


GENERATOR: dict[str, Law] = {
    "random": unit,
    "uniform": uniform,
    "integers": integers,
    "triangular": triangular,
    "exponential": exponential,
    "standard_exponential": lambda x, *_, **__: (x, 1.0, 1.0),
    "normal": normal,
    "standard_normal": lambda x, *_, **__: (x, 0.0, 1.0),
    "lognormal": lognormal,
    "gamma": gamma,
    "standard_gamma": lambda x, shape, *_, **__: gamma(x, shape),
    "chisquare": lambda x, df, size=None: gamma(x, df / 2, 2.0),
    "beta": _beta,
    "power": lambda x, a, size=None: _beta(x, a, 1.0),
    "weibull": weibull,
    "rayleigh": lambda x, scale=1.0, size=None: (
        x,
        scale * math.sqrt(math.pi / 2),
        scale * math.sqrt(2 - math.pi / 2),
    ),
    "pareto": pareto,
    "wald": wald,
    "laplace": _shifted(0.0, math.sqrt(2)),
    "logistic": _shifted(0.0, math.pi / math.sqrt(3)),
    "gumbel": _shifted(np.euler_gamma, math.pi / math.sqrt(6)),
    "poisson": poisson,
    "binomial": binomial,
    "geometric": geometric,
    "negative_binomial": negative_binomial,
    "hypergeometric": hypergeometric,
}
"""By the name of the method of `numpy.random.Generator`."""

RANDOM: dict[str, Law] = {
    "random": unit,
    "uniform": lambda x, a, b: uniform(x, a, b),
    "randint": lambda x, a, b: integers(x, a, b, endpoint=True),
    "randrange": randrange,
    "triangular": lambda x, low=0.0, high=1.0, mode=None: triangular(
        x, low, (low + high) / 2 if mode is None else mode, high
    ),
    "expovariate": expovariate,
    "gauss": lambda x, mu=0.0, sigma=1.0: normal(x, mu, sigma),
    "normalvariate": lambda x, mu=0.0, sigma=1.0: normal(x, mu, sigma),
    "lognormvariate": lambda x, mu, sigma: lognormal(x, mu, sigma),
    "gammavariate": lambda x, alpha, beta: gamma(x, alpha, beta),
    "betavariate": lambda x, alpha, beta: _beta(x, alpha, beta),
    "weibullvariate": weibullvariate,
    "paretovariate": lambda x, alpha: pareto(x - 1, alpha),
    "binomialvariate": lambda x, n=1, p=0.5: binomial(x, n, p),
}
"""By the name of the method of `random.Random`, of which the last is new in Python 3.12."""
