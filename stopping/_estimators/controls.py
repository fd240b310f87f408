"""Which of many controls to use, and how far to trust each.

Controls that the sample cannot vouch for are dropped. Of the rest, those that plainly explain the
metric are used in full. The others are shrunk towards no effect (ridge regression), as far as
predicts each group best from all the other groups.
"""

from __future__ import annotations

import math

import numpy as np

from .._accumulators import Groups, norm
from ..protocol import Array

GROUPS_PER_CONTROL = 8
"""The fit spends at most one degree of freedom for so many groups."""
LEAST_CARRIERS = 3
"""So many groups at least must carry a control's variance."""
MOST_ERRORS = 5
"""A control whose total is further than so many standard errors from zero is not believed."""
MOST_SHRUNK = 80
"""Among more controls than this, only the plain ones are worth the search."""
PENALTIES = np.array([0, 2e-3, 0.01, 0.04, 0.15, 0.5, 2, 8, np.inf])
COLLINEAR, EXACT = 1e-10, 1e-22


def control_basis(groups: Groups) -> Array | None:
    """Columns B for which B Bᵀ z is the part of the residuals z that the controls explain."""
    count = (groups.sizes.sum() / norm(groups.sizes)) ** 2
    freedom = int(count // GROUPS_PER_CONTROL) - 1
    if freedom < 1 or not 0 < (length := norm(residuals := residuals_of(groups))) < math.inf:
        return None
    controls = _credible(groups.controls, groups.sizes)
    shares = groups.denominators / groups.denominators.sum()
    basis, left = _strong(controls, residuals / length, shares, freedom, count)
    if controls.shape[1] <= min(MOST_SHRUNK, count / 2):
        basis = np.hstack([basis, _shrunk(controls, left, basis, freedom - basis.shape[1])])
    return basis if basis.shape[1] else None


def residuals_of(groups: Groups) -> Array:
    """Y − rN, where for a quantile Y is the weight at or below it."""
    tops, bottom = groups.numerators, groups.denominators.sum()
    if not (tops.size and bottom):
        return np.zeros(len(groups))
    if groups.points is not None:
        tops = tops[:, [np.abs(tops.sum(axis=0) / bottom - groups.probability).argmin()]]
    return tops[:, 0] - groups.denominators * (tops.sum() / bottom)


def _credible(controls: Array, sizes: Array) -> Array:
    """At unit length, the controls whose totals behave as sums of many terms of mean zero.

    That excludes a place that seldom draws, a heavy tail, and a mean that is plainly misstated.
    """
    with np.errstate(all="ignore"):  # What overflows or never varies ends as NaN, and fails.
        scaled = controls / np.abs(controls).max(axis=0)
        totals = scaled.sum(axis=0)
        squares = np.square(scaled - np.outer(sizes / sizes.sum(), totals))
        spread = squares.sum(axis=0)
        carriers = spread * spread / np.einsum("ij,ij->j", squares, squares)
        good = (carriers >= LEAST_CARRIERS) & (totals * totals < MOST_ERRORS**2 * spread)
    scaled = scaled[:, good]
    return scaled / np.sqrt(np.einsum("ij,ij->j", scaled, scaled))


def _strong(
    controls: Array, residuals: Array, shares: Array, most: int, groups: float
) -> tuple[Array, Array]:
    """Select, one by one, the controls whose effect cannot be luck.

    Gives an orthonormal basis of them, and what they leave of the residuals.
    """
    count = controls.shape[1]
    found = np.empty((min(most, count), len(residuals)))
    unspanned = np.ones(count)
    # The best of k useless controls has a squared t of about 2 log k.
    threshold = 2 * math.log(count or 1) + 6
    for rank in range(len(found)):
        gains = np.square(residuals @ controls) / np.where(unspanned > 1e-6, unspanned, np.inf)
        column = controls[:, gains.argmax()]
        column = column - (found[:rank] @ column) @ found[:rank]
        column /= math.sqrt(column @ column) or math.inf
        slope = column @ residuals
        shares = shares - (column @ shares) * column
        left = residuals - slope * column
        left -= shares * (left.sum() / max(shares.sum(), 0.1))  # The estimate has moved.
        # The variance of the slope, where large residuals may go with large controls.
        squares = left * left
        variance = max(squares.sum() / (groups - rank - 2), squares @ (column * column))
        if not gains.any() or slope * slope <= threshold * variance + EXACT:
            return found[:rank].T, residuals
        found[rank], residuals = column, left
        unspanned -= np.square(column @ controls)
    return found.T, residuals


def _shrunk(controls: Array, left: Array, strong: Array, freedom: int) -> Array:
    """The directions that `strong` leaves, each scaled by the root of its shrinkage."""
    rest = controls - strong @ (strong.T @ controls)
    variances, directions = np.linalg.eigh(rest.T @ rest)
    kept = variances > COLLINEAR
    if not kept.any():
        return rest[:, :0]
    variances = variances[kept]
    axes = rest @ (directions[:, kept] / np.sqrt(variances))
    shares = variances[:, None] / (variances[:, None] + PENALTIES * variances.mean())
    shares = shares[:, shares.sum(axis=0) <= freedom]
    errors = left[:, None] - axes @ (shares * (left @ axes)[:, None])
    leverages = np.square(strong).sum(axis=1)[:, None] + np.square(axes) @ shares
    best = shares[:, np.square(errors / np.maximum(1 - leverages, 1e-3)).sum(axis=0).argmin()]
    return (axes * np.sqrt(best))[:, best > 0]
