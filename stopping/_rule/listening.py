"""Whether a source should go on paying for its controls."""

from __future__ import annotations

from collections.abc import Collection

from .._estimators.evidence import Batches, Memory, Tours, Witness
from .checks import Width
from .standing import Standing


def worth_controls(standings: Collection[Standing]) -> bool:
    """Controls shorten the run by more than they may cost, or it is too soon to tell."""
    cases = [each.case for each in standings]
    shown = [c.fit.count / (32 if c.plan.method == "batch_means" else 200) for c in cases]
    if min(shown, default=0) < 1 or not all(case.fit.varied for case in cases):
        return True
    findings = [f for each in standings for f in each.findings if f.check.floor or f.shortfall > 1]
    floor = max(
        (f.shortfall for f in findings if f.check.reads in (Batches, Memory, Tours, Witness)),
        default=0,
    )
    used = max(floor, *map(Width.normal, cases))
    plain = max(floor, *(Width.normal(case) * (case.fit.reduction or 1) for case in cases))
    return plain >= used * min(1 + 0.08 * min(shown), 1.3)
