"""What an estimator tells the rule."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from attrs import evolve, field, frozen

from .._accumulators import norm
from ..protocol import Array
from .interval import adjusted, student

ROUNDING = 1e-13
"""Differences below this share of the totals are rounding error, not variation."""


@frozen(eq=False, kw_only=True)
class Fit:
    """An estimate, with the evidence for trusting its interval."""

    value: float = math.nan
    low: float = -math.inf
    high: float = math.inf
    standard_error: float = math.inf
    terms: Array = field(factory=lambda: np.empty(0))
    """Each group's part in the error. They are uncorrelated; none means no variation was seen."""
    lines: tuple[int, ...] = ()
    """How many of the terms belong to each stratum."""
    count: int = 0
    """Tours, replications or batches."""
    effective: float = 0.0
    """How many equal ones the denominator is worth; for batch means, the values behind it."""
    shortfall: float = 0.0
    """Above 1, the factor by which the run must grow before `objection` may lapse."""
    objection: str = ""
    drift: float = 0.0
    """The rank correlation of successive stretches with time."""
    unseen: float = 0.0
    """The greatest probability per row among strata that have shown no variation."""
    margin: float = math.inf
    """How far the value is from a bound that the data keep to: zero, or one for a share."""
    stepped: bool = False
    """The metric rests on an indicator, which no control can follow closely."""
    uncontrolled: float = 0.0
    """If control variates are in use, the standard error without them."""
    reduction: float | None = None
    diagnostics: Mapping[str, float] = field(factory=dict)

    @property
    def varied(self) -> bool:
        return len(self.terms) > 0

    @property
    def half_width(self) -> float:
        return self.high / 2 - self.low / 2

    def bounded(self, level: float, classical: bool) -> Fit:
        """Give the value and its standard error an interval."""
        if not self.varied:
            return self
        if classical:
            below = above = student(max(self.count - 1, 1), level)
        else:
            below, above = adjusted(self.terms, level, self.value)
        error = self.standard_error
        return evolve(self, low=self.value - below * error, high=self.value + above * error)

    def objecting(self, shortfall: float, objection: str) -> Fit:
        """Keep the stronger of this objection and any earlier one."""
        if shortfall <= max(self.shortfall, 1.0):
            return self
        return evolve(self, shortfall=shortfall, objection=objection)


def difference(a: Fit, b: Fit, *, paired: bool, level: float, classical: bool) -> Fit:
    """The fit of a − b. If `paired`, their groups shared their random numbers one for one."""
    apart = np.concatenate([a.terms, -b.terms])
    paired = paired and len(a.terms) == len(b.terms)
    terms = a.terms - b.terms if paired else apart
    error = norm(terms)
    fit = Fit(
        value=a.value - b.value,
        lines=a.lines if paired else (),
        count=min(a.count, b.count),
        effective=min(a.effective, b.effective),
        drift=max(a.drift, b.drift, key=abs),
        unseen=max(a.unseen, b.unseen),
    )
    fit = fit.objecting(a.shortfall, a.objection).objecting(b.shortfall, b.objection)
    if not math.isfinite(fit.value) or error <= ROUNDING * (abs(a.value) + abs(b.value)):
        return fit
    reduction = (norm(apart) / error) ** 2 if paired else None
    fit = evolve(fit, standard_error=error, terms=terms, reduction=reduction)
    return fit.bounded(level, classical)
