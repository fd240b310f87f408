"""What the checks make of one metric."""

from __future__ import annotations

import math
from typing import Any

from attrs import frozen

from .._estimators.settling import Settling
from .._result import Estimate, Reason
from . import checks
from .checks import Case, Check, Width


@frozen
class Finding:
    """What one check made of one piece of evidence."""

    check: Check[Any]
    seen: Any
    shortfall: float


@frozen
class Standing:
    """One metric, and what every check made of it."""

    case: Case
    findings: tuple[Finding, ...]

    @classmethod
    def of(cls, case: Case) -> Standing:
        findings = (
            Finding(check, seen, check.shortfall(seen, case))
            for check in checks.CHECKS
            for seen in (case.fit, *case.fit.evidence)
            if type(seen) is check.reads
        )
        return cls(case, tuple(findings))

    @property
    def failed(self) -> list[Finding]:
        return [each for each in self.findings if not each.shortfall <= 1]

    @property
    def met(self) -> bool:
        return not (self.failed or self.case.plan.doubt)

    @property
    def trusted(self) -> bool:
        """The interval can be believed, however wide it is."""
        return not self.case.plan.doubt and all(each.check.of_width for each in self.failed)

    @property
    def futile(self) -> bool:
        """One who gives a floor knows of something slow or rare, so that comes first."""
        if self.case.observations < (self.case.options.min_observations or 0):
            return False
        return any(each.check.futile(each.seen, self.case) for each in self.failed)

    @property
    def ending(self) -> Reason | None:
        endings = (each.check.ending(each.seen, self.case) for each in self.failed)
        return next(filter(None, endings), None)

    @property
    def surplus(self) -> float:
        """How many times longer the run is than its floors and its width ask."""
        steady = (f.shortfall for f in self.findings if f.check.floor or type(f.check) is Width)
        return 1 / (max(steady, default=0.0) or 1e-9)

    @property
    def stride(self) -> float:
        return max((f.check.stride(f.shortfall, self.case) for f in self.failed), default=1.0)

    def estimate(self) -> Estimate:
        case, fit, failed = self.case, self.case.fit, self.failed
        growth = max((each.shortfall for each in failed), default=1.0)
        foreseen = 1 < growth < 1e30 and not (self.ending or self.futile or case.plan.doubt)
        unknown = not fit.varied and bool(failed) and failed[0].shortfall == math.inf
        low, high = (-math.inf, math.inf) if unknown else (case.low, case.high)
        return Estimate(
            value=fit.value,
            low=low,
            high=high,
            half_width=high / 2 - low / 2,
            standard_error=fit.standard_error,
            converged=self.met,
            target=case.target,
            needed=math.ceil(case.observations * growth - 1e-6) if foreseen else None,
            variance_reduction=fit.reduction,
            diagnostics=fit.diagnostics,
            curve=found[0].curve if len(found := fit.found(Settling)) == 1 else (),
        )
