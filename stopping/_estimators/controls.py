"""Which of many controls to use, and with what slopes.

Choosing controls by the data that they then correct biases the estimate: a rare event's control
looks best in the runs that had too many such events. So the groups are cut into folds, and each
fold is corrected by controls and slopes that the other folds chose (Avramidis and Wilson's
splitting). The correction then has mean zero, and what it leaves is an honest error, however
many controls were on offer and however badly they were chosen.
"""

from __future__ import annotations

import math

import numpy as np
from attrs import frozen

from .._accumulators import Groups, norm
from ..protocol import Array

FOLDS = 8
GROUPS_PER_CONTROL = 6
MOST_CONTROLS = 40
MOST_SKEWNESS = 0.3
"""Of a control's total. It is that of a count of eleven rare events."""
MOST_ERRORS = 4
"""A control whose total is further than so many standard errors from zero is not believed."""
ONE_SIDED = 0.6
"""A control's total over that of its sizes. Beyond this it has yet to show its other sign."""
LEAST_SHARE = 0.1
"""Of the variance. Controls that explain less are not worth the noise of a second interval."""
TELLING = 128
LEAST_CORRELATION = 0.25
"""In watched queues the best control has 0.35 or more, over so many groups."""
COLLINEAR, EXPLAINED = 1e-7, 1e-14


@frozen(eq=False)
class Regression:
    """Least squares on the controls, as a linear map, so that one fit serves a whole grid."""

    controls: Array
    others: Array
    """For each fold, 1 at the groups that lie outside it."""
    axes: Array
    """For each fold, combinations of the controls that are orthonormal over those groups."""

    @classmethod
    def of(cls, groups: Groups) -> Regression | None:
        """None if no control plainly helps."""
        count = (groups.sizes.sum() / norm(groups.sizes)) ** 2
        most = min(int(count // GROUPS_PER_CONTROL) - 1, groups.controls.shape[1], MOST_CONTROLS)
        if most < 1 or not 0 < (length := norm(residuals := residuals_of(groups))) < math.inf:
            return None
        # Folds are unbroken stretches, since neighbouring batches are not quite independent.
        folds = np.arange(len(groups)) * FOLDS // len(groups)
        others = (folds != np.arange(FOLDS)[:, None]).astype(float)
        scales = np.abs(groups.controls).max(axis=0)
        varied = (scales > 0) & (scales < math.inf)
        controls = groups.controls[:, varied] / scales[varied]
        residuals = residuals / length
        credible = _credible(controls, residuals, groups.sizes, others)
        if not credible.any():
            return None
        found = cls(controls, others, _select(controls, residuals, others, credible, most, count))
        left = residuals - found.explained(residuals)
        return found if norm(left - left.mean()) ** 2 < 1 - LEAST_SHARE else None

    def explained(self, values: Array) -> Array:
        """Each group's controls, times the slopes of `values` in the other folds."""
        slopes = self._solve((self.others * values) @ self.controls)
        return ((slopes @ self.controls.T) * (1 - self.others)).sum(axis=0)

    def weights(self) -> Array:
        """The w for which w · y is the total of y less what is `explained` of it, for any y."""
        slopes = self._solve((1 - self.others) @ self.controls)
        return 1 - ((slopes @ self.controls.T) * self.others).sum(axis=0)

    def _solve(self, products: Array) -> Array:
        return np.einsum("fjk,fj->fk", self.axes, np.einsum("fjk,fk->fj", self.axes, products))


def residuals_of(groups: Groups) -> Array:
    """Y − rN, where for a quantile Y is the weight at or below it."""
    tops, bottom = groups.numerators, groups.denominators.sum()
    if not (tops.size and bottom):
        return np.zeros(len(groups))
    if groups.points is not None:
        tops = tops[:, [np.abs(tops.sum(axis=0) / bottom - groups.probability).argmin()]]
    return tops[:, 0] - groups.denominators * (tops.sum() / bottom)


def are_inert(groups: Groups) -> bool:
    """Whether the groups are enough to tell that no control moves with the metric.

    A fit that gains nothing is no sign of that: one long excursion can spoil it for a while. A
    correlation of values whose tails are flattened is far steadier.
    """
    residuals = residuals_of(groups)
    if len(groups) < TELLING or min((residuals > 0).sum(), (residuals < 0).sum()) < TELLING / 4:
        return False
    heard = np.c_[residuals, groups.controls][groups.controls.any(axis=1)]
    if not len(heard):
        return False
    with np.errstate(all="ignore"):
        centred = heard - heard.mean(axis=0)
        flat = np.tanh(centred / np.abs(centred).mean(axis=0))
        flat = (flat - flat.mean(axis=0)) / flat.std(axis=0)
    luck = math.sqrt((4 + 2 * math.log(groups.controls.shape[1])) / len(heard))
    return not (np.abs(flat[:, 0] @ flat[:, 1:]) / len(heard) > max(luck, LEAST_CORRELATION)).any()


def _credible(controls: Array, residuals: Array, sizes: Array, others: Array) -> Array:
    """For each fold, the controls whose totals elsewhere are nearly normal, and near zero.

    That excludes a place that seldom draws, a heavy tail, and a mean that is plainly misstated.
    """
    centred = controls - np.outer(sizes / sizes.sum(), controls.sum(axis=0))
    squares = centred * centred
    errors = np.sqrt(others @ squares)
    # A control that mirrors a skewed metric must be as skewed, and takes that skewness away.
    own = (
        np.abs(others @ (residuals**2 * residuals))
        / np.maximum(others @ residuals**2, 1e-100) ** 1.5
    )
    cubes, totals = others @ (squares * centred), others @ controls
    even = np.abs(cubes) < max(MOST_SKEWNESS, 2 * own.max()) * errors**3
    # Such a control also seems far from zero until its long tail has come, when it matters most.
    awaited = MOST_ERRORS * (1 + 3 * own.max()) * errors
    # A total on the side of the tail has no such excuse. A control that is drawn only at a rare
    # event, and has so far had one sign, would pass for the count of events and cancel them all.
    usual = np.minimum(MOST_ERRORS * errors, ONE_SIDED * (others @ np.abs(controls)))
    return even & (np.abs(totals) < np.where(totals * cubes > 0, usual, awaited))


def _select(
    controls: Array, residuals: Array, others: Array, credible: Array, most: int, groups: float
) -> Array:
    """Forward selection for all folds at once, by Gram-Schmidt on the inner products."""
    count, folds = controls.shape[1], np.arange(FOLDS)
    products, left = (others * residuals) @ controls, others @ np.square(residuals)
    within = np.array([part.T @ part for part in (controls[each == 0] for each in others)])
    inner = np.tensordot(1 - np.eye(FOLDS), within, 1)
    unspanned = np.einsum("fjj->fj", inner)
    least = np.where(credible, COLLINEAR * unspanned, np.inf)
    # Each axis as a combination of the controls, and then its inner product with each of them.
    axes, going = np.zeros((FOLDS, most, 2 * count)), np.ones(FOLDS, bool)
    for rank in range(most):
        lengths = np.where(unspanned > least, unspanned, np.inf)
        best = (products * products / lengths).argmax(axis=1)
        scale = lengths[folds, best] ** -0.5
        slope = products[folds, best] * scale
        left = left - slope * slope
        # Among k useless controls, the squared t of the j-th best is about 2 log(k / j).
        luck = (3 + 2 * math.log(count / (rank + 1))) / (groups * (1 - 1 / FOLDS) - rank - 1)
        going &= slope * slope > np.maximum(math.expm1(luck) * left, EXPLAINED)
        if not going.any():
            return axes[:, :rank, :count]
        axis = axes[:, rank]
        axis[folds, best] = 1
        axis[:, count:] = inner[folds, best]
        axis -= (axes[folds, None, :rank, count + best] @ axes[:, :rank])[:, 0]
        axis *= (scale * going)[:, None]
        products = products - slope[:, None] * axis[:, count:]
        unspanned = unspanned - np.square(axis[:, count:])
    return axes[:, :, :count]
