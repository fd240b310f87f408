"""Whether a source should go on paying for its controls."""

from __future__ import annotations

from collections.abc import Collection

from .._estimators.evidence import Batches, Inert, Memory
from .checks import Case, Width
from .standing import Standing

WORTHWHILE = 1.3
"""The cut in variance that pays for listening to a SimPy model's draws."""
UNDERRATED = 2
"""By how much a short run may underrate the length that it needs."""
TOO_SOON = 4
"""A run further short of its floor than so many times may underrate it more, in proportion."""


def worth_controls(standings: Collection[Standing]) -> bool:
    """Controls may shorten the run by more than they cost, or it is too soon to tell."""
    cases = [each.case for each in standings]
    if not cases or not all(case.fit.varied for case in cases):
        return True
    # A long run that would reach its width before its floor has nothing to gain.
    floors = [f.shortfall for each in standings for f in each.findings if f.check.reads is Batches]
    floor = max(floors, default=0)
    doubt = max(floor / TOO_SOON, 1)
    long = [case for case in cases if doubt * _plain_growth(case) > floor]
    return any(_may_gain(case) for case in long)


def _plain_growth(case: Case) -> float:
    """At most, to the target without controls. An allowance for long memory is margin enough."""
    cautious = any(memory.spectrum.power for memory in case.fit.found(Memory))
    return Width.normal(case) * (case.fit.reduction or 1) * (1 if cautious else UNDERRATED)


def _may_gain(case: Case) -> bool:
    return (case.fit.reduction or 1) > WORTHWHILE or not case.fit.found(Inert)
