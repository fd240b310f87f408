"""Stage 3: from totals to a value and an interval."""

from .estimate import Sample, estimate
from .fit import Fit, difference
from .interval import student

__all__ = ["Fit", "Sample", "difference", "estimate", "student"]
