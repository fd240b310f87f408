"""What an estimator tells the rule."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np
from attrs import evolve, field, frozen

from .._accumulators import norm
from ..protocol import Array
from .evidence import Batches, Share, Strata, Tours
from .interval import adjusted, student

ROUNDING = 1e-13
"""Differences below this share of the totals are rounding error, not variation."""

_Kind = TypeVar("_Kind")


@frozen(eq=False, kw_only=True)
class Fit:
    """An estimate, its interval at any level, and the evidence for trusting it."""

    value: float = math.nan
    standard_error: float = math.inf
    terms: Array = field(factory=lambda: np.empty(0))
    """Each group's part in the error. They are uncorrelated; none means no variation was seen."""
    interval: Callable[[float], tuple[float, float]] = lambda level: (-math.inf, math.inf)
    allowance: Callable[[float], float] | None = None
    """By level, how far what the run has not met could move the value. `interval` includes it."""
    stepped: bool = False
    """The error is no sum of the terms: a quantile at an atom or a gap, or beyond the data."""
    evidence: tuple[object, ...] = ()
    reduction: float | None = None
    diagnostics: Mapping[str, float] = field(factory=dict)

    @classmethod
    def of(
        cls, value: float, terms: Array, *, error: float | None = None, freedom: int | None = None
    ) -> Fit:
        """From the terms of the error. Given its `freedom`, the interval is the classical one."""
        if not len(terms):
            return cls(value=value)
        spread = error or norm(terms)

        @functools.lru_cache(maxsize=2)
        def interval(level: float) -> tuple[float, float]:
            if freedom is None:
                below, above = adjusted(terms, level, value)
            else:
                below = above = student(max(freedom, 1), level)
            return value - below * spread, value + above * spread

        return cls(value=value, standard_error=spread, terms=terms, interval=interval)

    @property
    def varied(self) -> bool:
        return len(self.terms) > 0

    @property
    def count(self) -> int:
        """Tours, replications or batches."""
        return min((e.count for e in self.evidence if isinstance(e, Tours | Batches)), default=0)

    @property
    def lines(self) -> tuple[int, ...]:
        return next((each.terms for each in self.found(Strata)), ())

    def found(self, kind: type[_Kind]) -> list[_Kind]:
        return [each for each in self.evidence if isinstance(each, kind)]

    def showing(self, *evidence: Any) -> Fit:
        return evolve(self, evidence=(*self.evidence, *evidence))

    def allowing(self, allowance: Callable[[float], float], added: float = 0.0) -> Fit:
        """With an interval that reaches at least so far each side, and `added` of it further."""

        def interval(level: float) -> tuple[float, float]:
            low, high = self.interval(level) if self.varied else (self.value, self.value)
            reach = allowance(level)
            if added:
                low, high = low - added * reach, high + added * reach
            return min(low, self.value - reach), max(high, self.value + reach)

        return evolve(self, interval=interval, allowance=allowance)

    def within(self, least: float, most: float) -> Fit:
        """With a value and an interval that keep to the metric's range."""

        def clip(value: float) -> float:
            return min(max(value, least), most)

        def interval(level: float) -> tuple[float, float]:
            low, high = self.interval(level)
            # Controls can carry a value out of range. Its interval moves back with it.
            shift = clip(self.value) - self.value
            return clip(low + shift), clip(high + shift)

        return evolve(self, value=clip(self.value), interval=interval)


def difference(a: Fit, b: Fit, *, paired: bool, classical: bool = False) -> Fit:
    """The fit of a − b. If `paired`, their groups shared their random numbers one for one."""
    apart = np.concatenate([a.terms, -b.terms])
    paired = paired and len(a.terms) == len(b.terms)
    terms, value = a.terms - b.terms if paired else apart, a.value - b.value
    evidence = [each for each in (*a.evidence, *b.evidence) if paired or type(each) is not Strata]
    if math.isfinite(value) and (a.stepped or b.stepped):
        fit = _from_ends(a, b, terms)
    elif not math.isfinite(value) or norm(terms) <= ROUNDING * (abs(a.value) + abs(b.value)):
        fit = Fit(value=value)
    else:
        fit = Fit.of(value, terms, freedom=min(a.count, b.count) - 1 if classical else None)
        fit = evolve(fit, reduction=(norm(apart) / fit.standard_error) ** 2 if paired else None)
    allowances = [each.allowance for each in (a, b) if each.allowance]
    if allowances and (fit.varied or all(each.found(Share) for each in (a, b))):
        fit = fit.allowing(lambda level: max(allowance(level) for allowance in allowances))
    warmups = [each.diagnostics["warmup"] for each in (a, b) if "warmup" in each.diagnostics]
    return evolve(fit.showing(*evidence), diagnostics={"warmup": max(warmups)} if warmups else {})


def _from_ends(a: Fit, b: Fit, terms: Array) -> Fit:
    """The difference reaches as far as the ends of the two intervals allow."""

    def ends(fit: Fit, level: float) -> tuple[float, float]:
        return fit.interval(level) if fit.varied or fit.stepped else (fit.value, fit.value)

    def interval(level: float) -> tuple[float, float]:
        (least, most), (low, high) = ends(a, level), ends(b, level)
        return least - high, most - low

    error = math.hypot(*(each.standard_error for each in (a, b) if each.varied))
    return Fit(value=a.value - b.value, standard_error=error, terms=terms, interval=interval)
