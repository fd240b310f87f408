"""What the rule finds at one look."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from attrs import evolve, frozen

from .._estimators import Fit
from .._estimators.evidence import Batches, Memory, Tours, Witness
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
        """To the next look: part of the way on a log scale, the less the rougher the estimate."""

        def part(finding: Finding) -> float:
            if type(finding.check) is Width:
                return max(math.sqrt(Width.normal(self.case)), finding.shortfall**0.35)
            return finding.shortfall ** (1 if finding.check.floor else 0.5)

        return max(map(part, self.failed), default=1.0)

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


@frozen(kw_only=True)
class Verdict:
    """How things stand at one look."""

    standings: Mapping[str, Standing]
    estimates: Mapping[str, Estimate]
    observations: int
    reason: Reason | None
    """Why to stop now, if at all."""

    @property
    def fits(self) -> dict[str, Fit]:
        return {label: each.case.fit for label, each in self.standings.items()}

    @property
    def growth(self) -> float:
        """By what factor the run should grow before the next look."""
        hopeful = (each.stride for each in self.standings.values() if not each.futile)
        return max(max(hopeful, default=2.0), 1.05)

    @property
    def worth_controls(self) -> bool:
        """Controls shorten the run by more than they may cost, or it is too soon to tell."""
        standings = self.standings.values()
        cases = [each.case for each in standings]
        shown = [c.fit.count / (32 if c.plan.method == "batch_means" else 200) for c in cases]
        if min(shown, default=0) < 1 or not all(case.fit.varied for case in cases):
            return True
        findings = [
            f for each in standings for f in each.findings if f.check.floor or f.shortfall > 1
        ]
        floor = max(
            (f.shortfall for f in findings if f.check.reads in (Batches, Memory, Tours, Witness)),
            default=0,
        )
        used = max(floor, *map(Width.normal, cases))
        plain = max(floor, *(Width.normal(case) * (case.fit.reduction or 1) for case in cases))
        return plain >= used * min(1 + 0.08 * min(shown), 1.3)

    def ended(self, reason: Reason) -> Verdict:
        """The verdict when a budget or the data runs out: the deeper cause, if there is one."""
        if reason in ("interrupted", "decided"):
            return evolve(self, reason=reason)
        if self.reason == "precision":
            return self
        endings = {each.ending for each in self.standings.values()}
        deeper: list[Reason] = ["not_stationary", "no_variation"]
        return evolve(self, reason=next((each for each in deeper if each in endings), reason))
