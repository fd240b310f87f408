"""What each row of a block adds to the numerator and the denominator of a metric."""

from __future__ import annotations

import operator
from collections.abc import Mapping

import numpy as np
from attrs import evolve

from ..metrics import Condition, Metric, Proportion, Quantile, Ratio
from ..protocol import Array, Block
from . import grid

_COMPARE = {
    ">": operator.gt,
    ">=": operator.ge,
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
}


def column(block: Block, name: str) -> Array:
    values = block.values.get(name)
    return np.full(len(block), np.nan) if values is None else values


def present(values: Array) -> Array | None:
    """Which rows have a value, or None if all do."""
    if values.dtype.kind != "f" or not len(values) or not np.isnan(values.min()):
        return None
    return ~np.isnan(values)


def take(block: Block, rows: Array | slice) -> Block:
    """Some rows of a block that marks no tours."""

    def each(arrays: Mapping[str, Array]) -> dict[str, Array]:
        return {name: array[rows] for name, array in arrays.items()}

    return Block(
        each(block.values),
        levels=block.levels,
        durations=None if block.durations is None else block.durations[rows],
        controls=each(block.controls),
        weights=None if block.weights is None else block.weights[rows],
    )


def own_rows(metric: Metric, block: Block) -> Block:
    """Drop the rows that say nothing of a metric, so that each has batches of its own length."""
    masks = [present(column(block, name)) for name in metric.variables]
    known = [mask for mask in masks if mask is not None]
    if len(known) < len(masks):
        return block
    own = {name: block.values[name] for name in metric.variables if name in block.values}
    return take(evolve(block, values=own), np.flatnonzero(np.any(known, axis=0)))


def fraction(metric: Metric, block: Block) -> tuple[Array, Array | None]:
    """Each row's numerator and denominator; None stands for a denominator of ones."""
    if isinstance(metric, Ratio):
        top, bottom = (_total(block, name)[0] for name in metric.variables)
        return _times(top, block.weights), _times(bottom, block.weights)
    if not isinstance(metric, Proportion):
        top, weight = _total(block, metric.variable)
        return _times(top, block.weights), weight
    _, weight = _total(block, metric.event.variable)
    if metric.given is None:
        return _times(_times(_holds(metric.event, block), weight), block.weights), weight
    if len({name in block.levels for name in metric.variables if name in block.values}) > 1:
        raise ValueError(f"{metric} mixes a level with a variable that is counted per observation")
    given = _times(_times(_holds(metric.given, block), weight), block.weights)
    return _holds(metric.event, block) * given, given


def distribution(
    metric: Quantile, block: Block, sizes: Array, known: Array | None
) -> tuple[Array, Array]:
    """A grid that includes the `known` points, and the weight on it of each run of rows."""
    if block.weights is not None:
        raise ValueError(f"{metric} cannot be estimated under likelihood ratios; use P(... > x)")
    values, weight = _total(block, metric.variable, integral=False)
    runs = np.repeat(np.arange(len(sizes)), sizes)
    if weight is not None:
        used = weight > 0
        values, runs, weight = values[used], runs[used], weight[used]
    if not len(values):
        return np.empty(0), np.empty((len(sizes), 0))
    if weight is None or weight.dtype == bool:
        ordered, cumulative = np.sort(values), np.arange(1.0, len(values) + 1)
    else:
        order = np.argsort(values, kind="stable")
        ordered, cumulative = values[order], weight[order].cumsum()
    points = grid.choose(ordered, cumulative, metric.probability).astype(float)
    if known is not None:
        points = np.union1d(points, known)
    count = 2 * len(points)
    cells = runs * count + np.searchsorted(grid.cuts(points), values)
    weights = np.bincount(cells, weight, minlength=len(sizes) * count)
    return points, weights.reshape(-1, count).cumsum(axis=1)


def _total(block: Block, name: str, integral: bool = True) -> tuple[Array, Array | None]:
    """Each row's part in a variable's total, and its weight: time for a level, else 0 or 1."""
    values = column(block, name)
    weight = present(values)
    if weight is not None:
        values = np.where(weight, values, 0.0)
    if name in block.levels and block.durations is not None:
        weight = block.durations if weight is None else np.where(weight, block.durations, 0.0)
        return (values * weight if integral else values), weight
    return values, weight


def _holds(condition: Condition, block: Block) -> Array:
    return _COMPARE[condition.operator](column(block, condition.variable), condition.threshold)


def _times(values: Array, factor: Array | None) -> Array:
    return values if factor is None else values * factor
