"""One metric of one run at one look: its bounds, and whether they can be believed."""

from __future__ import annotations

import math

from attrs import frozen

from .._estimators import Fit
from .._estimators.evidence import Memory, Share
from .._result import Reason
from .._rule import Rule
from .._rule.verdict import Standing
from . import boundary

REPEATS, QUIET_REPEATS = 100, 3000
"""The replications after which a metric that has not varied is taken as constant. One that stays
at 0 or 1 may be waiting for a rare event, so it is given longer."""


@frozen(eq=False)
class Reading:
    metric: str
    standing: Standing
    quantile: bool

    @property
    def fit(self) -> Fit:
        return self.standing.case.fit

    @property
    def error(self) -> float:
        return self.fit.standard_error if self.fit.varied else 0.0

    @property
    def spread(self) -> float:
        low, high = self.bounds(2.0)
        return high - low

    @property
    def constant(self) -> bool:
        """It has not varied, and nothing limits how far a value not yet seen could move it."""
        return not (self.fit.varied or any(each.known for each in self.fit.found(Share)))

    @property
    def linear(self) -> bool:
        """Its error is the sum of its terms, unlike that of a quantile or of a very rare share."""
        return self.fit.varied and not (self.quantile or self.fit.allowance)

    @property
    def hopeless(self) -> Reason | None:
        """Why the rule would give up on it. A constant is no cause to: it is taken as it is."""
        taken = self.constant and not math.isnan(self.fit.value)
        return self.standing.ending or "budget" if self.standing.futile and not taken else None

    def worsening(self, sign: int) -> bool:
        """It has no steady state, and its trend has this sign."""
        trends = (each.drift for each in self.fit.found(Memory))
        return self.hopeless == "not_stationary" and sign * max(trends, key=abs, default=0) > 0

    def bounds(self, critical: float) -> tuple[float, float]:
        if self.constant and not self.fit.allowance:
            return self.fit.value, self.fit.value
        return self.fit.interval(boundary.level(critical))

    def shortfall(self, margin: float) -> float:
        """By what factor the run must grow before a bound this far out can be trusted."""
        case = self.standing.case
        if case.plan.doubt:
            return math.inf
        if not self.constant:
            rule = Rule(case.plan, case.options, live=case.live)
            return rule.shortfall(self.fit, margin, case.observations)
        waited = case.plan.budget / 100 / max(case.observations, 1)
        if case.plan.method != "independent":
            return waited
        count, quiet = (
            max(self.fit.count, 1),
            self.fit.value in (0, 1) or math.isnan(self.fit.value),
        )
        return max(REPEATS / count, quiet * min(QUIET_REPEATS / count, waited))


def stride(reach: float, margin: float) -> float:
    """The growth to the next look: on a log scale, half the way to where a bound should fit."""
    return min(max(reach / margin, 1.1), 2.0) if margin > 0 and reach < math.inf else 2.0
