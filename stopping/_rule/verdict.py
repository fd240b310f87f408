"""What the rule finds at one check."""

from __future__ import annotations

import math
from collections.abc import Mapping

from attrs import evolve, frozen

from .._estimators import Fit
from .._result import Estimate, Reason

DRIFTING = 0.8
"""Sixteen independent stretches have a rank correlation this strong once in 3,000 runs."""


@frozen
class Gap:
    """How far one metric is from its target, as factors by which the run must grow."""

    target: float
    width: float
    """For the interval to be narrow enough, if it kept its shape."""
    normal: float
    """Likewise for a normal interval. One large tour upsets this far less."""
    floor: float
    objection: float

    @property
    def closed(self) -> bool:
        return max(self.width, self.floor, self.objection) <= 1

    @property
    def likely(self) -> float:
        """What the interval has over a normal one fades as 1 / growth; this solves for that."""
        half = self.normal / 2
        width = half + math.sqrt(half * half + self.width - self.normal)
        return max(width, self.floor, self.objection)

    @property
    def stride(self) -> float:
        """To the next check: part of the way on a log scale, the less the rougher the estimate."""
        stride = math.sqrt(max(self.normal, self.floor, self.objection))
        return max(stride, self.likely**0.35) if stride < math.inf else stride


@frozen(kw_only=True)
class Verdict:
    """How things stand at one check."""

    fits: Mapping[str, Fit]
    estimates: Mapping[str, Estimate]
    gaps: Mapping[str, Gap]
    observations: int
    reason: Reason | None
    """Why to stop now, if at all."""
    growth: float
    """By what factor the run should grow before the next check."""
    hopeless: bool = False
    """The rule itself gave up, as opposed to the clock or the data running out."""

    def ended(self, reason: Reason) -> Verdict:
        """The verdict when a budget or the data runs out: the deeper cause, if there is one."""
        unmet = [self.fits[label] for label, each in self.estimates.items() if not each.converged]
        if self.reason == "precision" or reason == "interrupted":
            return evolve(self, reason=reason if reason == "interrupted" else "precision")
        if any(abs(fit.drift) > DRIFTING for fit in unmet) or self.reason == "not_stationary":
            reason = "not_stationary"
        elif any(not fit.varied and (fit.count > 1 or reason == "no_variation") for fit in unmet):
            reason = "no_variation"
        return evolve(self, reason=reason)
