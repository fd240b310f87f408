"""The list of checks. A metric is met when it passes them all.

The first that fails explains a run that ends short, so the deeper causes come first.
"""

from typing import Any

from .base import Case, Check
from .batches import (
    Carriers,
    CorrelationTimes,
    Drift,
    LongMemory,
    ManyValues,
    OneRegime,
    SlowResidue,
    SlowState,
)
from .precision import AwayFromZero, ShareBound, Tied, Variation, Width
from .settling import Settles
from .tours import ControlledTail, FiniteVariance, ManyEvents, ManyTours, StrataVary

CHECKS: tuple[Check[Any], ...] = (
    Settles(),
    Variation(),
    Drift(),
    FiniteVariance(),
    ManyTours(),
    ManyValues(),
    ManyEvents(),
    OneRegime(),
    CorrelationTimes(),
    LongMemory(),
    SlowState(),
    SlowResidue(),
    Carriers(),
    StrataVary(),
    ControlledTail(),
    ShareBound(),
    Tied(),
    AwayFromZero(),
    Width(),
)

__all__ = ["CHECKS", "Case", "Check", "Width"]
