"""Many control variates at a cost linear in their number (Ross and Lin 2001, section 3).

A long vector of controls, such as a service time for each customer, has many entries that each
explain a little: too little to be picked out, and too many for the groups to bear. Such vectors
enter the regression as their sums, and as one combination whose slopes come from earlier chunks
alone. That combination has mean zero whatever the slopes are, so poor slopes or correlated controls
cost efficiency, never honesty.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..protocol import Array
from .moments import norm

WIDEST = 12
"""The columns of a control up to this wide go into the regression singly."""


def columns(
    totals: Mapping[str, Array], slopes: Array | None
) -> tuple[dict[str, Array], Array | None]:
    """The columns for the regression, and the matrix of those of the long vectors, if any."""
    named: dict[str, Array] = {}
    vectors = []
    for name, array in sorted(totals.items()):
        if array.shape[1] <= WIDEST:
            named |= {f"{name}[{index}]": column for index, column in enumerate(array.T)}
        else:
            named[f"sum of {name}"] = array.sum(axis=1)
            vectors.append(array)
    if not vectors:
        return named, None
    matrix = np.hstack(vectors)
    # Noise in a slope costs about 1 / n of the variance, so a thin sample keeps to the sums.
    if slopes is None or slopes[0] < 5 * matrix.shape[1]:
        return named | {"combined": np.zeros(len(matrix))}, matrix
    return named | {"combined": np.einsum("ij,j->i", matrix, slopes[2:] / slopes[1])}, matrix


def learn(values: Array, used: Array, matrix: Array, slopes: Array | None) -> Array | None:
    """Better slopes from one block: the rows, their weight, and the slopes times the weight.

    Each slope is corrected by the covariance of its control with what the `used` columns leave
    unexplained, which is far less noisy than its covariance with the values themselves.
    """
    rows = len(values)
    if rows < 4 * (used.shape[1] + 1) or not (spread := norm(values - values.mean())):
        return None
    values = (values - values.mean()) / spread
    used = used - used.mean(axis=0)
    gram, moment = np.einsum("ij,ik->jk", used, used), np.einsum("ij,i->j", used, values)
    fitted = np.linalg.lstsq(gram, moment, rcond=None)[0]
    left = values - np.einsum("ij,j->i", used, fitted)
    variances = np.einsum("ij,ij->j", matrix, matrix)
    better = spread * np.einsum("ij,i->j", matrix, left) / np.where(variances, variances, np.inf)
    if slopes is not None and used[:, -1].any():
        better += slopes[2:] / slopes[1] * np.clip(fitted[-1] * spread, 0.0, 1.0)
    weight = rows / max(float(np.square(left).sum()), 1e-6)
    return np.concatenate([[rows, weight], weight * better])
