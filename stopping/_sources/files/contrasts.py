"""Noticing that a table pools groups whose means plainly differ, as those of a sweep do.

Rows are summed by group within bins, each of whole replications or of consecutive rows. The bins
give the variance of a difference, so that correlated rows do not pass for many independent ones.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from attrs import frozen

from ..._accumulators.columns import fraction
from ..._result.spelling import rounded
from ...metrics import Mean, Metric, Quantile
from ...protocol import Array, Block
from .columns import FEW
from .tables import cells

BINS = 512
MOST_METRICS, MOST_COLUMNS = 10, 40
FALSE_ALARMS = 0.02
"""At most the chance of naming any column in a table whose groups are all alike."""
_IN_TURN = (
    " Their rows follow one another within a replication, so pooled they can pass for a drift, "
    "and only the first loses a warm-up."
)


@frozen
class Finding:
    column: str
    label: str
    means: Mapping[Any, float]
    evenness: float
    """The smallest group over the largest: near 1 for a setting, and seldom for an outcome."""
    in_turn: bool = False
    """Its groups share the replications, and each has one stretch of their rows."""

    def sentence(self, group: Mapping[str, Any]) -> str:
        """`group` has the values of `by` in the rows where this was found."""
        pairs = sorted(self.means.items(), key=lambda pair: (isinstance(pair[0], str), pair[0]))
        if len(pairs) > 6:
            pairs = sorted(pairs, key=lambda pair: pair[1])[:: len(pairs) - 1]
        digits = next((n for n in range(4, 9) if len({rounded(v, n) for _, v in pairs}) > 1), 9)
        means = ", ".join(f"{rounded(mean, digits)} for {_spelled(key)}" for key, mean in pairs)
        more = f" and {len(self.means) - 2} values between" * (len(pairs) < len(self.means))
        within = " and".join(f" where {name} is {_spelled(key)}" for name, key in group.items())
        return (
            f"Rows of more than one {self.column!r} were pooled, though the mean of {self.label} "
            f"differs{within}: {means}{more}. {'Add' if group else 'Give'} by={self.column!r} for "
            "an answer for each."
        ) + _IN_TURN * self.in_turn


class Contrasts:
    def __init__(self, metrics: Mapping[str, Metric], factors: Sequence[str]) -> None:
        self._metrics = {
            str(Mean(each.variable)) if isinstance(each, Quantile) else label: (
                Mean(each.variable, each.given) if isinstance(each, Quantile) else each
            )
            for label, each in list(metrics.items())[:MOST_METRICS]
        }
        self._codes: dict[str, dict[Any, int]] = {name: {} for name in factors[:MOST_COLUMNS]}
        self._sums = {name: np.zeros((0, BINS, len(self._metrics), 2)) for name in self._codes}
        """By group, bin and metric: the numerator and the denominator."""
        self._units, self._shift, self._independent = 0, 0, False
        self._in_turn: dict[str, bool] = {}

    def add(self, block: Block, columns: Mapping[str, Array], *, independent: bool) -> None:
        """If not `independent`, and the block marks no ends, its rows may be correlated."""
        if not self._codes:
            return
        rows, self._independent = len(block), independent or block.ends is not None
        units = np.arange(rows)
        if block.ends is not None:
            units = np.repeat(np.arange(len(block.ends) + 1), np.diff([0, *block.ends, rows]))
        bins = self._bins(units + self._units)
        self._units += rows if block.ends is None else len(block.ends)
        terms = [fraction(metric, block) for metric in self._metrics.values()]
        for name, known in list(self._codes.items()):
            codes, distinct = cells.encoded(columns[name][:rows])
            if len(distinct) > FEW or len({*known, *distinct}) > FEW:
                del self._codes[name], self._sums[name]
                continue
            if block.ends is not None and len(block.ends) and name not in self._in_turn:
                first = codes[: block.ends[0]]
                stretches = int(np.count_nonzero(np.diff(first))) + 1
                self._in_turn[name] = 1 < stretches == len(np.unique(first))
            groups = [known.setdefault(each, len(known)) for each in distinct]
            places = np.array([*groups, len(known)])[codes] * BINS + bins
            sums = np.zeros((len(known), BINS, len(terms), 2))
            for index, pair in enumerate(terms):
                for side, weights in enumerate(pair):
                    totals = np.bincount(places, weights, (len(known) + 1) * BINS)
                    sums[:, :, index, side] = totals.reshape(-1, BINS)[:-1]
            sums[: len(self._sums[name])] += self._sums[name]
            self._sums[name] = sums

    def findings(self, tables: int = 1) -> list[Finding]:
        """The likeliest settings first. The false alarms are shared among so many `tables`."""
        tests = [
            (name, index, label)
            for name, known in self._codes.items()
            for index, (label, metric) in enumerate(self._metrics.items())
            if len(known) > 1 and name not in metric.variables
        ]
        found, level = dict[str, Finding](), FALSE_ALARMS / max(len(tests), 1) / tables
        for name, index, label in tests:
            sums = self._coarser(self._sums[name][:, :, index])
            if name not in found and _differ(sums, level, independent=self._independent):
                tops, bottoms = sums.sum(axis=1).T
                means = {
                    k: tops[i] / bottoms[i] for k, i in self._codes[name].items() if bottoms[i]
                }
                evenness, in_turn = bottoms.min() / bottoms.max(), self._in_turn.get(name, False)
                found[name] = Finding(name, label, means, evenness, in_turn)
        return sorted(found.values(), key=lambda each: -round(each.evenness, 1))

    def _bins(self, units: Array) -> Array:
        while units[-1] >> self._shift >= BINS:
            self._shift += 1
            for sums in self._sums.values():
                sums[:, : BINS // 2], sums[:, BINS // 2 :] = sums[:, ::2] + sums[:, 1::2], 0
        return units >> self._shift

    def _coarser(self, sums: Array) -> Array:
        """The bins in use. Along one run they are joined, to be long beside its correlation."""
        used = min((self._units >> self._shift) + 1, BINS)
        step = 1 if self._independent else max(used // max(20, 4 * len(sums)), 1)
        return np.add.reduceat(sums[:, :used], np.arange(0, used, step), axis=1)


def _differ(sums: Array, level: float, *, independent: bool) -> bool:
    """Student's test of every pair of groups, at `level` for them all."""
    from scipy.special import stdtr

    sums = sums[(sums[..., 1] > 0).sum(axis=1) > 1]
    if len(sums) < 2:
        return False
    tops, bottoms = sums[..., 0], sums[..., 1]
    filled, sizes = bottoms > 0, bottoms.sum(axis=1)
    counts, means = filled.sum(axis=1), tops.sum(axis=1) / sizes
    residuals = (tops - means[:, None] * bottoms) / (np.abs(means).max() or 1)
    shares = residuals / sizes[:, None] * np.sqrt(counts / (counts - 1))[:, None]
    a, b = np.triu_indices(len(means), 1)
    # A small group may show no spread by chance, so it has at least that of the two together.
    spreads = (residuals**2 / np.where(filled, bottoms, 1)).sum(axis=1)
    freedom = counts[a] + counts[b] - 2
    pooled = (spreads[a] + spreads[b]) / freedom * (1 / sizes[a] + 1 / sizes[b])
    terms = shares[a] - shares[b]
    own = (terms**2).sum(axis=1)
    lag = ((terms[:, 1:] * terms[:, :-1]).sum(axis=1) / (own + 1e-300)).clip(0, 0.9)
    variances = np.maximum(own, pooled) * (1 if independent else (1 + lag) / (1 - lag)) + 1e-18
    gaps = np.abs(means[a] - means[b]) / (np.abs(means).max() or 1)
    return bool(2 * stdtr(freedom, -gaps / np.sqrt(variances)).min() < level / len(a))


def _spelled(key: Any) -> str:
    return repr(key[:30]) if isinstance(key, str) else repr(key).removesuffix(".0")
