"""One metric of one run at one look: its bounds, and whether they can be believed."""

from __future__ import annotations

import math

from attrs import evolve, frozen

from .._estimators import Fit
from .._estimators.evidence import Memory, Share
from .._result import Reason
from .._rule.standing import Standing
from . import boundary

PATIENCE = 0.01
"""The share of a source's budget to spend on what may never come: variation, a steady state."""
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
        return not (self.fit.varied or any(each.known for each in self._shares))

    @property
    def _shares(self) -> list[Share]:
        """A binomial bound is of no use where `within` is 0, as no run could bring it so low."""
        return self.fit.found(Share) if self.standing.case.target else []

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
        if self.constant and not (self._shares and self.fit.allowance):
            return self.fit.value, self.fit.value
        return self.fit.interval(boundary.level(critical))

    def shortfall(self, margin: float) -> float:
        """Above 1, a bound this far out cannot be trusted: grow the run so much, and look."""
        case = self.standing.case
        if case.plan.doubt:
            return math.inf
        if not self.constant:
            failed = Standing.of(evolve(case, target=margin, absolute=margin)).failed
            # A floor is a count, to go straight to. The others are estimates: go part of the way.
            doubts = [each for each in failed if not each.check.of_width]
            return max((e.shortfall ** (1 if e.check.floor else 0.5) for e in doubts), default=1.0)
        waited = PATIENCE * case.plan.budget / max(case.observations, 1)
        if case.plan.method != "independent":
            return waited
        count, quiet = (
            max(self.fit.count, 1),
            self.fit.value in (0, 1) or math.isnan(self.fit.value),
        )
        return max(REPEATS / count, quiet * min(QUIET_REPEATS / count, waited))


def share(reach: float, margin: float) -> float:
    """How much of the margin a bound takes up."""
    return reach / margin if margin else math.inf if reach else 0.0


def stride(share: float) -> float:
    """The growth to the next look: on a log scale, half the way to where a bound should fit."""
    return min(max(share, 1.1), 2.0)
