"""Stage 3: from totals to a value and an interval, with the evidence for trusting it."""

from . import evidence
from .estimate import estimate
from .fit import Fit, difference
from .interval import every_look, student
from .sample import Sample, witnesses

__all__ = [
    "Fit",
    "Sample",
    "difference",
    "estimate",
    "every_look",
    "evidence",
    "student",
    "witnesses",
]
