"""Checks on the interval itself, whatever the method."""

from __future__ import annotations

import math

from ..._estimators import Fit, every_look, student
from ..._estimators.evidence import Share, Tie, Tours
from ..._result import Reason
from .base import Case, Check


class Variation(Check[Fit]):
    """A variance of zero says only that the exception has not come yet.

    A share has a binomial bound to go by instead. A plain variable that has always been 0 or 1
    is read as one only under an absolute target: it may as well be a model that ignores its seed.
    """

    reads = Fit
    foresees = False
    IDENTICAL = 100
    """So many replications of one value, such as 4.37, are not waiting for a rare event."""

    def shortfall(self, seen: Fit, case: Case) -> float:
        shares = seen.found(Share)
        asked = case.absolute or all(s.known and (case.target or not s.bound) for s in shares)
        return 0.0 if seen.varied or (seen.interval(0.5)[0] > -math.inf and asked) else math.inf

    def sentence(self, seen: Fit, case: Case) -> str:
        if case.options.cycle and seen.count < 2:
            return "fewer than two whole cycles have had a value for it"
        if math.isnan(seen.value):
            return "nothing has counted towards it yet (no value, or its condition never held)"
        if seen.count < 2:
            return f"too few {case.units} to give an interval"
        part = case.units[:-1] if seen.found(Tours) else "stretch of the run"
        verb = "was" if seen.count == case.observations else "came to"
        said = f"it {verb} {seen.value:.6g} in every {part}, so its error is unknown"
        if seen.value not in (0, 1):
            cause = "they may share one seed" if seen.found(Tours) else "it is fixed or repeats"
            return f"{said}; {cause}, and then more would not help"
        if bound := max((share.bound for share in seen.found(Share)), default=0.0):
            said += f" (a share of up to {bound:.2g} of {case.units} could differ)"
            said += "; an atol above that would be met"
        return said + "; if it is a rare event, raise max_observations" * case.live

    def ending(self, seen: Fit, case: Case) -> Reason | None:
        unasked = case.plan.method != "regenerative" and not case.options.max_observations
        return "no_variation" if seen.count > 1 or (unasked and self.futile(seen, case)) else None

    def futile(self, seen: Fit, case: Case) -> bool:
        plan = case.plan
        repeats = plan.method == "independent" and len(plan.strata) == 1 and case.live
        repeats &= math.isfinite(seen.value) and seen.value not in (0, 1)
        repeats &= seen.count >= self.IDENTICAL and not case.options.max_observations
        return repeats or case.outstayed or case.waited >= 1


class ShareBound(Check[Share]):
    """The interval of a share at 0 or 1 lies all on one side, so all of it must be within reach."""

    reads = Share
    of_width = True

    def shortfall(self, seen: Share, case: Case) -> float:
        if case.fit.varied and seen.bound < case.half_width <= case.target:
            return 0.0
        return seen.bound / case.target if case.target else math.inf if seen.bound else 0.0

    def sentence(self, seen: Share, case: Case) -> str:
        return f"it has seldom or never varied, and could be out by a share of {seen.bound:.2g}"


class Tied(Check[Tie]):
    """If exactly half the values are 3 or less, no run can say whether the median is 3 or 4."""

    reads = Tie
    of_width = True
    foresees = False

    def shortfall(self, seen: Tie, case: Case) -> float:
        return min(case.growth(case.half_width), 4)

    def sentence(self, seen: Tie, case: Case) -> str:
        return (
            f"the share at or below {seen.low:.6g} cannot be told from its probability, so it is "
            f"that or {seen.high:.6g}; give an atol of {case.half_width:.2g}, or ask for the share"
        )

    def futile(self, seen: Tie, case: Case) -> bool:
        return case.waited >= (0.1 if case.outstayed else 1)


class AwayFromZero(Check[Fit]):
    """A relative target is met soonest by a value that is too far from zero.

    With a loose one, that amounts to testing the sign at every look, so the sign must stand at a
    level that allows for them all.
    """

    reads = Fit
    of_width = True
    foresees = False
    HOPELESS = 10
    """An interval round zero that is so many targets wide is taken for a mean of zero."""

    def shortfall(self, seen: Fit, case: Case) -> float:
        if case.half_width <= case.absolute or not seen.varied or case.options.classical:
            return 0.0
        if self._lost(case):
            return 4.0
        far = student(math.inf, every_look(case.options.confidence))
        reach = far * seen.standard_error / abs(seen.value) if seen.value else 0.0
        return reach * reach if case.half_width <= case.target else 0.0

    def sentence(self, seen: Fit, case: Case) -> str:
        return "it cannot be told from zero, where a relative target is never met; give an atol"

    def futile(self, seen: Fit, case: Case) -> bool:
        waited = case.waited >= 1 or (case.outstayed and case.low < 0)
        return waited and case.low <= 0 <= case.high and (self._lost(case) or case.precision > 0.1)

    def _lost(self, case: Case) -> bool:
        wide = self.HOPELESS * case.target < case.half_width < math.inf
        return wide and case.low <= 0 <= case.high and not case.fit.found(Share)


class Width(Check[Fit]):
    """What the user asked for."""

    reads = Fit
    of_width = True

    def shortfall(self, seen: Fit, case: Case) -> float:
        """What an interval has over a normal one fades as 1 / growth; this solves for that."""
        width, normal = case.growth(case.half_width), self.normal(case)
        if not 1 < width < math.inf:
            return width
        return max(normal / 2 + math.sqrt(normal * normal / 4 + width - normal), 1 + 1e-9)

    def stride(self, shortfall: float, case: Case) -> float:
        return max(math.sqrt(self.normal(case)), shortfall**0.35)

    def sentence(self, seen: Fit, case: Case) -> str:
        return "the half-width is above its target"

    @staticmethod
    def normal(case: Case) -> float:
        """The shortfall of a normal interval, which one large tour upsets far less."""
        error = case.fit.standard_error if case.fit.varied else 0.0
        normal = error * student(math.inf, case.options.confidence)
        return case.growth(min(normal, case.half_width))
