"""The ratio of totals, over strata and with control variates."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from attrs import frozen

from .._accumulators import Groups, norm
from ..protocol import Array
from .fit import ROUNDING

GROUPS_PER_CONTROL = 10


@frozen(eq=False)
class Stratum:
    """One stratum's groups, and the weight of each in the estimate. A plain run is one stratum."""

    probability: float
    groups: Groups
    weights: Array
    """Times a column of totals, they give its mean per row."""
    basis: Array | None = None
    """Orthonormal columns that span the controls in use."""
    inflation: float = 1.0

    @classmethod
    def of(cls, probability: float, groups: Groups, controls: bool) -> Stratum:
        basis = _basis(groups) if controls else None
        if basis is not None:
            # Weights as nearly equal as can be, under which every control sums to zero.
            weights = 1 - basis @ basis.sum(axis=0)
            if (rows := weights @ groups.sizes) > 0.1 * groups.sizes.sum():
                return cls(probability, groups, weights / rows, basis)
        return cls(probability, groups, np.full(len(groups), 1 / groups.sizes.sum()))

    def mean(self, totals: Array) -> Array:
        return self.probability * (self.weights @ totals)

    def terms(self, residuals: Array) -> Array:
        """Each group's part in the error of the mean of `residuals`."""
        left = residuals - self.groups.sizes * (self.weights @ residuals)
        if self.basis is not None:
            # Fitted slopes flatter their own residuals; leave each group out of its own fit.
            leverage = np.square(self.basis).sum(axis=1)
            left = (left - self.basis @ (left @ self.basis)) / np.maximum(1 - leverage, 1e-3)
        count = len(left)
        factor = self.probability * self.inflation * math.sqrt(count / max(count - 1, 1))
        return factor * self.weights * left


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
    rounding = 1e-9 if any(each.basis is not None for each in strata) else ROUNDING
    varied = np.abs(terms).max() > rounding * scale
    return value, terms / bottom if varied else np.empty(0)


def _basis(groups: Groups) -> Array | None:
    """Span as many of the controls as the groups can bear, less the constant and collinear."""
    if not groups.controls.shape[1]:
        return None
    effective = (groups.sizes.sum() / norm(groups.sizes)) ** 2
    scales = np.abs(groups.controls).max(axis=0)
    controls = groups.controls[:, scales > 0] / scales[scales > 0]
    # A control that never varies, at a hair from its stated mean, would pose as the intercept.
    per_row = controls / groups.sizes[:, None]
    controls = controls[:, np.ptp(per_row, axis=0) > 1e-9 * np.abs(per_row).max(axis=0)]
    controls = controls[:, : max(int(effective // GROUPS_PER_CONTROL) - 1, 0)]
    if not controls.shape[1]:
        return None
    basis, lengths, _ = np.linalg.svd(controls, full_matrices=False)
    return basis[:, lengths > 1e-8 * lengths[0]]
