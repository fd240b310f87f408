"""Whether a source should go on paying for its controls."""

from __future__ import annotations

from collections.abc import Collection

from .._estimators.evidence import Batches, Inert
from .checks import Width
from .standing import Standing

WORTHWHILE = 1.3
"""The cut in variance that pays for listening to a SimPy model's draws."""


def worth_controls(standings: Collection[Standing]) -> bool:
    """Controls may shorten the run by more than they cost, or it is too soon to tell."""
    cases = [each.case for each in standings]
    if not cases or not all(case.fit.varied for case in cases):
        return True
    # A long run that would reach its width well before its floor has nothing to gain.
    floors = [f.shortfall for each in standings for f in each.findings if f.check.reads is Batches]
    return any(
        Width.normal(case) * (cut := case.fit.reduction or 1) > max(floors, default=0) / 2
        and (cut > WORTHWHILE or not case.fit.found(Inert))
        for case in cases
    )
