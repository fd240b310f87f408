"""The ratio of totals, over strata and with control variates."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from attrs import frozen

from .._accumulators import Groups
from ..protocol import Array
from .controls import Regression
from .fit import ROUNDING


@frozen(eq=False)
class Stratum:
    """One stratum's groups, and the weight of each in the estimate. A plain run is one stratum."""

    probability: float
    groups: Groups
    weights: Array
    """Times a column of totals, they give its mean per row."""
    regression: Regression | None = None
    """On the controls, if any are in use."""
    inflation: float = 1.0
    starts: Array | None = None
    """Where the groups are pieces of batches, the first piece of each batch."""

    @classmethod
    def of(cls, probability: float, groups: Groups, controls: bool) -> Stratum:
        if controls and groups.controls.size and (regression := Regression.of(groups)):
            weights = regression.weights()
            if (rows := weights @ groups.sizes) > 0.1 * groups.sizes.sum():
                return cls(probability, groups, weights / rows, regression)
        return cls(probability, groups, np.full(len(groups), 1 / groups.sizes.sum()))

    def mean(self, totals: Array) -> Array:
        return self.probability * (self.weights @ totals)

    def terms(self, residuals: Array) -> Array:
        """Each group's or batch's part in the error of the mean of `residuals`."""
        left = residuals - self.groups.sizes * (self.weights @ residuals)
        if self.regression:
            left = left - self.regression.explained(left)
        left = self.weights * left
        if self.starts is not None:
            left = np.add.reduceat(left, self.starts)
        count = len(left)
        factor = self.probability * self.inflation * math.sqrt(count / max(count - 1, 1))
        return factor * left


def ratio(strata: Sequence[Stratum], numerators: Sequence[Array]) -> tuple[float, Array]:
    """The estimate and the terms of its error, of which there are none if nothing varies."""
    pairs = list(zip(strata, numerators, strict=True))
    bottom = float(sum(each.mean(each.groups.denominators) for each in strata))
    if not bottom:
        return math.nan, np.empty(0)
    value = float(sum(each.mean(top) for each, top in pairs)) / bottom
    terms = np.concatenate(
        [each.terms(top - value * each.groups.denominators) for each, top in pairs]
    )
    scale = sum(each.probability * np.abs(each.weights * top).max() for each, top in pairs)
    # A regression's rounding error is far above that of plain sums.
    rounding = 1e-9 if any(each.regression for each in strata) else ROUNDING
    varied = np.abs(terms).max() > rounding * scale
    return value, terms / bottom if varied else np.empty(0)
